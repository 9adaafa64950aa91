package format_test

func init() {
	addSamples("okta", []sample{
		{
			about: "a user is deactivated",
			line: `{"uuid":"e","published":"2026-12-18T05:00:00Z","eventType":"user.lifecycle.deactivate","displayMessage":"Deactivate Okta user","outcome":{"result":"SUCCESS"},
				"actor":{"id":"u1","alternateId":"ann@example.com"},"client":{"ipAddress":"192.0.2.1","userAgent":{"rawUserAgent":"curl/8"}},"request":{"ipChain":[{"ip":"192.0.2.1"}]},
				"target":[{"id":"u2","type":"User","alternateId":"bob@example.com"}]}`,
			want: `source_id=e; name=user.lifecycle.deactivate; title=Deactivate Okta user; service=Okta; outcome=success; effect=change; user_id=u1
				user_login=ann@example.com; source_ip=192.0.2.1; user_agent=curl/8; resource_type=User; resource_name=bob@example.com; resource_id=u2`,
		},
		{
			about: "a user is refused",
			line: `{"published":"2026-12-18T05:00:00Z","eventType":"user.session.start","outcome":{"result":"DENY"},"actor":{"id":"u1","alternateId":"ann@example.com"},
				"target":[{"id":"u1","type":"User","alternateId":"ann@example.com"}]}`,
			want: `name=user.session.start; service=Okta; outcome=failure; user_id=u1; user_login=ann@example.com; resource_type=User; resource_id=u1`,
		},
	})
}
