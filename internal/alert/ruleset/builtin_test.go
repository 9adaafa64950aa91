package ruleset

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"trailkeep/internal/alert"
	"trailkeep/internal/alert/rule"
	"trailkeep/internal/event"
	"trailkeep/internal/event/eventtest"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/search/filter"
)

// Events of each vendor, for fmt.Sprintf with a name and more members. TIME and # are filled in later.
const (
	aws        = `{"eventVersion":"1.08","eventTime":"TIME","awsRegion":"r","sourceIPAddress":"192.0.2.1","userIdentity":{"userName":"ann"},"eventName":%q%s}`
	google     = `{"logName":"x","timestamp":"TIME","protoPayload":{"authenticationInfo":{"principalEmail":"ann"},"methodName":%q%s}}`
	workspace  = `{"id":{"time":"TIME","applicationName":"login"},"actor":{"email":"ann"},"events":[{"name":%q%s}]}`
	azure      = `{"time":"TIME","resourceId":"r","category":"Write","caller":"ann","operationName":%q%s}`
	entra      = `{"activityDateTime":"TIME","activityDisplayName":%q%s}`
	signIn     = `{"createdDateTime":"TIME","userPrincipalName":"ann","appId":%q%s}`
	m365       = `{"CreationTime":"TIME","RecordType":1,"UserId":"ann","Operation":%q%s}`
	okta       = `{"published":"TIME","actor":{"alternateId":"ann"},"eventType":%q%s}`
	github     = `{"created_at":1767225600000,"org":"o","actor":"ann","action":%q%s}`
	kubernetes = `{"kind":"Event","apiVersion":"audit.k8s.io/v1","auditID":"#","stage":"ResponseComplete","requestReceivedTimestamp":"TIME","verb":%q%s}`
	native     = `{"event_time":"TIME","event_name":%q%s}`
)

// story is one event several times, a step apart.
type story struct {
	line   string
	times  int
	step   time.Duration
	source string
}

func once(vendor, name, more string) story { return repeat(1, vendor, name, more) }

func repeat(times int, vendor, name, more string) story {
	return story{line: fmt.Sprintf(vendor, name, more), times: times, step: time.Second, source: "host"}
}

func (s story) every(step time.Duration) story {
	s.step = step
	return s
}

func (s story) byGateway() story {
	s.source = event.GatewaySource
	return s
}

func (s story) fires(t *testing.T, r *rule.Rule) bool {
	detector := alert.NewDetector(nil)
	at := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	for i := range s.times {
		at = at.Add(s.step)
		line := strings.NewReplacer("TIME", at.Format(time.RFC3339), "#", strconv.Itoa(i)).Replace(s.line)
		e := eventtest.ReadWith(t, normalise.Options{}, line)
		e.Source = s.source
		if filter.Match(r.Where, e) {
			detector.Add(r, e)
		}
	}
	return len(detector.Alerts(at)) > 0
}

func TestEachBuiltinRuleFiresAndKeepsQuiet(t *testing.T) {
	const (
		denied      = `,"errorCode":"AccessDenied"`
		badPassword = `,"responseElements":{"ConsoleLogin":"Failure"}`
		failure     = `,"outcome":"failure"`
		ingestion   = `,"Parameters":[{"Name":"UnifiedAuditLogIngestionEnabled","Value":"%s"}]`
	)
	stories := map[string]struct{ firing, quiet []story }{
		"failed-sign-ins": {[]story{
			repeat(10, aws, "ConsoleLogin", badPassword), repeat(10, workspace, "login_failure", ""),
			repeat(10, signIn, "a", `,"status":{"errorCode":50126}`), repeat(10, m365, "UserLoginFailed", ""),
			repeat(10, okta, "user.session.start", `,"outcome":{"result":"FAILURE"}`),
			repeat(10, native, "Console Login", `,"user_name":"ann"`+failure),
		}, []story{
			repeat(9, aws, "ConsoleLogin", badPassword), repeat(10, aws, "ConsoleLogin", ""),
			repeat(10, aws, "ConsoleLogin", badPassword).every(2 * time.Minute), repeat(10, aws, "GetLoginProfile", denied),
		}},
		"password-spraying": {
			[]story{repeat(10, native, "login", `,"user_name":"u#","source_ip_address":"192.0.2.1:100#"`+failure)},
			[]story{repeat(10, aws, "ConsoleLogin", badPassword), repeat(10, native, "login", `,"user_name":"u#"`+failure)},
		},
		"role-granted": {[]story{
			once(aws, "AttachUserPolicy", ""), once(google, "SetIamPolicy", ""), once(workspace, "ASSIGN_ROLE", ""),
			once(azure, "MICROSOFT.AUTHORIZATION/ROLEASSIGNMENTS/WRITE", ""), once(entra, "Add member to role", ""),
			once(m365, "Add member to role.", ""), once(okta, "user.account.privilege.grant", ""), once(github, "org.update_member", ""),
			once(kubernetes, "create", `,"objectRef":{"resource":"clusterrolebindings"}`),
		}, []story{once(aws, "AttachUserPolicy", denied), once(google, "GetIamPolicy", ""), once(kubernetes, "get", `,"objectRef":{"resource":"rolebindings"}`)}},
		"access-key-created": {[]story{
			once(aws, "CreateAccessKey", ""), once(google, "google.iam.admin.v1.CreateServiceAccountKey", ""),
			once(entra, "Add service principal credentials", ""), once(okta, "system.api_token.create", ""), once(github, "public_key.create", ""),
		}, []story{once(aws, "CreateAccessKey", denied), once(aws, "ListAccessKeys", "")}},
		"logging-turned-off": {[]story{
			once(aws, "StopLogging", ""), once(google, "google.logging.v2.ConfigServiceV2.DeleteSink", ""),
			once(azure, "MICROSOFT.INSIGHTS/DIAGNOSTICSETTINGS/DELETE", ""), once(okta, "system.log_stream.lifecycle.delete", ""),
			once(m365, "Set-AdminAuditLogConfig", fmt.Sprintf(ingestion, "False")), once(github, "audit_log_streaming.destroy", ""),
		}, []story{once(aws, "StartLogging", ""), once(m365, "Set-AdminAuditLogConfig", fmt.Sprintf(ingestion, "True"))}},
		"mfa-turned-off": {[]story{
			once(aws, "DeactivateMFADevice", ""), once(workspace, "2sv_disable", ""), once(entra, "Disable Strong Authentication", ""),
			once(okta, "user.mfa.factor.deactivate", ""), once(github, "org.disable_two_factor_requirement", ""),
		}, []story{once(aws, "EnableMFADevice", "")}},
		"mass-deletion": {
			[]story{repeat(50, aws, "DeleteBucket", ""), repeat(50, m365, "FileDeleted", ""), repeat(50, kubernetes, "delete", `,"user":{"username":"ann"}`)},
			[]story{repeat(49, aws, "DeleteBucket", ""), repeat(50, kubernetes, "delete", `,"user":{"username":"system:node:a"}`)},
		},
		"new-region": {
			[]story{repeat(2, native, "Instance Create", `,"user_name":"ann","region":"r#"`).every(8 * event.Day)},
			[]story{
				repeat(2, native, "Instance Create", `,"user_name":"ann","region":"r#"`), repeat(2, aws, "CreateBucket", "").every(8 * event.Day),
				repeat(2, native, "Instance List", `,"user_name":"ann","region":"r#"`).every(8 * event.Day),
			},
		},
		"many-actions-denied": {
			[]story{repeat(10, aws, "Get#", denied), repeat(10, google, "get#", `,"status":{"code":7}`)},
			[]story{repeat(10, aws, "GetObject", denied), repeat(10, aws, "Get#", `,"errorCode":"NoSuchKey"`)},
		},
		"aws-root-used": {
			[]story{once(aws, "ConsoleLogin", `,"userIdentity":{"type":"Root"}`)},
			[]story{once(aws, "ConsoleLogin", ""), once(aws, "Get", `,"userIdentity":{"type":"Root","invokedBy":"s3.amazonaws.com"}`)},
		},
		"trail-reads-refused": {
			[]story{repeat(10, native, "Request Refuse", "").byGateway(), repeat(10, native, "Health Get", `,"error_code":"FORBIDDEN"`).byGateway()},
			[]story{repeat(10, native, "Request Refuse", ""), repeat(10, native, "Events Search", "").byGateway()},
		},
		"trail-reads-unrecorded": {[]story{once(native, "Read Events Lose", "").byGateway()}, []story{once(native, "Read Events Lose", "")}},
		"trail-health":           {[]story{once(native, "Health Problem", "").byGateway()}, []story{once(native, "Health Problem", "")}},
		"source-silent": {
			[]story{repeat(2, native, "a", "").every(25 * time.Hour)},
			[]story{repeat(3, native, "a", "").every(23 * time.Hour), repeat(2, native, "a", "").every(25 * time.Hour).byGateway()},
		},
	}

	set, err := Load([]string{Builtin})
	if err != nil || len(set.Rules) != len(stories) {
		t.Fatalf("%d rules for %d stories: %v", len(set.Rules), len(stories), err)
	}
	for _, r := range set.Rules {
		if stories[r.ID].firing == nil || stories[r.ID].quiet == nil {
			t.Errorf("%s lacks a story", r.ID)
		}
		for want, all := range map[bool][]story{true: stories[r.ID].firing, false: stories[r.ID].quiet} {
			for _, s := range all {
				if s.fires(t, r) != want {
					t.Errorf("%s: want %t for %+v", r.ID, want, s)
				}
			}
		}
	}
}
