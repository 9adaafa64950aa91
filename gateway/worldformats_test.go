package gateway_test

import (
	"strings"
	"time"
)

// reservedAtTimes is what a world's policy may reserve. Most of the paths become fields, or tell one.
var reservedAtTimes = []string{
	"sourceIp", "userAgent", "user.login", "raw", "attributes.tags.owner", "attributes.secret",
	"attributes.message", "attributes.target", "attributes.status", "attributes.service", "attributes.resources",
	"attributes.errorCode", "attributes.objectRef.name", "attributes.user.username", "attributes.protoPayload.resourceName",
	"attributes.userIdentity.accessKeyId", "attributes.responseElements.credentials", "attributes.requestParameters.rule",
	"attributes.readOnly", "attributes.objectRef.subresource", "attributes.impersonatedUser",
}

// drawnKey is one key of a random event.
type drawnKey struct {
	path  string
	value any
	// field is the name under which a policy reserves it, beside its path.
	field  string
	always bool
	// decoy stands in the bare twin for a hidden value whose absence would let another key become the field.
	decoy any
}

func nest(into object, path string, value any) {
	head, rest, deeper := strings.Cut(path, ".")
	if !deeper {
		into[head] = value
		return
	}
	if into[head] == nil {
		into[head] = object{}
	}
	nest(into[head].(object), rest, value)
}

var logFormats = []func(w *world, project string, at time.Time) []drawnKey{
	nativeKeys, applicationKeys, cloudTrailKeys, kubernetesKeys, googleKeys,
}

func nativeKeys(w *world, project string, at time.Time) []drawnKey {
	return []drawnKey{
		{path: "event_name", value: pick(w, words...), always: true},
		{path: "event_time", value: at, always: true},
		{path: "project_id", value: project, always: true},
		pick(w, drawnKey{path: "user_id", value: pick(w, "u1", "u2")},
			drawnKey{path: "user_id", value: "kim@example.com", field: "user.login"}),
		{path: "user_name", value: pick(w, logins...), field: "user.login"},
		{path: "User-Name", value: pick(w, logins...), field: "user.login"},
		{path: "source_ip_address", value: pick(w, addresses...), field: "sourceIp"},
		{path: "ip", value: pick(w, addresses...)},
		{path: "user_agent", value: pick(w, words...), field: "userAgent"},
		{path: "resource_id", value: pick(w, "r1", "r2")},
		{path: pick(w, "outcome", "status"), value: pick(w, "success", "failure")},
	}
}

func applicationKeys(w *world, project string, at time.Time) []drawnKey {
	return []drawnKey{
		{path: "time", value: at, always: true},
		{path: "project", value: project, always: true},
		{path: "action", value: pick(w, words...)},
		{path: "message", value: pick(w, words...) + pick(w, " Failed", " done")},
		{path: "target", value: pick(w, words...)},
		{path: "service", value: pick(w, "Console", "red")},
		{path: "status", value: pick(w, 200, 500), decoy: 200},
		{path: "user.id", value: pick(w, "u1", "u2")},
		{path: "user.team", value: pick(w, words...)},
		{path: "user.email", value: pick(w, logins...), field: "user.login"},
		{path: "user.name", value: pick(w, logins...), field: "user.login"},
		{path: "client_ip", value: pick(w, addresses...), field: "sourceIp"},
		{path: "ip", value: pick(w, addresses...), field: "sourceIp"},
		{path: "userAgent", value: pick(w, words...), field: "userAgent"},
		{path: "http.user_agent", value: pick(w, words...), field: "userAgent"},
	}
}

func cloudTrailKeys(w *world, project string, at time.Time) []drawnKey {
	session := pick(w, logins...)
	return []drawnKey{
		{path: "eventVersion", value: "1.08", always: true},
		{path: "eventTime", value: at, always: true},
		{path: "recipientAccountId", value: project, always: true},
		{path: "eventName", value: pick(w, "red", "PutRule", "PutRule", "GetRule", "DeleteRule")},
		{path: "readOnly", value: w.IntN(4) == 0, decoy: true},
		{path: "requestParameters.rule", value: pick(w, words...)},
		{path: "requestParameters.limit", value: w.IntN(3)},
		{path: "userIdentity.accessKeyId", value: pick(w, "ASIA1", "ASIA2")},
		{path: "responseElements.credentials.accessKeyId", value: pick(w, "ASIA1", "ASIA2")},
		pick(w, drawnKey{path: "userIdentity.principalId", value: pick(w, "u1", "u2")},
			drawnKey{path: "userIdentity.principalId", value: "AROA1:" + session, field: "user.login"}),
		{path: "userIdentity.userName", value: session, field: "user.login"},
		{path: "userIdentity.arn", value: "arn:aws:sts::1:assumed-role/r/" + session, field: "user.login"},
		{path: "userIdentity.invokedBy", value: pick(w, words...), field: "user.login"},
		{path: "userIdentity.sessionContext.sourceIdentity", value: session, field: "user.login"},
		{path: "sourceIPAddress", value: pick(w, addresses...), field: "sourceIp"},
		{path: "resources", value: []any{object{"ARN": pick(w, words...), "type": pick(w, words...)}}},
		{path: "errorCode", value: pick(w, words...)},
	}
}

func kubernetesKeys(w *world, project string, at time.Time) []drawnKey {
	return []drawnKey{
		{path: "auditID", value: "a", always: true},
		{path: "verb", value: pick(w, "red", "get", "create", "patch"), always: true},
		{path: "objectRef.resource", value: "pods"},
		{path: "objectRef.subresource", value: pick(w, "exec", "log"), decoy: "log"},
		{path: "impersonatedUser.username", value: pick(w, logins...), field: "user.login"},
		{path: "requestReceivedTimestamp", value: at, always: true},
		{path: "objectRef.namespace", value: project, always: true},
		{path: "objectRef.name", value: pick(w, words...)},
		{path: "user.uid", value: pick(w, "u1", "u2")},
		{path: "user.username", value: pick(w, logins...), field: "user.login", decoy: "decoy"},
		{path: "annotations.authorization.k8s.io/reason", value: "allowed to " + pick(w, logins...), field: "user.login"},
		{path: "sourceIPs", value: []string{pick(w, addresses...), pick(w, addresses...)}, field: "sourceIp"},
	}
}

func googleKeys(w *world, project string, at time.Time) []drawnKey {
	const identity = "protoPayload.authenticationInfo."
	return []drawnKey{
		{path: "logName", value: "projects/" + project + "/logs/activity", always: true},
		{path: "timestamp", value: at, always: true},
		{path: "protoPayload.methodName", value: pick(w, words...), always: true},
		{path: "protoPayload.resourceName", value: pick(w, words...)},
		{path: identity + "principalEmail", value: pick(w, logins...), field: "user.login"},
		{path: identity + "principalSubject", value: "user:" + pick(w, logins...), field: "user.login"},
		{path: "protoPayload.requestMetadata.callerIp", value: pick(w, addresses...), field: "sourceIp"},
	}
}
