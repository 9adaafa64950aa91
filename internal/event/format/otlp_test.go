package format_test

func init() {
	addSamples("otlp", []sample{
		{
			about: "a record with attributes",
			line: `{"timeUnixNano":"0","observedTimeUnixNano":"1797570000000000000","eventName":"order.delete","body":{"stringValue":"done"},"attributes":[
				{"key":"http.response.status_code","value":{"intValue":"403"}},{"key":"user.name","value":{"stringValue":"ann-k"}},{"key":"client.address","value":{"stringValue":"192.0.2.1"}}]}`,
			want: `name=order.delete; outcome=failure; effect=change; user_login=ann-k; source_ip=192.0.2.1`,
		},
	})
}
