package format_test

import (
	"testing"

	"trailkeep/internal/event"
)

func TestCloudTrail(t *testing.T) {
	check(t, map[string]example{
		"CloudTrail": {
			line: `{"eventVersion":"1.08","userIdentity":{"type":"IAMUser","principalId":"P1","userName":"deploy"},"eventTime":` + at + `,
				"eventSource":"s3.amazonaws.com","eventName":"PutObject","awsRegion":"eu-west-1","sourceIPAddress":"AWS Internal","errorCode":"AccessDenied",
				"eventID":"e1","resources":[{"type":"AWS::S3::Bucket","ARN":"arn:b"},{"ARN":"arn:o"}],"recipientAccountId":"111"}`,
			want: event.Event{Type: event.TypeProject, SourceID: "e1", Name: "PutObject", Service: "s3.amazonaws.com", Channel: event.ChannelOpenAPI, Outcome: event.OutcomeFailure,
				Region: "eu-west-1", ProjectID: "111", UserID: "P1", UserLogin: "deploy", SourceIP: "AWS Internal", Effect: event.EffectChange, ResourceType: "AWS::S3::Bucket", ResourceID: "arn:b"},
			attributes: map[string]string{"eventVersion": `"1.08"`, "userIdentity.type": `"IAMUser"`, "errorCode": `"AccessDenied"`,
				"resources": `[{"type":"AWS::S3::Bucket","ARN":"arn:b"},{"ARN":"arn:o"}]`},
		},
	})
}

func init() {
	addSamples("cloudtrail", []sample{
		{
			about: "a role's session",
			line: `{"eventVersion":"1.09","eventTime":"2026-12-18T05:00:00Z","awsRegion":"eu-west-1","eventSource":"iam.amazonaws.com","eventName":"AttachRolePolicy","readOnly":false,
				"userIdentity":{"type":"AssumedRole","principalId":"AROA1:ann-k","arn":"arn:aws:sts::111:assumed-role/ops/ann-k","accountId":"111"},
				"requestParameters":{"policyArn":"arn:aws:iam::aws:policy/Admin","roleName":"deploy"}}`,
			want: `name=AttachRolePolicy; service=iam.amazonaws.com; channel=openapi; outcome=success; effect=change; region=eu-west-1; project_id=111
				user_id=AROA1:ann-k; user_login=arn:aws:sts::111:assumed-role/ops/ann-k; user_alias=ann-k; resource_type=AWS::IAM::Role; resource_name=deploy`,
		},
		{
			about: "a source identity",
			line: `{"eventVersion":"1.09","eventTime":"2026-12-18T05:00:00Z","awsRegion":"eu-west-1","eventName":"Decrypt","readOnly":true,
				"userIdentity":{"arn":"arn:aws:sts::111:assumed-role/ops/s1","sessionContext":{"sourceIdentity":"ann-k"}}}`,
			want: `name=Decrypt; channel=openapi; outcome=success; effect=read; region=eu-west-1; user_login=arn:aws:sts::111:assumed-role/ops/s1; user_alias=ann-k`,
		},
		{
			about: "a federated user",
			line:  `{"eventVersion":"1.09","eventTime":"2026-12-18T05:00:00Z","awsRegion":"eu-west-1","eventName":"GetCallerIdentity","userIdentity":{"arn":"arn:aws:sts::111:federated-user/ann-k"}}`,
			want:  `name=GetCallerIdentity; channel=openapi; outcome=success; effect=read; region=eu-west-1; user_login=arn:aws:sts::111:federated-user/ann-k; user_alias=ann-k`,
		},
		{
			about: "root fails to sign in",
			line: `{"eventVersion":"1.09","eventTime":"2026-12-18T05:00:00Z","awsRegion":"eu-west-1","eventName":"ConsoleLogin","eventType":"AwsConsoleSignIn",
				"userIdentity":{"type":"Root","arn":"arn:aws:iam::111:root"},"responseElements":{"ConsoleLogin":"Failure"}}`,
			want: `name=ConsoleLogin; channel=console; outcome=failure; region=eu-west-1; user_login=arn:aws:iam::111:root; user_alias=root`,
		},
		{
			about: "Identity Center",
			line: `{"eventVersion":"1.09","eventTime":"2026-12-18T05:00:00Z","awsRegion":"eu-west-1","eventName":"CredentialVerification","eventType":"AwsServiceEvent","userIdentity":{"onBehalfOf":{"userId":"u-1"}},
				"additionalEventData":{"UserName":"ann-k"},"serviceEventDetails":{"CredentialVerification":"Failure"}}`,
			want: `name=CredentialVerification; channel=service; outcome=failure; region=eu-west-1; user_id=u-1; user_login=ann-k`,
		},
		{
			about: "an insight",
			line:  `{"eventVersion":"1.09","eventTime":"2026-12-18T05:00:00Z","awsRegion":"eu-west-1","insightDetails":{"eventSource":"ssm.amazonaws.com","eventName":"PutParameter","insightType":"ApiCallRateInsight"}}`,
			want:  `name=PutParameter; title=ApiCallRateInsight PutParameter; service=ssm.amazonaws.com; channel=openapi; region=eu-west-1`,
		},
	})
}
