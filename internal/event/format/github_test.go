package format_test

func init() {
	addSamples("github", []sample{
		{
			about: "a member is removed",
			line:  `{"@timestamp":1797570000000,"_document_id":"d","action":"org.remove_member","actor":"ann-k","actor_id":11,"user":"bob","user_id":22,"org":"acme"}`,
			want:  `source_id=d; name=org.remove_member; service=GitHub; effect=change; user_id=11; user_login=ann-k; resource_type=user; resource_name=bob`,
		},
		{
			about: "a failed sign-in",
			line:  `{"created_at":1797570000000,"action":"user.failed_login","actor":"ann-k","user":"ann-k","user_id":11,"operation_type":"authentication"}`,
			want:  `name=user.failed_login; service=GitHub; outcome=failure; user_login=ann-k; resource_type=user`,
		},
	})
}
