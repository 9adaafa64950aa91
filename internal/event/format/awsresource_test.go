package format_test

import (
	"strings"
	"testing"

	"trailkeep/internal/event/eventtest"
)

func TestCallsOnOneResourceNameItAlike(t *testing.T) {
	const secret = "arn:aws:secretsmanager:eu-west-1:111:secret:db-AbC123"
	const parameter = "arn:aws:ssm:eu-west-1:111:parameter/app/key"
	const group = "sg-0123456789abcdef0"
	for want, calls := range map[string][]string{
		"AWS::S3::Bucket b arn:aws:s3:::b": {
			`s3 CreateBucket "requestParameters":{"bucketName":"b"}`,
			`s3 PutBucketPolicy "resources":[{"type":"AWS::S3::Bucket","ARN":"arn:aws:s3:::b"}]`,
			`s3 ListObjects "resources":[{"type":"AWS::S3::Object","ARNPrefix":"arn:aws:s3:::b/"},{"ARN":"arn:aws:s3:::b"}]`,
		},
		"AWS::IAM::Role r": {
			`iam CreateRole "requestParameters":{"roleName":"r"},"responseElements":{"role":{"roleId":"AROA1"}}`,
			`iam PutRolePolicy "requestParameters":{"policyName":"p","roleName":"r"}`,
			`sts AssumeRole "requestParameters":{"roleArn":"arn:aws:iam::111:role/path/r","roleSessionName":"s"}`,
		},
		"AWS::IAM::Group g": {`iam AddUserToGroup "requestParameters":{"userName":"u","groupName":"g"}`},
		"AWS::IAM::User u": {
			`iam CreateLoginProfile "requestParameters":{"userName":"u"}`,
			`iam DeleteAccessKey "requestParameters":{"accessKeyId":"AKIA1","userName":"u"}`,
		},
		"AWS::EC2::SecurityGroup " + group + " " + group: {
			`ec2 CreateSecurityGroup "requestParameters":{"groupName":"web","vpcId":"vpc-01234567"},"responseElements":{"groupId":"` + group + `"}`,
			`ec2 CreateTags "requestParameters":{"resourcesSet":{"items":[{"resourceId":"` + group + `"}]}}`,
		},
		"AWS::SecretsManager::Secret db": {
			`secretsmanager CreateSecret "requestParameters":{"name":"db"}`,
			`secretsmanager GetSecretValue "requestParameters":{"secretId":"` + secret + `"}`,
			`secretsmanager EndSecretVersionDelete "additionalEventData":{"ARN":"` + secret + `"}`,
		},
		"AWS::SSM::Parameter /app/key " + parameter: {
			`ssm PutParameter "resources":[{"ARN":"` + parameter + `"}]`,
			`ssm DeleteParameters "requestParameters":{"names":["/app/key"]}`,
			`ssm AddTagsToResource "requestParameters":{"resourceType":"Parameter","resourceId":"/app/key"}`,
		},
		"AWS::SQS::Queue q": {
			`sqs CreateQueue "requestParameters":{"queueName":"q"}`,
			`sqs SendMessage "requestParameters":{"queueUrl":"https://sqs.example/111/q"}`,
		},
		"AWS::Novel::WidgetSet w": {`novel UpdateWidgetSet20240101 "requestParameters":{"roleName":"r","widgetSetName":"w"}`},
		"": {
			`ec2 RunInstances "errorCode":"Denied","requestParameters":{"instancesSet":{"items":[{"imageId":"ami-01234567"}]}}`,
			`ec2 DescribeVpcs "requestParameters":{"filterSet":{"items":[{"name":"state"}]}}`,
		},
	} {
		for _, call := range calls {
			parts := strings.SplitN(call, " ", 3)
			e := eventtest.Read(t, cloudTrail(parts[0], parts[1], parts[2]))
			if got := strings.TrimSpace(e.ResourceType + " " + e.ResourceName + " " + e.ResourceID); got != want {
				t.Errorf("%s: %s, want %s", parts[1], got, want)
			}
		}
	}
}
