package format_test

func init() {
	addSamples("cloudevents", []sample{
		{
			about: "an event",
			line:  `{"specversion":"1.0","id":"1","type":"com.example.order.created","source":"/shop","subject":"order/5","time":"2026-12-18T05:00:00Z","data":{"user":"bob"}}`,
			want:  `name=com.example.order.created; service=/shop; effect=change; resource_name=order/5`,
		},
	})
}
