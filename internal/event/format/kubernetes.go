package format

import "trailkeep/internal/event"

func init() {
	// The server writes these itself.
	const bookkeeping = "kind apiVersion status metadata.managedFields metadata.resourceVersion " +
		"metadata.generation metadata.creationTimestamp metadata.uid"
	register(&format{
		label: "Kubernetes audit",
		Definition: Definition{
			Name:  "kubernetes",
			Marks: []string{"auditID", "verb stage requestURI"},
			Time:  "requestReceivedTimestamp timestamp stageTimestamp metadata.creationTimestamp",
			Fields: map[string]string{
				"event_id":          "auditID",
				"event_name":        "verb",
				"project_id":        "objectRef.namespace",
				"user_id":           "user.uid",
				"user_name":         "user.username",
				"source_ip_address": "sourceIPs[]",
				"user_agent":        "userAgent",
				"resource_type":     "objectRef.resource",
				"resource_name":     "objectRef.name",
				"resource_id":       "objectRef.uid",
			},
			Defaults: map[string]string{"event_source": "Kubernetes"},
			Title:    "event_name objectRef.resource /objectRef.subresource",
			Alias:    "impersonatedUser.username",
			Outcome:  OutcomeRules{From: "responseStatus.code responseStatus.status"},
			Effect:   EffectRules{Change: "objectRef.subresource=exec|attach|portforward"},
			State: "requestObject responseObject !responseObject.details !responseObject.code" +
				below("!requestObject", bookkeeping) + below("!responseObject", bookkeeping),
			Credential: Credential{
				Used:   "user.extra.authentication.kubernetes.io/credential-id[]",
				Issued: "annotations.authentication.kubernetes.io/issued-credential-id",
			},
			Repeats: map[string]string{
				"user_name": "annotations.authorization.k8s.io/reason user.extra.arn user.extra.canonicalArn " +
					"user.extra.sessionName",
			},
		},
		defaultChannel: event.ChannelOpenAPI,
		priority:       secondPriority,
		inVersion1:     true,
	})
}
