package format

import (
	"strings"

	"trailkeep/internal/event"
)

// This reads the shapes of a diagnostic setting, of the REST API and of Log Analytics.
func init() {
	const (
		identity = "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/"
		objectID = "http://schemas.microsoft.com/identity/claims/objectidentifier"
	)
	claim := func(names string) string { return below("identity.claims", names) + below("claims", names) }
	register(&format{
		label: "Azure activity and resource logs",
		Definition: Definition{
			Name: "azure-activity",
			Marks: []string{
				"operationName operationName.value OperationNameValue",
				"resourceId",
				"category category.value CategoryValue resultType",
				"time eventTimestamp TimeGenerated",
			},
			Blank: "<null>",
			Time:  "time eventTimestamp TimeGenerated",
			Fields: map[string]string{
				"event_id":     "eventDataId?!time",
				"event_name":   "operationName.value OperationNameValue operationName",
				"event_source": "resourceProviderName.value ResourceProviderValue",
				"region":       "location",
				"project_id":   "subscriptionId",
				"user_id":      claim(objectID) + "properties.userId properties.servicePrincipalId",
				"user_name": "caller" + claim(identity+"upn") + claim(identity+"emailaddress") +
					claim(identity+"name"),
				"source_ip_address": "callerIpAddress httpRequest.clientIpAddress",
				"user_agent":        "properties.userAgent",
				"resource_type":     "resourceType.value",
				"resource_id":       "resourceId",
			},
			Defaults: map[string]string{"event_source": "Azure"},
			Outcome: OutcomeRules{
				From: "resultType status.value ActivityStatusValue properties.responseStatusCode",
			},
			Effect: EffectRules{
				Read:   "operationName=*/list*/action properties.requestMethod=get",
				Change: "category=Write|Delete properties.requestMethod=put|patch|delete",
			},
			State: "properties.requestbody properties.responseBody properties.policies",
			Repeats: map[string]string{
				"user_name":         "identity Claims" + claim("name "+identity+"givenname "+identity+"surname"),
				"source_ip_address": "Claims HTTPRequest properties.httpRequest properties.ipAddress" + claim("ipaddr"),
			},
		},
		priority: general,
		derive:   deriveSubscription,
	})
}

// deriveSubscription takes the project from the resource's ID. A diagnostic setting writes that in capitals.
func deriveSubscription(e *event.Event, found *findings) {
	const prefix = "/subscriptions/"
	if e.ProjectID != "" || len(e.ResourceID) < len(prefix) || !strings.EqualFold(e.ResourceID[:len(prefix)], prefix) {
		return
	}
	subscription, _, _ := strings.Cut(e.ResourceID[len(prefix):], "/")
	start := len(found.buffer)
	found.buffer = event.AppendLower(found.buffer, subscription)
	e.ProjectID = found.since(start)
	found.madeFrom(projectSlot, resourceIDSlot)
}
