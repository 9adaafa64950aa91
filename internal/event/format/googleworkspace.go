package format

func init() {
	parameter := func(name string) string { return "events.parameters[name=" + name + "].value" }
	user, group, challenge := parameter("user_email"), parameter("group_email"), parameter("login_challenge_status")
	register(&format{
		label: "Google Workspace Reports API",
		Definition: Definition{
			Name:  "google-workspace",
			Marks: []string{"id.applicationName", "id.time"},
			Time:  "id.time",
			Fields: map[string]string{
				"event_id":          "id.uniqueQualifier",
				"event_name":        "events[].name",
				"event_source":      "id.applicationName",
				"user_id":           "actor.profileId",
				"user_name":         "actor.email actor.key",
				"source_ip_address": "ipAddress",
				"resource_type":     parameter("doc_type") + " | " + user + ">user | " + group + ">group",
				"resource_name":     parameter("doc_title") + " | " + user + " | " + group,
				"resource_id":       parameter("doc_id"),
			},
			Outcome: OutcomeRules{
				Failure: "events.name=login_failure " + challenge + "=*fail*|*incorrect*",
				Success: "events.name=login_success " + challenge + "=*passed*",
			},
			State:   "events.parameters",
			Repeats: map[string]string{"user_name": "events.parameters.value"},
		},
	})
}
