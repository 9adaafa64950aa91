package format

// Programs write the Elastic Common Schema with keys of their own beside it, so it builds on application logs.
func init() {
	fields := applicationFields()
	fields["event_name"] = "event.action " + fields["event_name"]
	fields["event_source"] += " event.provider event.module"
	fields["user_id"] = "user.id | source.user.id | client.user.id | " + fields["user_id"]
	fields["user_name"] = "user.email user.name | source.user.email source.user.name | " +
		"client.user.email client.user.name | " + fields["user_name"]
	fields["source_ip_address"] = "source.ip " + fields["source_ip_address"] + " source.address client.address"
	fields["resource_type"] += " | user.target.id>user user.target.name>user user.target.email>user | file.path>file"
	fields["resource_name"] += " | user.target.email user.target.name | file.path"
	fields["resource_id"] += " | user.target.id"
	register(&format{
		label: "Elastic Common Schema",
		Definition: Definition{
			Name:    "ecs",
			Marks:   []string{"ecs.version"},
			Time:    applicationTimeKeys,
			Fields:  fields,
			Alias:   "user.effective.name",
			Outcome: OutcomeRules{From: "event.outcome " + outcomeKeys},
			Effect:  EffectRules{Change: "event.type=creation|change|deletion"},
			Repeats: map[string]string{
				"user_name": "user.full_name source.user.full_name client.user.full_name related.user " +
					"event.original source.user.id client.user.id actor.id actor_id user_id",
				"source_ip_address": "related.ip network.forwarded_ip event.original",
				"user_agent":        "event.original",
			},
		},
		otherMarks: [][]string{{"@timestamp", "event.action", "event.kind event.dataset"}},
		priority:   general,
		evidence:   nativeEvidence,
		derive:     deriveNative,
	})
}
