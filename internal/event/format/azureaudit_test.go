package format_test

func init() {
	addSamples("azure-audit", []sample{
		{
			about: "a diagnostic setting",
			line: `{"time":"2026-12-18T05:00:00Z","operationName":"Add member to role","category":"AuditLogs","resourceId":"/tenants/t","identity":"Ann K","callerIpAddress":"<null>",
				"properties":{"id":"e","activityDisplayName":"Add member to role","loggedByService":"Core Directory","result":"success","operationType":"Assign",
				"initiatedBy":{"user":{"id":"u1","userPrincipalName":"ann@example.com","ipAddress":"192.0.2.1"}},"additionalDetails":[{"key":"a","value":"b"},{"key":"User-Agent","value":"curl/8"}],
				"targetResources":[{"id":"u2","displayName":null,"type":"User","userPrincipalName":"bob@example.com"},{"id":"r","displayName":"Admins","type":"Role"}]}}`,
			want: `name=Add member to role; service=Core Directory; outcome=success; effect=change; user_id=u1; user_login=ann@example.com; source_ip=192.0.2.1
				user_agent=curl/8; resource_type=User; resource_name=bob@example.com; resource_id=u2`,
		},
		{
			about: "Microsoft Graph",
			line:  `{"id":"e","activityDateTime":"2026-12-18T05:00:00Z","activityDisplayName":"Update device","result":"timeout","initiatedBy":{"user":null,"app":{"displayName":"Sync job","servicePrincipalId":"s"}}}`,
			want:  `source_id=e; name=Update device; service=Microsoft Entra ID; outcome=failure; effect=change; user_id=s; user_login=Sync job`,
		},
	})
}
