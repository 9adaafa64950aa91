package format

// user and user_id name the one who was acted on.
func init() {
	const milliseconds = "#############"
	register(&format{
		label: "GitHub audit",
		Definition: Definition{
			Name: "github",
			Marks: []string{
				"action=*.*",
				"@timestamp=" + milliseconds + " created_at=" + milliseconds,
				"org org_id business business_id actor_location.country_code operation_type _document_id",
			},
			Time: "@timestamp created_at",
			Fields: map[string]string{
				"event_name":        "action",
				"user_id":           "actor_id",
				"user_name":         "actor",
				"source_ip_address": "actor_ip",
				"user_agent":        "user_agent",
				"resource_type": "repo>repository repository>repository | team>team data.team>team | user>user | " +
					"org>organization | business>enterprise",
				"resource_name": "repo repository | team data.team | user | org | business",
			},
			Defaults: map[string]string{"event_source": "GitHub"},
			Alias:    "external_identity_username external_identity_nameid",
			Outcome: OutcomeRules{
				Failure: "action=*failed_login|*login_failed|*_failure",
				Success: "action=user.login",
				From:    "conclusion status_code",
			},
			Effect: EffectRules{
				Neither: "operation_type=authentication",
				Read:    "operation_type=access action=git.clone|git.fetch",
				Change:  "operation_type=create|modify|remove|restore|transfer",
			},
			State:   "data config events active permission visibility name role",
			Repeats: map[string]string{"user_name": "user"},
		},
	})
}
