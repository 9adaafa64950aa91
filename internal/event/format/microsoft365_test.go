package format_test

func init() {
	addSamples("microsoft-365", []sample{
		{
			about: "a failed sign-in whose request succeeded",
			line: `{"CreationTime":"2026-12-18T05:00:00","Id":"e","RecordType":15,"Operation":"UserLoginFailed","ResultStatus":"Succeeded","Workload":"AzureActiveDirectory",
				"UserId":"ann@example.com","Actor":[{"ID":"ann@example.com"}],"ClientIP":"192.0.2.1","ActorIpAddress":"192.0.2.1","ExtendedProperties":[{"Name":"UserAgent","Value":"curl/8"}]}`,
			want: `source_id=e; name=UserLoginFailed; service=AzureActiveDirectory; outcome=failure; user_login=ann@example.com; source_ip=192.0.2.1; user_agent=curl/8`,
		},
		{
			about: "a file",
			line:  `{"CreationTime":"2026-12-18T05:00:00","Id":"e","RecordType":6,"Operation":"FileAccessed","ItemType":"File","ObjectId":"https://example.com/a.pdf"}`,
			want:  `source_id=e; name=FileAccessed; outcome=success; effect=read; resource_type=File; resource_name=https://example.com/a.pdf`,
		},
	})
}
