package format_test

import (
	"testing"

	"trailkeep/internal/event"
)

func TestGoogleCloud(t *testing.T) {
	check(t, map[string]example{
		"Google Cloud": {
			line: `{"insertId":"g1","logName":"projects/shop/logs/x","timestamp":` + at + `,"protoPayload":{"methodName":"v1.delete","serviceName":"compute",
				"status":{"code":7},"authenticationInfo":{"principalEmail":"a@example.com"}}}`,
			want: event.Event{Type: event.TypeProject, SourceID: "g1", Name: "v1.delete", Service: "compute", Channel: event.ChannelOpenAPI, Outcome: event.OutcomeFailure,
				ProjectID: "shop", Effect: event.EffectChange, UserLogin: "a@example.com"},
			attributes: map[string]string{"logName": `"projects/shop/logs/x"`, "protoPayload.status.code": "7"},
		},
	})
}

func init() {
	addSamples("google-cloud", []sample{
		{
			about: "a failed sign-in",
			line: `{"logName":"organizations/1/logs/x","timestamp":"2026-12-18T05:00:00Z","protoPayload":{"methodName":"google.login.LoginService.loginFailure",
				"authenticationInfo":{"principalEmail":"ann@example.com","principalSubject":"user:ann@example.com"}}}`,
			want: `name=google.login.LoginService.loginFailure; channel=openapi; outcome=failure; user_login=ann@example.com`,
		},
		{
			about: "a service account that a person uses",
			line: `{"logName":"projects/shop/logs/x","timestamp":"2026-12-18T05:00:00Z","protoPayload":{"methodName":"AccessSecretVersion","authorizationInfo":[{"permissionType":"DATA_READ"}],
				"authenticationInfo":{"principalEmail":"ci@example.com","serviceAccountDelegationInfo":[{"firstPartyPrincipal":{"principalEmail":"ann@example.com"}}]}}}`,
			want: `name=AccessSecretVersion; channel=openapi; outcome=success; effect=read; project_id=shop; user_login=ci@example.com; user_alias=ann@example.com`,
		},
	})
}
