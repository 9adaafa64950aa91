package format_test

func init() {
	addSamples("openstack-cadf", []sample{
		{
			about: "a notification",
			line: `{"event_type":"identity.user.deleted","timestamp":"2026-12-18 05:00:00.000000","payload":{"action":"deleted.user","outcome":"success","resource_info":"u2",
				"initiator":{"id":"u1","username":"ann-k","host":{"address":"192.0.2.1","agent":"curl/8"}},"target":{"typeURI":"data/security/account/user","id":"t"}}}`,
			want: `name=deleted.user; outcome=success; effect=change; user_id=u1; user_login=ann-k; source_ip=192.0.2.1; user_agent=curl/8; resource_type=data/security/account/user; resource_id=u2`,
		},
		{
			about: "a bare event",
			line:  `{"eventTime":"2026-12-18T05:00:00Z","action":"read/list","outcome":"pending","initiator":{"id":"u1","project_id":"mine"},"target":{"typeURI":"compute/server","project_id":"p"}}`,
			want:  `name=read/list; effect=read; project_id=p; user_id=u1; resource_type=compute/server`,
		},
	})
}
