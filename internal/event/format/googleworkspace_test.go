package format_test

func init() {
	addSamples("google-workspace", []sample{
		{
			about: "a failed challenge",
			line: `{"id":{"time":"2026-12-18T05:00:00Z","uniqueQualifier":"-5","applicationName":"login"},"actor":{"email":"ann@example.com","profileId":"1"},"ipAddress":"192.0.2.1",
				"events":[{"name":"login_challenge","parameters":[{"boolValue":true,"name":"is_suspicious"},{"name":"login_challenge_status","value":"Challenge Failed"}]}]}`,
			want: `source_id=-5; name=login_challenge; service=login; outcome=failure; user_id=1; user_login=ann@example.com; source_ip=192.0.2.1`,
		},
		{
			about: "values before their names",
			line: `{"id":{"time":"2026-12-18T05:00:00Z","applicationName":"drive"},"events":{"name":"download","parameters":[{"value":"d1","name":"doc_id"},{"multiValue":["a","b"],"name":"x"},
				{"value":"Plan","name":"doc_title"},{"value":"pdf","name":"doc_type"}]}}`,
			want: `name=download; service=drive; effect=read; resource_type=pdf; resource_name=Plan; resource_id=d1`,
		},
	})
}
