package format

import "strings"

// arn has two parts of arn:PARTITION:SERVICE:REGION:ACCOUNT:RESOURCE. Both are empty for other text.
type arn struct{ service, resource string }

func parseARN(text string) arn {
	rest, isARN := strings.CutPrefix(text, "arn:")
	if !isARN {
		return arn{}
	}
	_, rest, _ = strings.Cut(rest, ":")
	service, rest, _ := strings.Cut(rest, ":")
	_, rest, _ = strings.Cut(rest, ":")
	_, resource, whole := strings.Cut(rest, ":")
	if !whole {
		return arn{}
	}
	return arn{service, resource}
}

// split gives the ARN's word for the kind of resource, and the name by which the service's calls know it.
func (a arn) split() (kind, name string) {
	end := strings.IndexAny(a.resource, "/:")
	switch {
	case a.service == "s3" && end < 0:
		return "bucket", a.resource
	case a.service == "s3":
		return "object", a.resource
	case end <= 0:
		return awsServices[a.service].mainKind, a.resource
	}

	kind, name = a.resource[:end], a.resource[end+1:]
	switch kind {
	case "role", "user", "group", "policy", "instance-profile", "mfa":
		// The path is no part of the name.
		name = afterLast(name, '/')
	case "function", "log-group":
		name, _, _ = strings.Cut(name, ":")
	case "stack":
		name, _, _ = strings.Cut(name, "/")
	case "secret":
		if random := len(name) - len("-AbCdEf"); random > 0 && name[random] == '-' {
			name = name[:random]
		}
	case "parameter":
		if strings.Contains(name, "/") {
			name = a.resource[end:]
		}
	}
	return kind, name
}

func partitionOf(region string) string {
	switch {
	case strings.HasPrefix(region, "cn-"):
		return "aws-cn"
	case strings.HasPrefix(region, "us-gov-"):
		return "aws-us-gov"
	default:
		return "aws"
	}
}

func afterLast(text string, separator byte) string {
	return text[strings.LastIndexByte(text, separator)+1:]
}
