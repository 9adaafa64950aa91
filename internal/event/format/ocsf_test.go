package format_test

func init() {
	addSamples("ocsf", []sample{
		{
			about: "an account change",
			line: `{"class_uid":3001,"class_name":"Account Change","activity_id":6,"activity_name":"Delete","time":1797570000000,"status_id":1,"cloud":{"account":{"uid":"111"}},
				"actor":{"user":{"name":"ann-k"}},"user":{"name":"bob","uid":"22"},"src_endpoint":{"ip":"192.0.2.1"},"observables":[{"value":"192.0.2.1"}]}`,
			want: `name=Delete; title=Account Change Delete; outcome=success; effect=change; project_id=111; user_login=ann-k; source_ip=192.0.2.1; resource_type=user; resource_name=bob; resource_id=22`,
		},
		{
			about: "a target without an actor",
			line:  `{"class_uid":3005,"activity_id":1,"type_name":"Assign Privileges","time":1797570000000,"user":{"name":"bob"}}`,
			want:  `name=Assign Privileges; resource_type=user; resource_name=bob`,
		},
		{
			about: "a sign-in",
			line:  `{"class_uid":3002,"activity_id":1,"activity_name":"Logon","time":1797570000000,"status":"Failure","user":{"name":"ann-k","uid":"11"}}`,
			want:  `name=Logon; outcome=failure; user_id=11; user_login=ann-k`,
		},
	})
}
