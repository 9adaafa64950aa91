package format_test

func init() {
	addSamples("mongodb", []sample{
		{
			about: "a failed sign-in",
			line:  `{"atype":"authenticate","ts":{"$date":"2026-12-18T05:00:00Z"},"remote":{"ip":"192.0.2.1"},"users":[],"param":{"user":"ann-k","db":"admin"},"result":18}`,
			want:  `name=authenticate; service=MongoDB; outcome=failure; user_login=ann-k; source_ip=192.0.2.1; resource_type=database; resource_name=admin`,
		},
		{
			about: "a new user, made by nobody",
			line:  `{"atype":"createUser","ts":{"$date":{"$numberLong":"1797570000000"}},"users":[],"param":{"user":"bob","db":"admin"},"result":0}`,
			want:  `name=createUser; service=MongoDB; outcome=success; effect=change; resource_type=user; resource_name=bob`,
		},
	})
}
