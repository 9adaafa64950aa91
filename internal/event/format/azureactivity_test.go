package format_test

func init() {
	addSamples("azure-activity", []sample{
		{
			about: "a diagnostic setting",
			line: `{"time":"2026-12-18T05:00:00Z","resourceId":"/SUBSCRIPTIONS/AB-1/X","operationName":"MICROSOFT.STORAGE/STORAGEACCOUNTS/LISTKEYS/ACTION","category":"Action","resultType":"Start",
				"callerIpAddress":"192.0.2.1","identity":{"claims":{"ipaddr":"192.0.2.1","http://schemas.xmlsoap.org/ws/2005/05/identity/claims/upn":"ann@example.com"}}}`,
			want: `name=MICROSOFT.STORAGE/STORAGEACCOUNTS/LISTKEYS/ACTION; service=Azure; effect=read; project_id=ab-1; user_login=ann@example.com; source_ip=192.0.2.1; resource_id=/SUBSCRIPTIONS/AB-1/X`,
		},
		{
			about: "the REST API",
			line: `{"eventTimestamp":"2026-12-18T05:00:00Z","eventDataId":"e","caller":"ann@example.com","resourceId":"/subscriptions/ab-1/x","eventName":{"value":"EndRequest"},
				"operationName":{"value":"Microsoft.Compute/disks/write"},"category":{"value":"Administrative"},"status":{"value":"Failed"}}`,
			want: `source_id=e; name=Microsoft.Compute/disks/write; service=Azure; outcome=failure; effect=change; project_id=ab-1; user_login=ann@example.com; resource_id=/subscriptions/ab-1/x`,
		},
	})
}
