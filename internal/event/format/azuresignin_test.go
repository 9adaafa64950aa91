package format_test

func init() {
	addSamples("azure-signin", []sample{
		{
			about: "a diagnostic setting",
			line: `{"time":"2026-12-18T05:00:00Z","category":"SignInLogs","operationName":"Sign-in activity","resultType":"50126","resourceId":"/tenants/t","callerIpAddress":"192.0.2.1",
				"properties":{"userId":"u1","userPrincipalName":"ann@example.com","signInIdentifier":"ann@example.com","resourceDisplayName":"Graph","resourceId":"r"}}`,
			want: `name=Sign-in activity; service=Microsoft Entra ID; outcome=failure; user_id=u1; user_login=ann@example.com; source_ip=192.0.2.1; resource_type=application; resource_name=Graph; resource_id=r`,
		},
		{
			about: "Microsoft Graph",
			line:  `{"id":"e","createdDateTime":"2026-12-18T05:00:00Z","userId":"","servicePrincipalId":"s","servicePrincipalName":"Sync job","appId":"a","status":{"errorCode":0}}`,
			want:  `source_id=e; name=Sign-in activity; service=Microsoft Entra ID; outcome=success; user_id=s; user_login=Sync job`,
		},
	})
}
