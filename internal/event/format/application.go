package format

import "trailkeep/internal/event"

// An event's ID is made of these, so a new key goes last.
const (
	applicationTimeKeys = "event_time " + logTimeKeys + " occurred_at datetime created_at date"
	// A bare "id" is no producer's ID: equal lines that have one would be stored once.
	applicationIDKeys = "event_id event.id _document_id"
	// Beside an actor these stay attributes, and they may hold a login.
	applicationUserIDKeys = "user_id user.id"
)

// applicationFields has the keys that programs commonly log. Where there is an actor, the user is whom it acted on.
func applicationFields() map[string]string {
	return map[string]string{
		"event_id":     applicationIDKeys,
		"event_name":   "action event.action event.name event operation msg message @mt @m detail-type",
		"event_source": "event_source service service.name service_name app application SYSLOG_IDENTIFIER",
		"region":       "region cloud.region",
		"project_id":   "project_id project.id project",
		"project_name": "project_name project.name",
		"user_id":      "actor.id actor_id | " + applicationUserIDKeys,
		"user_name": "actor.email actor_email actor.login actor.username actor.name actor_name actor | " +
			"user_name user.email user_email user.login user.username user.name user email",
		"source_ip_address": "source_ip_address source_ip source.ip client_ip client.ip actor_ip actor.ip " +
			"remote_ip remote_addr ip_address ip",
		"user_agent":    "user_agent user_agent.original http.user_agent",
		"resource_type": "resource_type resource.type target_type target.type",
		"resource_name": "resource_name resource.name target_name target.name resource target repo",
		"resource_id":   "resource_id resource.id target_id target.id",
	}
}

// This is the format of every event that no other recognises.
func init() {
	register(&format{
		label: "Any other JSON, with Serilog's and journald's times",
		Definition: Definition{
			Name:    "application",
			Time:    applicationTimeKeys + " @t __REALTIME_TIMESTAMP",
			Fields:  applicationFields(),
			Outcome: OutcomeRules{From: outcomeKeys + " conclusion"},
			Repeats: map[string]string{"user_name": applicationUserIDKeys},
		},
		priority:    lastPriority,
		evidence:    nativeEvidence,
		derive:      deriveNative,
		derivedFrom: map[event.Field]slot{event.FieldChannel: serviceSlot},
	})
}
