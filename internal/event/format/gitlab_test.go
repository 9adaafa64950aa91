package format_test

func init() {
	addSamples("gitlab", []sample{
		{
			about: "the log",
			line:  `{"time":"2026-12-18T05:00:00Z","author_id":3,"author_name":"Ann K","entity_id":2,"entity_type":"Project","change":"visibility","to":"Public","target_type":"Project","target_id":2,"target_details":"acme/web"}`,
			want:  `name=change; title=change visibility; service=GitLab; effect=change; user_id=3; user_login=Ann K; resource_type=Project; resource_name=acme/web; resource_id=2`,
		},
		{
			about: "the API",
			line:  `{"created_at":"2026-12-18T05:00:00Z","author_id":3,"entity_id":2,"entity_type":"Group","event_name":"member_destroyed","details":{"author_name":"Ann K","ip_address":"192.0.2.1","entity_path":"acme"}}`,
			want:  `name=member_destroyed; service=GitLab; effect=change; user_id=3; user_login=Ann K; source_ip=192.0.2.1; resource_type=Group; resource_name=acme; resource_id=2`,
		},
	})
}
