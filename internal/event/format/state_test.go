package format_test

import (
	"fmt"
	"strings"
	"testing"

	"trailkeep/internal/event"
	"trailkeep/internal/event/eventtest"
	"trailkeep/internal/event/format"
	"trailkeep/internal/event/normalise"
)

func cloudTrail(service, name, rest string) string {
	return fmt.Sprintf(`{"eventVersion":"1.09","awsRegion":"eu-west-1","recipientAccountId":"111",`+
		`"eventSource":"%s.amazonaws.com","eventName":%q,%s}`, service, name, rest)
}

// asVersion1 gives what that version stored of an event.
func asVersion1(e *event.Event) *event.Event {
	old := e.Without(event.FieldEffect, event.FieldTitle, event.FieldUserAlias)
	old.Format = ""
	return old
}

func TestOnlyWhatDescribesTheResourceIsState(t *testing.T) {
	for _, c := range []struct {
		line, state, other string
		allEvents          bool
	}{
		{line: `{"event_name":"a"}`, state: "requestID tags.team nextToken", allEvents: true},
		{line: `{"msg":"a"}`, state: "requestID", allEvents: true},
		{
			line:  cloudTrail("s3", "PutBucketPolicy", `"a":1`),
			state: "requestParameters.bucketPolicy.Statement responseElements.role.path",
			other: "requestID tlsDetails.tlsVersion requestParameters.Host requestParameters.policy requestParameters.clientToken " +
				"requestParameters.maxResults responseElements.requestId responseElements.credentials.accessKeyId",
		},
		{line: cloudTrail("kms", "PutKeyPolicy", `"a":1`), state: "requestParameters.policy"},
		{
			line:  `{"auditID":"a","verb":"update"}`,
			state: "requestObject.spec.replicas", other: "stage requestObject.metadata.resourceVersion",
		},
	} {
		e := eventtest.Read(t, c.line)
		for _, e := range []*event.Event{e, asVersion1(e)} {
			describes, allEvents := format.State(e)
			for key := range strings.FieldsSeq(c.state + " " + c.other) {
				if describes(key) != strings.Contains(" "+c.state+" ", " "+key+" ") || allEvents != c.allEvents {
					t.Errorf("%s: %s is %v, and allEvents %v", c.line, key, describes(key), allEvents)
				}
			}
		}
	}
}

func TestTemporaryCredentialsLeadToTheirIssuer(t *testing.T) {
	const aws = " [responseElements.credentials.accessKeyId]"
	for line, want := range map[string]string{
		cloudTrail("s3", "a", `"userIdentity":{"type":"IAMUser","accessKeyId":"ASIA1"}`):  "userIdentity.accessKeyId=ASIA1" + aws,
		cloudTrail("s3", "a", `"userIdentity":{"accessKeyId":"K1","type":"AssumedRole"}`): "userIdentity.accessKeyId=K1" + aws,
		cloudTrail("s3", "a", `"userIdentity":{"type":"IAMUser","accessKeyId":"AKIA1"}`):  "= []",
		cloudTrail("s3", "a", `"userIdentity":{"type":"AssumedRole","accessKeyId":""}`):   "= []",
		`{"event_name":"a","userIdentity":{"accessKeyId":"ASIA1"}}`:                       "= []",
	} {
		e := eventtest.Read(t, line)
		for _, e := range []*event.Event{e, asVersion1(e)} {
			key, value, issued := format.Issuer(e)
			if got := fmt.Sprint(key+"="+value+" ", issued); got != want {
				t.Errorf("%s: %s, want %s", line, got, want)
			}
		}
	}
}

func TestVersion1EventsAreCompletedByTheirStoredName(t *testing.T) {
	const line = `{"auditID":"a","verb":"get","what":"delete","impersonatedUser":{"username":"ann"},"objectRef":{"resource":"pods"}}`
	e := asVersion1(eventtest.ReadWith(t, normalise.Options{Fields: map[string]string{"event_name": "what"}}, line))
	format.Complete(e)
	if e.Effect != event.EffectChange || e.Title != "delete pods" || e.UserAlias != "ann" {
		t.Errorf("%+v", e)
	}
	provenance, _ := format.Reserved(e, 0)
	for _, want := range []string{"effect=what", "title=what", "title=objectref.resource", "user_alias=impersonateduser"} {
		if !strings.Contains(strings.Join(provenance, " ")+" ", " "+want+" ") {
			t.Errorf("no %s in %q", want, provenance)
		}
	}
}
