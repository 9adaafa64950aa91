package format

// A diagnostic setting puts below properties what Microsoft Graph gives at the top.
func init() {
	register(&format{
		label: "Microsoft Entra ID audit",
		Definition: Definition{
			Name:   "azure-audit",
			Marks:  []string{"activityDisplayName", "activityDateTime loggedByService"},
			Within: "properties",
			Blank:  "<null>",
			Time:   "^time activityDateTime TimeGenerated",
			Fields: map[string]string{
				"event_id":     "^id?!time",
				"event_name":   "operationName activityDisplayName",
				"event_source": "loggedByService",
				"user_id":      "initiatedBy.user.id | initiatedBy.app.servicePrincipalId initiatedBy.app.appId",
				"user_name": "initiatedBy.user.userPrincipalName initiatedBy.user.displayName | " +
					"initiatedBy.app.displayName initiatedBy.app.servicePrincipalName | ^identity",
				"source_ip_address": "callerIpAddress initiatedBy.user.ipAddress",
				"user_agent":        "userAgent additionalDetails[key=User-Agent].value",
				"resource_type":     "targetResources[0].type",
				"resource_name":     "targetResources[0].userPrincipalName targetResources[0].displayName",
				"resource_id":       "targetResources[0].id",
			},
			Defaults: map[string]string{"event_source": "Microsoft Entra ID"},
			Outcome: OutcomeRules{
				Failure: "result=failure|timeout|clientError|1|2",
				Success: "result=success|0",
			},
			Effect: EffectRules{From: "operationType activityDisplayName"},
			State:  "targetResources.modifiedProperties",
			Repeats: map[string]string{
				"user_name":         "initiatedBy targetResources.userPrincipalName targetResources.displayName",
				"source_ip_address": "initiatedBy",
			},
		},
	})
}
