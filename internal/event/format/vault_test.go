package format_test

func init() {
	addSamples("vault", []sample{
		{
			about: "a read",
			line:  `{"time":"2026-12-18T05:00:00Z","type":"response","auth":{"display_name":"ldap-ann","entity_id":"e1"},"request":{"operation":"read","mount_type":"kv","path":"secret/db","remote_address":"192.0.2.1"},"error":""}`,
			want:  `name=read; service=Vault; channel=openapi; outcome=success; effect=read; user_id=e1; user_login=ldap-ann; source_ip=192.0.2.1; resource_type=kv; resource_name=secret/db`,
		},
		{
			about: "a sign-in",
			line:  `{"time":"2026-12-18T05:00:00Z","type":"response","auth":{"metadata":{"username":"ann-k"}},"request":{"operation":"update","path":"auth/ldap/login/ann-k","mount_point":"auth/ldap/"},"error":"denied"}`,
			want:  `name=update; service=Vault; channel=openapi; outcome=failure; user_alias=ann-k; resource_name=auth/ldap/`,
		},
	})
}
