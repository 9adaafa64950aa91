package format

// A diagnostic setting puts below properties what Microsoft Graph gives at the top.
func init() {
	register(&format{
		label: "Microsoft Entra ID sign-ins",
		Definition: Definition{
			Name: "azure-signin",
			Marks: []string{
				"userPrincipalName servicePrincipalId",
				"appId appDisplayName",
				"status.errorCode conditionalAccessStatus",
			},
			Within: "properties",
			Blank:  "<null>",
			Time:   "^time createdDateTime TimeGenerated",
			Fields: map[string]string{
				"event_id":          "^id?!time",
				"event_name":        "operationName",
				"user_id":           "userId | servicePrincipalId",
				"user_name":         "userPrincipalName userDisplayName | servicePrincipalName",
				"source_ip_address": "ipAddress callerIpAddress",
				"user_agent":        "userAgent",
				"resource_name":     "resourceDisplayName",
				"resource_id":       "resourceId?resourceDisplayName",
			},
			Defaults: map[string]string{
				"event_name":    "Sign-in activity",
				"event_source":  "Microsoft Entra ID",
				"resource_type": "application",
			},
			Outcome: OutcomeRules{
				Failure: "status.errorCode resultType",
				Success: "status.errorCode=0 resultType=0",
			},
			State: "resourceTenantId",
			Repeats: map[string]string{
				"user_name":         "^identity alternateSignInName signInIdentifier",
				"source_ip_address": "ipAddressFromResourceProvider",
			},
		},
		otherMarks: [][]string{
			{"category=*SignInLogs", "operationName"},
		},
	})
}
