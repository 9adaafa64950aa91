package format

import "trailkeep/internal/event"

func init() {
	register(format{
		name:       "kubernetes",
		inVersion1: true,
		marks:      []string{"auditID", "verb stage requestURI"},
		priority:   1,
		time:       "requestReceivedTimestamp timestamp stageTimestamp metadata.creationTimestamp",
		fields: map[event.Field]string{
			event.FieldSourceID:     "auditID",
			event.FieldName:         "verb",
			event.FieldProjectID:    "objectRef.namespace",
			event.FieldUserID:       "user.uid",
			event.FieldUserLogin:    "user.username",
			event.FieldSourceIP:     "sourceIPs[]",
			event.FieldUserAgent:    "userAgent",
			event.FieldResourceType: "objectRef.resource",
			event.FieldResourceName: "objectRef.name",
			event.FieldResourceID:   "objectRef.uid",
		},
		evidence: map[slot]string{outcome: "responseStatus.code responseStatus.status"},
		derive:   deriveKubernetes,
		repeats:  map[event.Field]string{event.FieldUserLogin: "annotations.authorization.k8s.io/reason"},
	})
}

func deriveKubernetes(e *event.Event, _ *findings) {
	if e.Service == "" {
		e.Service = "Kubernetes"
	}
	e.Channel = event.ChannelOpenAPI
}
