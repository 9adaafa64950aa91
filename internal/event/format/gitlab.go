package format

// Older events have no name, but a key that says what was done.
func init() {
	register(&format{
		label: "GitLab audit, from its log, its API and its stream",
		Definition: Definition{
			Name:   "gitlab",
			Marks:  []string{"^author_id", "^entity_type", "^entity_id"},
			Within: "details",
			Time:   "^time ^created_at",
			Fields: map[string]string{
				"event_name": "event_name event_type custom_message change>change add>add remove>remove " +
					"failed_login>failed_login with>login",
				"user_id":           "^author_id",
				"user_name":         "author_name",
				"source_ip_address": "ip_address meta.remote_ip",
				"user_agent":        "user_agent",
				"resource_type":     "target_type | entity_type",
				"resource_name":     "target_details | entity_path",
				"resource_id":       "target_id | entity_id",
			},
			Defaults: map[string]string{"event_source": "GitLab"},
			Title:    "event_name change?!event_name,add?!event_name,remove?!event_name",
			Alias:    "impersonated_by meta.user",
			Outcome: OutcomeRules{
				Failure: "failed_login event_name=*failed* event_type=*failed*",
				Success: "with",
			},
			Effect:  EffectRules{Change: "change add remove"},
			State:   "change add remove to as",
			Repeats: map[string]string{"user_name": "author_email target_details entity_path"},
		},
		priority: beforeNative,
	})
}
