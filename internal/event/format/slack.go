package format

func init() {
	register(&format{
		label: "Slack audit",
		Definition: Definition{
			Name:  "slack",
			Marks: []string{"date_create", "action", "actor.type entity.type"},
			Time:  "date_create",
			Fields: map[string]string{
				"event_id":          "id",
				"event_name":        "action",
				"user_id":           "actor.user.id",
				"user_name":         "actor.user.email actor.user.name",
				"source_ip_address": "context.ip_address",
				"user_agent":        "context.ua",
				"resource_type":     "entity.type",
				"resource_name": below("entity", "user.email channel.name file.name app.name workspace.name "+
					"enterprise.name usergroup.name workflow.name role.name"),
				"resource_id": below("entity", "user.id channel.id file.id app.id workspace.id enterprise.id "+
					"usergroup.id workflow.id role.id"),
			},
			Defaults: map[string]string{"event_source": "Slack"},
			Outcome: OutcomeRules{
				Failure: "action=*_failed",
				Success: "action=user_login",
			},
			Effect: EffectRules{Change: "action=pref.*|*_join|*_leave"},
			State:  "details",
			Repeats: map[string]string{
				"user_name":         "entity.user.email entity.user.name",
				"source_ip_address": "details.previous_ip_address",
				"user_agent":        "details.previous_ua",
			},
		},
	})
}
