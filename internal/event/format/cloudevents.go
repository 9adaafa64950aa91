package format

// The data is the producer's own, but for an audit entry of Google Cloud.
func init() {
	register(&format{
		label: "CloudEvents",
		Definition: Definition{
			Name:  "cloudevents",
			Marks: []string{"specversion", "type", "source"},
			Time:  "time",
			Fields: map[string]string{
				"event_name":        "type",
				"event_source":      "serviceName source",
				"user_id":           "authid",
				"user_name":         below("data."+googleCaller, "principalEmail principalSubject"),
				"source_ip_address": "data.protoPayload.requestMetadata.callerIp",
				"user_agent":        "data.protoPayload.requestMetadata.callerSuppliedUserAgent",
				"resource_name":     "subject",
			},
			Title: "data.protoPayload.methodName",
			Outcome: OutcomeRules{
				Failure: "data.protoPayload.status.code",
				Success: "data.protoPayload.methodName",
			},
			Effect: EffectRules{From: "data.protoPayload.methodName type"},
			State:  "data",
			Repeats: map[string]string{
				"user_name": "authclaims" + below("data."+googleCaller, "serviceAccountKeyName"),
			},
		},
	})
}
