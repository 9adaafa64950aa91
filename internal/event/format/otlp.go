package format

import "strings"

func init() {
	attribute := func(names string) string {
		var keys strings.Builder
		for name := range strings.FieldsSeq(names) {
			keys.WriteString(" attributes[key=" + name + "].value.stringValue ")
		}
		return keys.String()
	}
	register(&format{
		label: "OpenTelemetry log records in OTLP JSON",
		Definition: Definition{
			Name: "otlp",
			Marks: []string{
				"timeUnixNano observedTimeUnixNano",
				"body.stringValue body.kvlistValue.values.key eventName severityNumber severityText attributes.key",
			},
			Blank: "0",
			Time:  "timeUnixNano observedTimeUnixNano",
			Fields: map[string]string{
				"event_id":          attribute("log.record.uid"),
				"event_name":        "eventName" + attribute("event.name event.action action") + "body.stringValue",
				"event_source":      attribute("service.name"),
				"region":            attribute("cloud.region"),
				"user_id":           attribute("user.id enduser.id"),
				"user_name":         attribute("user.name user.email"),
				"source_ip_address": attribute("client.address source.address"),
				"user_agent":        attribute("user_agent.original"),
			},
			Outcome: OutcomeRules{
				Failure: attribute("error.type"),
				From: attribute("event.outcome outcome") +
					"attributes[key=http.response.status_code].value.intValue",
			},
		},
		priority: beforeNative,
	})
}
