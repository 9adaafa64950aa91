package format

import "trailkeep/internal/event"

// A security_config_change is logged before it is carried out, so it has no outcome.
func init() {
	register(&format{
		label: "Elasticsearch audit",
		Definition: Definition{
			Name: "elasticsearch",
			Marks: []string{
				"event.action",
				"event.type=rest|transport|ip_filter|security_config_change",
				"node.id node.name origin.type request.id",
			},
			Time: "@timestamp timestamp",
			Fields: map[string]string{
				"event_name":        "event.action",
				"user_name":         "user.name",
				"source_ip_address": "origin.address",
				"resource_type": "indices>index | put.user.name>user delete.user.name>user | put.role.name>role " +
					"delete.role.name>role",
				"resource_name": "indices[] | put.user.name delete.user.name | put.role.name delete.role.name",
			},
			Defaults: map[string]string{"event_source": "Elasticsearch"},
			Title:    "event_name action",
			Alias:    "user.run_as.name user.run_by.name",
			Outcome: OutcomeRules{
				Failure: "event.action=*_denied|*_failed|tampered_request",
				Success: "event.action=*_granted|*_success",
			},
			Effect: EffectRules{
				Neither: "event.action=*authentication*|connection_*",
				Read:    "action=*/read/*|*:monitor/*",
				Change:  "action=*/write/* event.type=security_config_change",
				From:    "action request.method",
			},
			State: "put change create delete invalidate",
			Repeats: map[string]string{
				"user_name":         "put.user.name delete.user.name change.password.user.name",
				"source_ip_address": "x_forwarded_for",
			},
		},
		defaultChannel: event.ChannelOpenAPI,
	})
}
