package format

// awsService is what the general rules in awsresource.go cannot tell of one service.
type awsService struct {
	// label is the service's part of a type such as AWS::IAM::Role. Empty means its name, with a capital.
	label string
	// mainKind is what a bare name, ID or ARN stands for. Empty means what the event's name says.
	mainKind string
	// owners are the stems of the keys that name the resource where the event's name points to none, best first.
	owners []string
	// kinds gives the last part of the type for a stem, or for an ARN's word, that is not spelled like it.
	kinds map[string]string
}

var awsServices = map[string]awsService{
	"acm": {label: "CertificateManager"},
	"apigateway": {
		label: "ApiGateway", owners: []string{"restapi"},
		kinds: map[string]string{"restapi": "RestApi"},
	},
	"cloudformation": {label: "CloudFormation", owners: []string{"stack"}},
	"cloudfront":     {label: "CloudFront"},
	"cloudtrail":     {label: "CloudTrail", mainKind: "trail", owners: []string{"trail"}},
	"dynamodb":       {label: "DynamoDB", owners: []string{"table"}},
	"ec2": {
		label:  "EC2",
		owners: []string{"routetable", "allocation", "association", "attachment", "instance"},
		kinds:  map[string]string{"key": "KeyPair", "group": "SecurityGroup"},
	},
	"ecr": {label: "ECR", owners: []string{"repository"}},
	"ecs": {label: "ECS"},
	"eks": {label: "EKS", mainKind: "cluster"},
	"elasticloadbalancing": {
		label: "ElasticLoadBalancing", owners: []string{"targetgroup", "listener", "loadbalancer"},
		kinds: map[string]string{"targetgroup": "TargetGroup", "loadbalancer": "LoadBalancer"},
	},
	"autoscaling": {
		label: "AutoScaling", owners: []string{"autoscalinggroup"},
		kinds: map[string]string{"autoscalinggroup": "AutoScalingGroup"},
	},
	"guardduty": {label: "GuardDuty", owners: []string{"detector"}},
	"iam":       {label: "IAM", owners: []string{"user", "role", "group"}},
	"kms":       {label: "KMS", owners: []string{"key"}},
	"lambda":    {owners: []string{"function"}},
	"logs":      {owners: []string{"loggroup"}, kinds: map[string]string{"loggroup": "LogGroup"}},
	"rds": {label: "RDS", kinds: map[string]string{
		"db": "DBInstance", "snapshot": "DBSnapshot", "cluster": "DBCluster", "subgrp": "DBSubnetGroup",
	}},
	"rolesanywhere":  {label: "RolesAnywhere"},
	"route53":        {owners: []string{"hostedzone"}, kinds: map[string]string{"hostedzone": "HostedZone"}},
	"s3":             {label: "S3", owners: []string{"bucket"}},
	"secretsmanager": {label: "SecretsManager", mainKind: "secret", owners: []string{"secret"}},
	"sns":            {label: "SNS", mainKind: "topic", owners: []string{"topic"}},
	"sqs":            {label: "SQS", mainKind: "queue", owners: []string{"queue"}},
	"ssm":            {label: "SSM", owners: []string{"instance"}},
	"sso":            {label: "SSO"},
	"sts":            {label: "STS", owners: []string{"role"}},
}

// minorStems name a part of a resource, or the call itself. They serve only where nothing else does.
var minorStems = map[string]bool{
	"accesskey": true, "sshpublickey": true, "version": true, "statement": true, "command": true, "keypair": true,
}

// ec2Kinds has the type of an EC2 resource by the beginning of its ID.
var ec2Kinds = map[string]string{
	"acl": "NetworkAcl", "ami": "Image", "eipalloc": "EIP", "eipassoc": "EIPAssociation", "eni": "NetworkInterface",
	"eni-attach": "NetworkInterfaceAttachment", "fl": "FlowLog", "i": "Instance", "igw": "InternetGateway",
	"lt": "LaunchTemplate", "nat": "NatGateway", "pcx": "VPCPeeringConnection", "rtb": "RouteTable",
	"rtbassoc": "SubnetRouteTableAssociation", "sg": "SecurityGroup", "snap": "Snapshot", "subnet": "Subnet",
	"tgw": "TransitGateway", "vol": "Volume", "vpc": "VPC", "vpce": "VPCEndpoint",
}
