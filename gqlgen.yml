# go generate ./graph runs gqlgen. The resolvers in graph/ are written by hand.
schema:
  - schema.graphqls
exec:
  package: generated
  # Without a limit, each item of each list has a goroutine, and one reply may have millions.
  worker_limit: 2
  filename: graph/internal/generated/generated.go
model:
  package: model
  filename: graph/internal/model/generated.go

skip_mod_tidy: true
skip_validation: true
omit_complexity: true
omit_root_models: true
omit_slice_element_pointers: true
omit_gqlgen_version_in_file_notice: true

models:
  ID: { model: github.com/99designs/gqlgen/graphql.ID }
  Int: { model: github.com/99designs/gqlgen/graphql.Int }
  Count: { model: github.com/99designs/gqlgen/graphql.Int64 }
  DateTime: { model: trailkeep/graph/internal/model.DateTime }
  JSON: { model: trailkeep/graph/internal/model.JSON }
  Event: { model: trailkeep/graph/internal/model.Event }
  Alert: { model: trailkeep/graph/internal/model.Alert }
  User: { model: trailkeep/graph/internal/model.User }
  Resource: { model: trailkeep/graph/internal/model.Resource }
  Attribute: { model: trailkeep/internal/event.Attribute }
  EventConnection: { model: trailkeep/graph/internal/model.EventConnection }
  EventEdge: { model: trailkeep/graph/internal/model.EventEdge }
  RejectedRecord: { model: trailkeep/graph/internal/model.RejectedRecord }
  DayCount: { model: trailkeep/internal/server/status.Day }
  Source: { model: trailkeep/internal/server/status.Source }
  ArchiveState: { model: trailkeep/internal/server/status.Archive }
