package format

import "trailkeep/internal/event"

// The path of a sign-in ends in the login, so it is no resource.
func init() {
	register(&format{
		label: "HashiCorp Vault audit",
		Definition: Definition{
			Name:  "vault",
			Marks: []string{"type=request|response", "request.operation", "request.path request.id"},
			Time:  "time",
			Fields: map[string]string{
				"event_name":        "request.operation",
				"user_id":           "auth.entity_id",
				"user_name":         "auth.display_name",
				"source_ip_address": "request.remote_address",
				"user_agent":        "request.headers.user-agent[]",
				"resource_type":     "request.mount_type",
				"resource_name":     "request.path?!request.path=auth/*/login/* request.mount_point",
			},
			Defaults: map[string]string{"event_source": "Vault"},
			Alias:    "auth.metadata.username auth.metadata.email",
			Outcome: OutcomeRules{
				Failure:   "error response.data.error auth.policy_results.allowed=false",
				Otherwise: "success",
			},
			Effect: EffectRules{Neither: "request.path=auth/*/login*"},
			State:  "request.data",
			Credential: Credential{
				Used:   "request.client_token_accessor",
				Issued: "response.auth.accessor",
			},
			Repeats: map[string]string{
				"user_name": "request.path response.auth.display_name response.auth.metadata.username " +
					"response.auth.metadata.email",
				"source_ip_address": "request.headers.x-forwarded-for",
			},
		},
		defaultChannel: event.ChannelOpenAPI,
	})
}
