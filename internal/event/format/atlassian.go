package format

import "trailkeep/internal/event"

func init() {
	register(&format{
		label: "Jira, Confluence and Bitbucket, in Data Center and Cloud; Atlassian organizations",
		Definition: Definition{
			Name: "atlassian",
			Marks: []string{
				"auditType.action type.action",
				"auditType.category type.category",
				"author.type author.name",
			},
			Time: "timestamp timestamp.epochSecond created creationDate attributes.time",
			Fields: map[string]string{
				"event_id":   "id?!timestamp",
				"event_name": "auditType.action type.action summary attributes.action",
				"user_id": "author.id author.accountId author.userKey authorAccountId authorKey " +
					"attributes.actor.id",
				"user_name": "author.name author.displayName author.publicName attributes.actor.email " +
					"attributes.actor.name",
				"source_ip_address": "source remoteAddress attributes.location.ip",
				"resource_type": "affectedObjects[0].type affectedObject.objectType objectItem.typeName " +
					"attributes.context[0].type",
				"resource_name": "affectedObjects[0].name affectedObject.name objectItem.name " +
					"attributes.context[0].attributes.name",
				"resource_id": "affectedObjects[0].id objectItem.id attributes.context[0].id",
			},
			Defaults: map[string]string{"event_source": "Atlassian"},
			Outcome: OutcomeRules{
				Failure: "auditType.action=*failed* type.action=*failed* summary=*failed* " +
					"attributes.action=*failed* auditType.actionI18nKey=*failure|*.failed " +
					"type.actionI18nKey=*failure|*.failed",
				Success: "auditType.action=*logged_in|*login_success* type.action=*logged_in|*login_success* " +
					"summary=*logged_in|*login_success*",
			},
			State: "changedValues",
			Repeats: map[string]string{
				"user_name": "author.username author.uri author.avatarUri authorKey affectedObjects.name " +
					"affectedObjects.uri affectedObject.name objectItem.name extraAttributes.value",
			},
		},
		otherMarks: [][]string{
			{
				"summary",
				"created",
				"category",
				"objectItem.typeName authorKey authorAccountId remoteAddress",
			},
			{"summary", "creationDate", "author.type author.displayName"},
			{"attributes.action", "attributes.time", "attributes.actor.id"},
		},
		channel: map[event.Channel]string{
			event.ChannelConsole: "method=Browser",
			event.ChannelService: "method=System|Task",
		},
		evidence: map[slot]string{nanoseconds: "timestamp.nano"},
	})
}
