package format_test

func init() {
	addSamples("elasticsearch", []sample{
		{
			about: "a refusal",
			line: `{"timestamp":"2026-12-18T05:00:00,000+0000","node.id":"n","event.type":"transport","event.action":"access_denied","user.name":"app-1","user.run_as.name":"ann-k",
				"origin.address":"192.0.2.1:5000","action":"indices:data/read/search","indices":["orders"]}`,
			want: `name=access_denied; title=access_denied indices:data/read/search; service=Elasticsearch; channel=openapi; outcome=failure; effect=read
				user_login=app-1; user_alias=ann-k; source_ip=192.0.2.1:5000; resource_type=index; resource_name=orders`,
		},
		{
			about: "a change of a user",
			line:  `{"timestamp":"2026-12-18T05:00:00Z","node.id":"n","event.type":"security_config_change","event.action":"put_user","put":{"user":{"name":"bob"}}}`,
			want:  `name=put_user; service=Elasticsearch; channel=openapi; effect=change; resource_type=user; resource_name=bob`,
		},
	})
}
