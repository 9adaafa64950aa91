package format_test

func init() {
	addSamples("atlassian", []sample{
		{
			about: "Data Center's file",
			line: `{"auditType":{"action":"User login failed","category":"login"},"author":{"id":"7","name":"ann-k","uri":"/u/ann-k"},"method":"Browser","source":"192.0.2.1",
				"affectedObjects":[{"id":"7","name":"ann-k","type":"USER"}],"timestamp":{"epochSecond":1797570000,"nano":0}}`,
			want: `name=User login failed; service=Atlassian; channel=console; outcome=failure; user_id=7; user_login=ann-k; source_ip=192.0.2.1; resource_type=USER; resource_id=7`,
		},
		{
			about: "Jira Cloud",
			line:  `{"id":5,"summary":"User added to group","created":"2026-12-18T05:00:00.000+0000","category":"groups","authorAccountId":"a1","objectItem":{"name":"ops","typeName":"GROUP"}}`,
			want:  `source_id=5; name=User added to group; service=Atlassian; effect=change; user_id=a1; resource_type=GROUP; resource_name=ops`,
		},
		{
			about: "Confluence Cloud",
			line:  `{"author":{"type":"user","displayName":"Ann K","accountId":"a1"},"creationDate":1797570000000,"summary":"Space created"}`,
			want:  `name=Space created; service=Atlassian; effect=change; user_id=a1; user_login=Ann K`,
		},
		{
			about: "an organization",
			line:  `{"id":"e","attributes":{"time":"2026-12-18T05:00:00Z","action":"group_deleted","actor":{"id":"a1","email":"ann@example.com"}}}`,
			want:  `source_id=e; name=group_deleted; service=Atlassian; effect=change; user_id=a1; user_login=ann@example.com`,
		},
	})
}
