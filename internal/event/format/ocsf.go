package format

// user is the one who was acted on. Only in an Authentication (3002) without an actor is it the one who acts.
func init() {
	register(&format{
		label: "OCSF, as in Amazon Security Lake",
		Definition: Definition{
			Name:  "ocsf",
			Marks: []string{"class_uid", "activity_id type_uid category_uid"},
			Blank: "-",
			Time:  "time time_dt",
			Fields: map[string]string{
				"event_name":   "api.operation activity_name type_name class_name",
				"event_source": "api.service.name metadata.product.name",
				"region":       "cloud.region",
				"project_id":   "cloud.account.uid",
				"user_id":      "actor.user.uid | user.uid?class_uid=3002",
				"user_name": "actor.user.name actor.user.email_addr | user.name?class_uid=3002 " +
					"user.email_addr?class_uid=3002 | actor.invoked_by",
				"source_ip_address": "src_endpoint.ip",
				"user_agent":        "http_request.user_agent",
				"resource_type": "resources[0].type | resource.type | entity.type | user.uid>user?!class_uid=3002 " +
					"user.name>user?!class_uid=3002 | group.name>group | file.name>file",
				"resource_name": "resources[0].name | resource.name | entity.name | user.name?!class_uid=3002 | " +
					"group.name | file.path file.name",
				"resource_id": "resources[0].uid | resource.uid | entity.uid | user.uid?!class_uid=3002 | " +
					"group.uid | file.uid",
			},
			Title: "class_name?activity_name event_name",
			Outcome: OutcomeRules{
				Failure: "status_id=2?!class_uid=2### status=Failure",
				Success: "status_id=1?!class_uid=2### status=Success",
			},
			Effect: EffectRules{From: "activity_name api.operation"},
			State:  "api.request.data entity.data entity_result privileges policy",
			Repeats: map[string]string{
				"user_name": "actor.user.full_name actor.user.uid_alt actor.process.user.name user.full_name " +
					"observables.value raw_data",
				"source_ip_address": "src_endpoint.intermediate_ips http_request.x_forwarded_for observables.value " +
					"raw_data",
				"user_agent": "observables.value raw_data",
			},
		},
	})
}
