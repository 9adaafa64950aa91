package format

// The ResultStatus of a sign-in is that of its HTTP request, so a failed one may say Succeeded. A match of a DLP
// rule is a finding, and has no outcome.
func init() {
	register(&format{
		label: "Microsoft 365 unified audit log",
		Definition: Definition{
			Name:  "microsoft-365",
			Marks: []string{"CreationTime", "RecordType", "Id Operation"},
			Blank: "Not Available|<null>|None",
			Time:  "CreationTime",
			Fields: map[string]string{
				"event_id":          "Id",
				"event_name":        "Operation",
				"event_source":      "Workload",
				"user_name":         "UserId",
				"source_ip_address": "ClientIP ClientIPAddress ActorIpAddress",
				"user_agent":        "UserAgent ExtendedProperties[Name=UserAgent].Value",
				"resource_type":     "ItemType",
				"resource_name":     "ObjectId",
			},
			Outcome: OutcomeRules{
				Neither: "Operation=DlpRuleMatch|DlpInfo ResultStatus=InProgress|Pending",
				Failure: "ResultStatus=Failed|Failure|False|Error IsSuccess=false Operation=*Failed " +
					"LogonError=*?!Operation=UserLoggedIn",
				Otherwise: "success",
			},
			Effect: EffectRules{
				Read: "Operation=*Accessed|*AccessedExtended|MessageBind|FolderBind|SearchQuery*",
			},
			State: "ModifiedProperties Parameters",
			Repeats: map[string]string{
				"user_name": "UserKey Actor.ID ActorUserId Target.ID ObjectId ExtendedProperties.Value " +
					"MailboxOwnerUPN LogonUserSid Members.UPN " +
					"ModifiedProperties.NewValue LogonUserDisplayName",
			},
		},
		priority: beforeNative,
		utc:      true,
	})
}
