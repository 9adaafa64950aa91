package format_test

func init() {
	addSamples("kibana", []sample{
		{
			about: "a saved object",
			line: `{"@timestamp":"2026-12-18T05:00:00Z","ecs":{"version":"8.4.0"},"event":{"action":"saved_object_open_point_in_time","type":["access"],"outcome":"unknown"},"user":{"name":"ann-k"},
				"kibana":{"space_id":"default","saved_object":{"type":"dashboard","id":"d"}},"message":"User [ann-k] is opening"}`,
			want: `name=saved_object_open_point_in_time; service=Kibana; effect=read; user_login=ann-k; resource_type=dashboard; resource_id=d`,
		},
	})
}
