package format

import "trailkeep/internal/event"

func init() {
	register(&format{
		label: "MinIO audit",
		Definition: Definition{
			Name:  "minio",
			Marks: []string{"api.name", "deploymentid", "trigger remotehost requestID"},
			Time:  "time",
			Fields: map[string]string{
				"event_name":        "api.name event",
				"user_name":         "accessKey requestClaims.accessKey",
				"source_ip_address": "remotehost",
				"user_agent":        "userAgent",
				"resource_name":     "api.bucket",
			},
			Defaults: map[string]string{
				"event_source":  "MinIO",
				"resource_type": "bucket",
			},
			Alias: "parentUser requestClaims.parent",
			Outcome: OutcomeRules{
				Failure: "error",
				From:    "api.statusCode api.status",
			},
			State: "requestQuery requestHeader.X-Amz-Acl requestHeader.X-Amz-Tagging",
			Repeats: map[string]string{
				"user_name": "requestHeader.Authorization requestQuery.X-Amz-Credential " +
					"requestClaims.preferred_username requestClaims.email requestClaims.ldapUser " +
					"requestClaims.ldapUsername",
				"source_ip_address": "requestHeader.X-Forwarded-For requestHeader.X-Real-Ip",
				"user_agent":        "requestHeader.User-Agent",
			},
		},
		defaultChannel: event.ChannelOpenAPI,
	})
}
