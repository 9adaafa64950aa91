package format

func init() {
	register(&format{
		label: "Kibana audit",
		Definition: Definition{
			Name: "kibana",
			Marks: []string{
				"event.action",
				"kibana.space_id kibana.session_id kibana.saved_object.type kibana.authentication_provider " +
					"log.logger=plugins.security.audit*",
			},
			Time: "@timestamp",
			Fields: map[string]string{
				"event_name":        "event.action",
				"user_id":           "user.id",
				"user_name":         "user.name",
				"source_ip_address": "client.ip",
				"resource_type":     "kibana.saved_object.type",
				"resource_name":     "kibana.saved_object.name",
				"resource_id":       "kibana.saved_object.id",
			},
			Defaults: map[string]string{"event_source": "Kibana"},
			Outcome:  OutcomeRules{From: "event.outcome"},
			Effect: EffectRules{
				Read:   "event.type=access",
				Change: "event.type=creation|change|deletion",
				From:   "event.action http.request.method",
			},
			State: "kibana.add_to_spaces kibana.delete_from_spaces",
			Repeats: map[string]string{
				"user_name":         "message user.email user.full_name",
				"source_ip_address": "http.request.headers.x-forwarded-for",
			},
		},
	})
}
