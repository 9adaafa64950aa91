package format_test

func init() {
	addSamples("slack", []sample{
		{
			about: "a download",
			line: `{"id":"e","date_create":1797570000,"action":"file_downloaded","actor":{"type":"user","user":{"id":"W1","email":"ann@example.com"}},
				"entity":{"type":"file","file":{"id":"F1","name":"a.png"}},"context":{"ip_address":"192.0.2.1","ua":"curl/8"}}`,
			want: `source_id=e; name=file_downloaded; service=Slack; effect=read; user_id=W1; user_login=ann@example.com; source_ip=192.0.2.1; user_agent=curl/8
				resource_type=file; resource_name=a.png; resource_id=F1`,
		},
		{
			about: "a failed sign-in",
			line:  `{"date_create":1797570000,"action":"user_login_failed","actor":{"user":{"email":"ann@example.com"}},"entity":{"type":"user","user":{"id":"W1","email":"ann@example.com"}}}`,
			want:  `name=user_login_failed; service=Slack; outcome=failure; user_login=ann@example.com; resource_type=user; resource_id=W1`,
		},
	})
}
