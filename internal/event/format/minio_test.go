package format_test

func init() {
	addSamples("minio", []sample{
		{
			about: "a refusal",
			line: `{"deploymentid":"d","time":"2026-12-18T05:00:00Z","trigger":"incoming","api":{"name":"GetObject","bucket":"b","statusCode":403},"remotehost":"192.0.2.1","accessKey":"key-1","parentUser":"ann-k",
				"userAgent":"curl/8","requestHeader":{"Authorization":"AWS4 Credential=key-1/x","User-Agent":"curl/8"}}`,
			want: `name=GetObject; service=MinIO; channel=openapi; outcome=failure; effect=read; user_login=key-1; user_alias=ann-k; source_ip=192.0.2.1; user_agent=curl/8; resource_type=bucket; resource_name=b`,
		},
	})
}
