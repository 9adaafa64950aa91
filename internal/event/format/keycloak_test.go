package format_test

func init() {
	addSamples("keycloak", []sample{
		{
			about: "an event",
			line:  `{"time":1797570000000,"type":"LOGIN","realmId":"r","clientId":"shop","userId":"u1","ipAddress":"192.0.2.1","details":{"username":"ann-k"}}`,
			want:  `name=LOGIN; service=Keycloak; outcome=success; user_id=u1; user_login=ann-k; source_ip=192.0.2.1; resource_type=client; resource_name=shop`,
		},
		{
			about: "an admin event",
			line:  `{"time":1797570000000,"realmId":"r","operationType":"DELETE","resourceType":"USER","resourcePath":"users/u2","authDetails":{"userId":"u1"},"details":{"username":"bob"}}`,
			want:  `name=DELETE; title=DELETE USER; service=Keycloak; outcome=success; effect=change; user_id=u1; resource_type=USER; resource_name=users/u2`,
		},
		{
			about: "the log, with a name that was typed into a value",
			line: `{"timestamp":"2026-12-18T05:00:00Z","loggerName":"org.keycloak.events",
				"message":"type=\"LOGIN_ERROR\", clientId=\"null\", userId=\"null\", ipAddress=\"192.0.2.1\", redirect_uri=\"x\\\", username=\\\"bob\", username=\"ann-k\""}`,
			want: `name=LOGIN_ERROR; service=Keycloak; outcome=failure; user_login=ann-k; source_ip=192.0.2.1`,
		},
		{
			about: "an older log, without quotes",
			line:  `{"timestamp":"2026-12-18T05:00:00Z","loggerName":"org.keycloak.events","message":"operationType=CREATE, realmId=my realm, userId=u1, resourceType=GROUP, resourcePath=groups/g 1"}`,
			want:  `name=CREATE; title=CREATE GROUP; service=Keycloak; outcome=success; effect=change; user_id=u1; resource_type=GROUP; resource_name=groups/g 1`,
		},
	})
}
