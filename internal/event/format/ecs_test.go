package format_test

func init() {
	addSamples("ecs", []sample{
		{
			about: "a target beside the user",
			line: `{"@timestamp":"2026-12-18T05:00:00Z","ecs":{"version":"8.11.0"},"event":{"id":"e","action":"group-membership","type":["user","change"],"outcome":"failure"},
				"user":{"name":"ann-k","target":{"id":"22","name":"bob"}},"source":{"ip":"192.0.2.1"},"related":{"user":["ann-k","bob"],"ip":["192.0.2.1"]}}`,
			want: `source_id=e; name=group-membership; outcome=failure; effect=change; user_login=ann-k; source_ip=192.0.2.1; resource_type=user; resource_name=bob; resource_id=22`,
		},
	})
}
