package format

// A code ends in I for information, W for a warning and E for an error.
func init() {
	register(&format{
		label: "Teleport audit",
		Definition: Definition{
			Name:  "teleport",
			Marks: []string{"event", "time", "code=T*#I|T*#W|T*#E"},
			Time:  "time",
			Fields: map[string]string{
				"event_name":        "event",
				"user_name":         "user updated_by identity.user",
				"source_ip_address": "addr.remote src_addr",
				"user_agent":        "user_agent",
				"resource_type": "event=user.*>user?name event=role.*>role?name | db_service>database | " +
					"kubernetes_cluster>kubernetes_cluster | app_name>app | desktop_name>desktop | " +
					"server_id>server",
				"resource_name": "name | db_service | kubernetes_cluster | app_name | desktop_name | " +
					"server_hostname server_id",
			},
			Defaults: map[string]string{"event_source": "Teleport"},
			Alias:    "impersonator login db_user windows_user",
			Outcome: OutcomeRules{
				Failure: "success=false code=*E|*W",
				Success: "success=true status=Success",
			},
			Effect: EffectRules{Neither: "db_query"},
			State:  "roles connector expires state",
			Repeats: map[string]string{
				"user_name": "username name error message participants attributes.email attributes.name " +
					"attributes.preferred_username identity.impersonator",
				"source_ip_address": "identity.client_ip",
			},
		},
		otherMarks: [][]string{{"event", "time", "code", "ei", "uid sid cluster_name"}},
	})
}
