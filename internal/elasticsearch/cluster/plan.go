// Package cluster is what an admin does with Elasticsearch: it installs a trail's lifecycle,
// reads how that is going, and brings days back from snapshots.
package cluster

//go:generate go test -run TestDeploymentsAreWhatSetupInstalls -update

import (
	"cmp"
	"fmt"
	"maps"
	"path"
	"regexp"

	"trailkeep/internal/event"
)

// Plan is all that the installed objects follow from. The index template keeps a copy, so that
// a later setup or status needs none of the flags that the first setup was given.
type Plan struct {
	FormatVersion         int    `json:"format_version"`
	Prefix                string `json:"prefix"`
	RetentionDays         int    `json:"retention_days"`
	SnapshotRetentionDays int    `json:"snapshot_retention_days"`
	SnapshotSchedule      string `json:"snapshot_schedule"`
	Shards                int    `json:"shards"`
	Replicas              int    `json:"replicas"`
	// ExistingRepository names a repository that setup uses as it is. Without it, setup registers its own.
	ExistingRepository string `json:"existing_repository,omitempty"`
	// Repository is not in the copy: an admin may register one of any type, and tune it.
	Repository Repository `json:"-"`
}

// planVersion rises when an older trail setup would undo what a newer one installed.
const planVersion = 2

// Repository is where snapshots go, in Elasticsearch's own form.
type Repository struct {
	Type     string         `json:"type"`
	Settings map[string]any `json:"settings"`
}

// location is the same for two repositories that would write over each other's files.
func (r Repository) location() string {
	return path.Join(r.setting("location"), r.setting("bucket"), r.setting("container"), r.setting("base_path"))
}

func (r Repository) setting(key string) string {
	value, _ := r.Settings[key].(string)
	return value
}

func (r Repository) readOnly() bool { return r.setting("readonly") == "true" }

// with keeps the other settings of a repository of the same type.
func (r Repository) with(kind string, settings object) Repository {
	merged := object{}
	if r.Type == kind {
		maps.Copy(merged, r.Settings)
	}
	maps.Copy(merged, settings)
	return Repository{Type: kind, Settings: merged}
}

// DefaultPlan is the plan of a first setup that is given nothing, and so has no repository yet.
func DefaultPlan(prefix string) Plan {
	return Plan{
		FormatVersion: planVersion, Prefix: prefix, RetentionDays: event.DefaultRetentionDays,
		SnapshotSchedule: "0 30 1 * * ?", Shards: 1, Replicas: 1,
	}
}

// With gives the plan with whatever the options name.
func (p Plan) With(o Options) Plan {
	p.FormatVersion, p.Prefix = planVersion, o.Prefix
	p.RetentionDays = cmp.Or(o.RetentionDays, p.RetentionDays)
	p.SnapshotSchedule = cmp.Or(o.SnapshotSchedule, p.SnapshotSchedule)
	p.SnapshotRetentionDays = *cmp.Or(o.SnapshotRetentionDays, &p.SnapshotRetentionDays)
	p.Shards = *cmp.Or(o.Shards, &p.Shards)
	p.Replicas = *cmp.Or(o.Replicas, &p.Replicas)
	if o.SnapshotRepository != "" || o.SnapshotPath != "" || o.SnapshotS3.Bucket != "" {
		p.ExistingRepository = o.SnapshotRepository
	}
	if o.SnapshotPath != "" {
		p.Repository = p.Repository.with("fs", object{"location": o.SnapshotPath})
	}
	if s3 := o.SnapshotS3; s3.Bucket != "" {
		p.Repository = p.Repository.with("s3", object{
			"bucket":    s3.Bucket,
			"base_path": cmp.Or(s3.BasePath, p.Repository.setting("base_path"), p.Prefix),
			"client":    cmp.Or(s3.Client, p.Repository.setting("client"), "default"),
		})
	}
	return p
}

var kinds = []event.Kind{event.KindEvents, event.KindLate, event.KindRejected}

// patterns match a trail's indices. PREFIX-* would also match the trail PREFIX-eu.
func patterns(prefix string) []string {
	var all []string
	for _, kind := range kinds {
		all = append(all, prefix+"-"+string(kind)+"-*")
	}
	return all
}

// RestoredPrefix begins the names of restored days. No trail's prefix holds a dot, so no trail's
// template, policy or gateway takes them for its own.
func RestoredPrefix(prefix string) string { return "restored." + prefix }

var kindInPrefix = regexp.MustCompile(`^(.+?)-(events|late|rejected)(-|$)`)

// checkPrefix refuses a prefix whose indices the patterns of a shorter one would match.
func checkPrefix(prefix string) error {
	if match := kindInPrefix.FindStringSubmatch(prefix); match != nil {
		return fmt.Errorf("a trail with the prefix %q would take the indices of %q for its own: "+
			"choose a prefix without -%s", match[1], prefix, match[2])
	}
	return nil
}
