package format_test

import (
	"testing"

	"trailkeep/internal/event"
)

func TestKubernetes(t *testing.T) {
	check(t, map[string]example{
		"Kubernetes, cluster-wide": {
			line: `{"auditID":"a1","verb":"delete","requestReceivedTimestamp":` + at + `,"user":{"username":"ci","uid":"7"},
				"sourceIPs":["192.0.2.1","10.0.0.1"],"objectRef":{"resource":"nodes","name":"n1"},"responseStatus":{"code":200}}`,
			want: event.Event{Type: event.TypeOrganization, SourceID: "a1", Name: "delete", Service: "Kubernetes", Channel: event.ChannelOpenAPI, Outcome: event.OutcomeSuccess,
				Effect: event.EffectChange, Title: "delete nodes", UserID: "7", UserLogin: "ci", SourceIP: "192.0.2.1", ResourceType: "nodes", ResourceName: "n1"},
			attributes: map[string]string{"sourceIPs": `["10.0.0.1"]`, "responseStatus.code": "200"},
		},
	})
}

func init() {
	addSamples("kubernetes", []sample{
		{
			about: "a shell as somebody else",
			line: `{"auditID":"a","verb":"create","requestReceivedTimestamp":"2026-12-18T05:00:00Z","user":{"username":"admin-1"},"impersonatedUser":{"username":"ann-k"},
				"objectRef":{"resource":"pods","subresource":"exec","namespace":"shop","name":"web"},"responseStatus":{"code":101},
				"annotations":{"authorization.k8s.io/reason":"allowed for ann-k"}}`,
			want: `source_id=a; name=create; title=create pods/exec; service=Kubernetes; channel=openapi; outcome=success; effect=change; project_id=shop
				user_login=admin-1; user_alias=ann-k; resource_type=pods; resource_name=web`,
		},
		{
			about: "a shell over a WebSocket",
			line:  `{"auditID":"a","verb":"get","timestamp":"2026-12-18T05:00:00Z","objectRef":{"resource":"pods","subresource":"exec"}}`,
			want:  `source_id=a; name=get; title=get pods/exec; service=Kubernetes; channel=openapi; effect=change; resource_type=pods`,
		},
	})
}
