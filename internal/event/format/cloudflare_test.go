package format_test

func init() {
	addSamples("cloudflare", []sample{
		{
			about: "the API",
			line:  `{"id":"e","when":"2026-12-18T05:00:00Z","action":{"type":"rec_del","result":false},"actor":{"id":"u1","email":"ann@example.com","ip":"192.0.2.1"},"resource":{"type":"DNS_record","id":"r"}}`,
			want:  `source_id=e; name=rec_del; service=Cloudflare; outcome=failure; effect=change; user_id=u1; user_login=ann@example.com; source_ip=192.0.2.1; resource_type=DNS_record; resource_id=r`,
		},
		{
			about: "Logpush",
			line:  `{"ID":"e","When":1797570000000000000,"ActionType":"token_create","ActionResult":true,"ActorID":"u1","Interface":"UI"}`,
			want:  `source_id=e; name=token_create; service=Cloudflare; channel=console; outcome=success; effect=change; user_id=u1`,
		},
	})
}
