package format

// A notification puts the event below payload.
func init() {
	register(&format{
		label: "OpenStack and other CADF events",
		Definition: Definition{
			Name: "openstack-cadf",
			Marks: []string{
				"action",
				"initiator.id initiator.typeURI",
				"target.typeURI observer.id observer.typeURI",
			},
			Within: "payload",
			Blank:  "unknown",
			Time:   "^timestamp eventTime",
			Fields: map[string]string{
				"event_name":        "action",
				"event_source":      "observer.name observer.typeURI",
				"project_id":        "target.project_id",
				"user_id":           "initiator.user_id initiator.id",
				"user_name":         "initiator.username initiator.name",
				"source_ip_address": "initiator.host.address",
				"user_agent":        "initiator.host.agent",
				"resource_type":     "target.typeURI",
				"resource_name":     "target.name",
				"resource_id":       "resource_info target.id",
			},
			Outcome: OutcomeRules{From: "outcome"},
			State:   "attachments target.attachments role project domain user group inherited_to_projects",
			Repeats: map[string]string{"user_name": "initiator.credential.user"},
		},
	})
}
