package format_test

func init() {
	addSamples("teleport", []sample{
		{
			about: "a failed command",
			line:  `{"event":"exec","code":"T3002E","time":"2026-12-18T05:00:00Z","user":"ann-k","login":"deploy","addr.remote":"192.0.2.1:5000","server_id":"s","server_hostname":"web"}`,
			want:  `name=exec; service=Teleport; outcome=failure; user_login=ann-k; user_alias=deploy; source_ip=192.0.2.1:5000; resource_type=server; resource_name=web`,
		},
		{
			about: "a user is deleted",
			line:  `{"event":"user.delete","code":"T1004I","time":"2026-12-18T05:00:00Z","user":"ann-k","name":"bob"}`,
			want:  `name=user.delete; service=Teleport; effect=change; user_login=ann-k; resource_type=user; resource_name=bob`,
		},
	})
}
