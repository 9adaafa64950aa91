package format

// The server's log has the event as key="value" text in its message.
func init() {
	register(&format{
		label: "Keycloak events and admin events, also in its JSON log",
		Definition: Definition{
			Name:  "keycloak",
			Marks: []string{"realmId", "time", "type", "ipAddress clientId userId sessionId"},
			Blank: "null",
			Time:  "@timestamp timestamp time",
			Fields: map[string]string{
				"event_name":        "type operationType message[type] message[operationType]",
				"user_id":           "userId authDetails.userId message[userId]",
				"user_name":         "details.username?type message[username]?message[type]",
				"source_ip_address": "ipAddress authDetails.ipAddress message[ipAddress]",
				"resource_type":     "resourceType message[resourceType] | clientId>client message[clientId]>client",
				"resource_name":     "resourcePath message[resourcePath] | clientId message[clientId]",
			},
			Defaults: map[string]string{"event_source": "Keycloak"},
			Title:    "event_name resourceType,message[resourceType]",
			Alias:    "details.impersonator message[impersonator]",
			Outcome: OutcomeRules{
				Failure:   "error type=*_ERROR message[error] message[type]=*_ERROR",
				Otherwise: "success",
			},
			State: "representation",
			Repeats: map[string]string{
				"user_name": "details.email details.identity_provider_identity authDetails.username",
			},
		},
		otherMarks: [][]string{
			{"realmId", "operationType", "resourceType resourcePath authDetails.userId"},
			{
				"loggerName=org.keycloak.events log.logger=org.keycloak.events",
				"message=type=*|operationType=*",
			},
		},
	})
}
