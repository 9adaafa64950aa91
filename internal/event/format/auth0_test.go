package format_test

func init() {
	addSamples("auth0", []sample{
		{
			about: "a stream",
			line:  `{"log_id":"9","data":{"log_id":"9","date":"2026-12-18T05:00:00Z","type":"fp","ip":"192.0.2.1","user_id":"samlp|corp|ann@example.com","user_name":"ann@example.com","client_id":"c","client_name":"Shop"}}`,
			want: `source_id=9; name=fp; service=Auth0; outcome=failure; user_id=samlp|corp|ann@example.com; user_login=ann@example.com; source_ip=192.0.2.1
				resource_type=application; resource_name=Shop; resource_id=c`,
		},
		{
			about: "the API",
			line: `{"log_id":"9","date":"2026-12-18T05:00:00Z","type":"sapi","description":"Delete a role","user_id":"auth0|1","client_id":"c",
				"details":{"request":{"method":"delete","path":"/api/v2/roles/r","auth":{"user":{"email":"ann@example.com"}}}}}`,
			want: `name=sapi; title=Delete a role; service=Auth0; outcome=success; effect=change; user_id=auth0|1; user_alias=ann@example.com; resource_type=api; resource_name=/api/v2/roles/r`,
		},
	})
}
