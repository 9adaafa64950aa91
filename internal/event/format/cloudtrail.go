package format

import (
	"strings"

	"trailkeep/internal/event"
)

var (
	rootIdentity = newEvidence()
	identityARN  = newEvidence()
)

func init() {
	// A sign-in that fails has no errorCode. It says so under its own name.
	const signIns = "ConsoleLogin=fail* CheckMfa=fail* SwitchRole=fail* ExitRole=fail* RenewRole=fail* " +
		"GetSigninToken=fail* PasswordUpdated=fail* PasswordRecoveryRequested=fail* " +
		"PasswordRecoveryCompleted=fail* ExternalIdPDirectoryLogin=fail* " +
		"CredentialChallenge=fail* CredentialVerification=fail* UserAuthentication=fail*"
	register(&format{
		label: "AWS CloudTrail, with Insights and IAM Identity Center",
		Definition: Definition{
			Name: "cloudtrail",
			Marks: []string{
				"eventVersion userIdentity.type",
				"awsRegion recipientAccountId userIdentity.accountId userIdentity.arn",
			},
			Time: "eventTime",
			Fields: map[string]string{
				"event_id":     "eventID",
				"event_name":   "eventName insightDetails.eventName",
				"event_source": "eventSource insightDetails.eventSource",
				"region":       "awsRegion",
				"project_id":   "recipientAccountId userIdentity.accountId",
				"user_id":      "userIdentity.principalId userIdentity.onBehalfOf.userId",
				"user_name": "userIdentity.userName userIdentity.arn userIdentity.invokedBy " +
					"additionalEventData.UserName",
				"source_ip_address": "sourceIPAddress",
				"user_agent":        "userAgent",
			},
			Title: "insightDetails.insightType event_name",
			Alias: "userIdentity.sessionContext.sourceIdentity",
			Outcome: OutcomeRules{
				Neither: "insightDetails.insightType",
				Failure: "errorCode errorMessage" + below("responseElements", signIns) +
					below("serviceEventDetails", signIns),
				Otherwise: "success",
			},
			Effect: EffectRules{
				Neither: "insightDetails.insightType",
				Read:    "readOnly=true",
				Change:  "readOnly=false",
			},
			State: "requestParameters responseElements !requestParameters.Host !responseElements._return " +
				"!responseElements.credentials !responseElements.assumedRoleUser " +
				"!responseElements.x-amz-id-2 !responseElements.sdkResponseMetadata " +
				"!responseElements.sdkHttpMetadata",
			Credential: Credential{
				Used: "userIdentity.accessKeyId=ASIA* " +
					"userIdentity.accessKeyId?userIdentity.type=AssumedRole|FederatedUser",
				Issued: "responseElements.credentials.accessKeyId",
			},
			Repeats: map[string]string{
				"user_name": "userIdentity.sessionContext.sessionIssuer.userName " +
					"userIdentity.sessionContext.sessionIssuer.arn additionalEventData.MFAIdentifier " +
					"requestParameters.roleSessionName requestParameters.sourceIdentity " +
					"responseElements.sourceIdentity responseElements.subject " +
					"responseElements.assumedRoleUser.arn responseElements.assumedRoleUser.assumedRoleId " +
					"responseElements.federatedUser.arn responseElements.federatedUser.federatedUserId",
			},
		},
		channel: map[event.Channel]string{
			event.ChannelConsole: "eventType=AwsConsole* sessionCredentialFromConsole=true",
			event.ChannelService: "eventType=AwsServiceEvent userIdentity.type=AWSService",
		},
		defaultChannel: event.ChannelOpenAPI,
		priority:       firstPriority,
		inVersion1:     true,
		sessionMark:    ":",
		evidence: map[slot]string{
			rootIdentity:  "userIdentity.type=Root",
			taggedKind:    "requestParameters.resourceType",
			identityARN:   "userIdentity.arn",
			statedARN:     "resources[].ARN",
			statedARNType: "resources[].type",
		},
		noteKey:     noteAWSKey,
		derive:      deriveAWSResource,
		derivedFrom: map[event.Field]slot{event.FieldResourceID: statedARN, event.FieldResourceType: statedARNType},
		deriveAlias: cloudTrailAlias,
		aliasFrom:   []slot{rootIdentity, identityARN},
		notState:    isBucketSubresource,
	})
}

// cloudTrailAlias gives root, or the name of a role's session or of a federated user.
func cloudTrailAlias(found *findings) (string, slot) {
	if found.has(rootIdentity) {
		return "root", rootIdentity
	}
	resource := afterLast(found.text(identityARN), ':')
	isSession := strings.HasPrefix(resource, "assumed-role/") && strings.Count(resource, "/") > 1
	if isSession || strings.HasPrefix(resource, "federated-user/") || resource == "root" {
		return afterLast(resource, '/'), identityARN
	}
	return "", identityARN
}

// S3 logs the part of a bucket that a call is about as a parameter without a value.
var bucketSubresources = newPattern("acl|cors|encryption|lifecycle|logging|notification|objectlock|" +
	"ownershipcontrols|policy|publicaccessblock|replication|tagging|versioning|website")

func isBucketSubresource(e *event.Event, key string) bool {
	name, isParameter := strings.CutPrefix(key, "requestparameters.")
	return isParameter && e.Service == "s3.amazonaws.com" && bucketSubresources.matches(name)
}
