package format

func init() {
	register(&format{
		label: "Okta System Log",
		Definition: Definition{
			Name:  "okta",
			Marks: []string{"eventType", "published", "actor.id actor.alternateId outcome.result"},
			Blank: "unknown|null",
			Time:  "published",
			Fields: map[string]string{
				"event_id":          "uuid",
				"event_name":        "eventType",
				"user_id":           "actor.id",
				"user_name":         "actor.alternateId actor.displayName",
				"source_ip_address": "client.ipAddress request.ipChain[].ip",
				"user_agent":        "client.userAgent.rawUserAgent",
				"resource_type":     "target[0].type",
				"resource_name":     "target[0].alternateId target[0].displayName?!target[0].type=User",
				"resource_id":       "target[0].id",
			},
			Defaults: map[string]string{"event_source": "Okta"},
			Title:    "displayMessage",
			Alias:    "debugContext.debugData.originalPrincipal.alternateId",
			Outcome:  OutcomeRules{From: "outcome.result"},
			Effect:   EffectRules{Neither: "eventType=user.authentication.*|app.oauth2.*grant*"},
			State:    "target.changeDetails target.detailEntry",
			Repeats: map[string]string{
				"user_name": "target.alternateId target.displayName " +
					"debugContext.debugData.originalPrincipal.displayName",
			},
		},
	})
}
