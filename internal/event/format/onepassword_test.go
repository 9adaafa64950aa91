package format_test

func init() {
	addSamples("1password", []sample{
		{
			about: "an audit event",
			line:  `{"uuid":"e","timestamp":"2026-12-18T05:00:00Z","actor_uuid":"A1","actor_details":{"email":"ann@example.com"},"action":"suspend","object_type":"user","object_uuid":"B2","session":{"ip":"192.0.2.1"}}`,
			want:  `name=suspend; title=suspend user; service=1Password; effect=change; user_id=A1; user_login=ann@example.com; source_ip=192.0.2.1; resource_type=user; resource_id=B2`,
		},
		{
			about: "a failed sign-in",
			line:  `{"uuid":"e","timestamp":"2026-12-18T05:00:00Z","category":"credentials_failed","type":"password_secret_bad","target_user":{"uuid":"A1","email":"ann@example.com"}}`,
			want:  `name=password_secret_bad; service=1Password; outcome=failure; user_id=A1; user_login=ann@example.com`,
		},
		{
			about: "the use of an item",
			line:  `{"uuid":"e","timestamp":"2026-12-18T05:00:00Z","vault_uuid":"V","item_uuid":"I","action":"reveal","user":{"uuid":"A1"}}`,
			want:  `name=reveal; service=1Password; effect=read; user_id=A1; resource_type=item; resource_id=I`,
		},
	})
}
