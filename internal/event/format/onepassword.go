package format

// In a sign-in attempt, target_user is the one who signs in.
func init() {
	register(&format{
		label: "1Password: audit events, item usages, sign-in attempts",
		Definition: Definition{
			Name:  "1password",
			Marks: []string{"uuid", "timestamp", "actor_uuid target_user.uuid vault_uuid"},
			Time:  "timestamp",
			Fields: map[string]string{
				"event_name": "action type item_uuid>item_usage",
				"user_id":    "actor_uuid actor_details.uuid | user.uuid | target_user.uuid",
				"user_name": "actor_details.email actor_details.name | user.email user.name | " +
					"target_user.email target_user.name",
				"source_ip_address": "session.ip client.ip_address",
				"user_agent":        "client.app_name",
				"resource_type":     "object_type | item_uuid>item",
				"resource_name":     "object_details.email object_details.name",
				"resource_id":       "object_uuid | item_uuid",
			},
			Defaults: map[string]string{"event_source": "1Password"},
			Title:    "action object_type",
			Outcome: OutcomeRules{
				Failure: "category=*_failed",
				Success: "category=success|firewall_reported_success",
			},
			Effect: EffectRules{
				Neither: "target_user.uuid",
				Read:    "action=fill|reveal|secure-copy|export|enter-item-edit-mode|select-sso-provider",
				Change:  "action=join|leave|role|begin|complete|update*|change*",
			},
			State:   "aux_id aux_uuid aux_info aux_details",
			Repeats: map[string]string{"user_name": "object_details.email object_details.name"},
		},
	})
}
