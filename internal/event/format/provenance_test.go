package format_test

import (
	"slices"
	"strings"
	"testing"

	"trailkeep/internal/event"
	"trailkeep/internal/event/document"
	"trailkeep/internal/event/eventtest"
	"trailkeep/internal/event/format"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/event/searchable"
)

func TestProvenanceNamesTheKeyOfEachField(t *testing.T) {
	for _, c := range []struct {
		fields     map[string]string
		line, want string
	}{
		{nil, `{"Message":"a Fail","target":"a Fail","user":{"id":"x@y"}}`,
			"format=application name=message user_login=user user_login=user.id resource_name=target outcome=message"},
		{nil, `{"event_name":"a","event_source":"s","user_id":"ann","user_name":"Ann","status":500}`,
			"format=native name=event_name service=event_source user_id=user_id user_login=user_name outcome=status channel=event_source login_in_user_id"},
		{nil, `{"logName":"projects/p/logs/x","protoPayload":{"methodName":"m"}}`,
			"format=google-cloud name=protopayload name=protopayload.methodname project_id=logname outcome=protopayload outcome=protopayload.methodname"},
		{map[string]string{"event_name": "É.what", "resource_id": "list.id", "outcome": "verdict"},
			`{"action":"other","É":{"what":"a"},"list":[{"id":"r"}],"verdict":"denied"}`,
			"format=application name=é name=é.what resource_id=list resource_id=list.id outcome=verdict"},
	} {
		stored, err := document.Decode(document.AppendCompact(nil, event.Record{Event: eventtest.ReadWith(t, normalise.Options{Fields: c.fields}, c.line)}))
		if err != nil {
			t.Fatal(err)
		}
		if got, want := searchable.Of(stored.Event).Tracer.Terms, strings.Fields(format.Traced+" "+c.want); !slices.Equal(got, want) {
			t.Errorf("%s\n got %q\nwant %q", c.line, got, want)
		}
	}
}
