package format

import "trailkeep/internal/event"

func init() {
	register(&format{
		label: "Cloudflare audit, from the API and from Logpush",
		Definition: Definition{
			Name: "cloudflare",
			Marks: []string{
				"action.type ActionType",
				"when action.time ActionTimestamp",
				"actor.id actor.type ActorID ActorType",
			},
			Time: "when action.time ActionTimestamp",
			Fields: map[string]string{
				"event_id":          "id AuditLogID",
				"event_name":        "action.type ActionType",
				"event_source":      "resource.product ResourceProduct",
				"user_id":           "actor.id ActorID",
				"user_name":         "actor.email ActorEmail",
				"source_ip_address": "actor.ip actor.ip_address ActorIP ActorIPAddress",
				"user_agent":        "raw.user_agent",
				"resource_type":     "resource.type ResourceType",
				"resource_id":       "resource.id ResourceID",
			},
			Defaults: map[string]string{"event_source": "Cloudflare"},
			Title:    "action.description,ActionDescription",
			Outcome:  OutcomeRules{From: "action.result ActionResult"},
			Effect:   EffectRules{Change: "action.type=rec_del|*_roll ActionType=rec_del|*_roll"},
			State:    "newValue newValueJson metadata resource.request ResourceRequest",
			Repeats:  map[string]string{"user_name": "metadata.user_email metadata.actor_email"},
		},
		channel: map[event.Channel]string{
			event.ChannelConsole: "interface=UI actor.context=dash ActorContext=dash",
			event.ChannelService: "actor.type=system ActorType=system",
			event.ChannelOpenAPI: "interface=API actor.context=api_* ActorContext=api_*",
		},
	})
}
