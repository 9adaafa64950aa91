package gateway_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"trailkeep/internal/auth/access"
	"trailkeep/internal/store"
)

// awsCall writes a CloudTrail event of the account p. Dotted paths and values follow in turn.
func awsCall(name string, age time.Duration, more ...any) string {
	fields := object{"eventVersion": "1.08", "eventTime": time.Now().Add(-age), "eventName": name, "eventSource": "s3.amazonaws.com",
		"awsRegion": "eu-west-1", "recipientAccountId": "p", "requestID": fmt.Sprint(name, age), "readOnly": strings.HasPrefix(name, "Get"),
		"userIdentity": object{"type": "IAMUser", "userName": "ann"}}
	for i := 0; i < len(more); i += 2 {
		nest(fields, more[i].(string), more[i+1])
	}
	return encode(fields)
}

func (tr *trail) changes() (all []string) {
	tr.t.Helper()
	var got struct {
		Events struct {
			Nodes []struct {
				Resource struct {
					Changes []struct {
						Key           string
						Before, After any
					}
				}
			}
		}
	}
	tr.ask(everyProject, `{ events(first: 200, order: OLDEST_FIRST) { nodes { resource { changes { key before after } } } } }`).into(tr.t, &got)
	for _, node := range got.Events.Nodes {
		var changes []string
		for _, c := range node.Resource.Changes {
			changes = append(changes, fmt.Sprintf("%s: %v > %v", strings.TrimPrefix(c.Key, "requestParameters."), c.Before, c.After))
		}
		all = append(all, strings.ReplaceAll(strings.Join(changes, ", "), "<nil>", "-"))
	}
	return all
}

func TestChangesOfAVendorsEventsAreTrue(t *testing.T) {
	type step struct {
		name, parameters, want string
	}
	steps := []step{
		{"PutBucketPolicy", "bucketPolicy=A", "bucketPolicy: - > A"},
		{"GetBucketPolicy", "bucketPolicy=read", ""},
		{"PutBucketPolicy!", "bucketPolicy=denied", ""},
		{"PutBucketPolicy", "bucketPolicy=B", "bucketPolicy: A > B"},
		{"PutBucketPolicy", "bucketPolicy=B", ""},
		{"DeleteBucketPolicy", "mode=now", ""},
		{"PutBucketPolicy", "bucketPolicy=B", "bucketPolicy: - > B"},

		{"CreateRole", "description=one", "description: - > one"},
		{"PutRolePolicy", "policyDocument=A policyName=first", "policyDocument: - > A, policyName: - > first"},
		{"UpdateAssumeRolePolicy", "policyDocument=T", "policyDocument: - > T"},
		{"AttachRolePolicy", "policyArn=x", "policyArn: - > x"},
		{"AttachRolePolicy", "policyArn=y", "policyArn: - > y"},
		{"DetachRolePolicy", "policyArn=x", "policyArn: x > -"},
		{"UpdateInstanceAssociation", "instanceId=a status=ok", "instanceId: - > a, status: - > ok"},
		{"UpdateInstanceAssociation", "instanceId=b status=late", "instanceId: - > b, status: - > late"},
	}
	// So many other policies of the role lie between that every round of the search is needed.
	for i := range 20 {
		steps = append(steps, step{"PutRolePolicy", fmt.Sprint("policyDocument=O policyName=n", i), fmt.Sprint("policyDocument: - > O, policyName: - > n", i)})
	}
	steps = append(steps,
		step{"PutRolePolicy", "policyDocument=B policyName=first", "policyDocument: A > B"},
		step{"UpdateRole", "description=two", "description: one > two"})

	var lines, want []string
	for i, s := range steps {
		name, failed := strings.CutSuffix(s.name, "!")
		more := []any{"resources", []any{object{"ARN": "arn:aws:s3:::ledger", "type": "AWS::S3::Bucket"}}}
		for parameter := range strings.FieldsSeq(s.parameters) {
			key, value, _ := strings.Cut(parameter, "=")
			more = append(more, "requestParameters."+key, value)
		}
		// Neither a missing response nor that of a removal is a change.
		switch name {
		case "CreateRole":
			more = append(more, "responseElements.requestId", "1")
		case "DetachRolePolicy":
			more = append(more, "responseElements.state", "detaching")
		default:
			more = append(more, "responseElements", nil)
		}
		if failed {
			more = append(more, "errorCode", "AccessDenied")
		}
		lines = append(lines, awsCall(name, time.Duration(len(steps)-i)*time.Minute, more...))
		want = append(want, s.want)
	}
	onBoth(t, func(t *testing.T, tr *trail) {
		tr.put(lines...)
		if diff := cmp.Diff(want, tr.changes()); diff != "" {
			t.Error(diff)
		}
	})
}

func TestAWrappersMembersAreNoChanges(t *testing.T) {
	tr := embedded(t)
	lines := []string{line("x", time.Hour, "project_id", "p", "resource_id", "1", "size", 1)}
	for i := range 20 {
		lines = append(lines, line("x", time.Duration(30-i)*time.Minute, "project_id", "p", "resource_id", "1"))
	}
	all := records(t, "acme", append(lines, line("x", 0, "project_id", "p", "resource_id", "1", "size", 2))...)
	for i, r := range all[1:21] {
		r.Event.Wrapper = fmt.Sprintf(`{"size":%d}`, 100+i)
	}
	tr.backend.MustWrite(t, store.Stored, all...)
	want := slices.Concat([]string{"size: - > 1"}, make([]string, 20), []string{"size: 1 > 2"})
	if diff := cmp.Diff(want, tr.changes()); diff != "" {
		t.Error(diff)
	}
}

func TestTemporaryCredentialsLeadToTheirIssuer(t *testing.T) {
	const used, issued = "userIdentity.accessKeyId", "responseElements.credentials.accessKeyId"
	inRole := func(name string, age time.Duration, key string, more ...any) string {
		return awsCall(name, age, append(more, "userIdentity", object{"type": "AssumedRole", "arn": "arn:aws:sts::1:assumed-role/admin/s"}, used, key)...)
	}
	onBoth(t, func(t *testing.T, tr *trail) {
		tr.put(
			awsCall("AssumeRole", 9*time.Hour, issued, "ASIA1", "recipientAccountId", "q"),
			inRole("AssumeRole", 8*time.Hour, "ASIA1", issued, "ASIA2"),
			inRole("Chained", 7*time.Hour, "ASIA2"),
			inRole("Early", 6*time.Hour, "ASIA3"),
			awsCall("Late", 5*time.Hour, issued, "ASIA3"),
			awsCall("Repeats", 4*time.Hour, issued, "ASIA2", "userIdentity.userName", "eve"))
		const chain = `{ events(filter: {names: ["Chained", "Early"]}) { nodes { issuedBy { name issuedBy { user { login } } } } } }`
		const nothing = `{"events":{"nodes":[{"issuedBy":null},{"issuedBy":null}]}}`
		tr.ask(member(roles{"*": access.ProjectAdmin}), chain).
			is(t, `{"events":{"nodes":[{"issuedBy":null},{"issuedBy":{"name":"AssumeRole","issuedBy":{"user":{"login":"ann"}}}}]}}`)
		tr.ask(member(roles{"p": access.ProjectAdmin}), chain).
			is(t, `{"events":{"nodes":[{"issuedBy":null},{"issuedBy":{"name":"AssumeRole","issuedBy":null}}]}}`)
		tr.ask(member(roles{"*": access.ProjectMember}), chain).is(t, nothing)
		tr.ask(member(roles{"*": access.ProjectReader}), chain).is(t, nothing)

		tr.backend.searches.Store(0)
		tr.ask(member(roles{"*": access.ProjectAdmin}), `query Batched { events { nodes { issuedBy { id } } } }`).into(t, new(any))
		if made := tr.backend.searches.Load(); made != 2 {
			t.Errorf("%d requests to the store, want one for the page and one for its issuers", made)
		}
		eventually(t, "the read is recorded once", func() bool {
			tr.backend.Settle()
			recorded := tr.ask(auditor, `{ events(filter: {query: "operation:Batched path:events.nodes.issuedBy"}) { totalCount } }`)
			return string(recorded.Data) == `{"events":{"totalCount":1}}`
		})
	}, policy(access.Policy{
		"attributes." + used:   {access.ProjectAdmin, access.ProjectReader},
		"attributes." + issued: {access.ProjectAdmin, access.ProjectMember},
	}))
}

func TestAttributesByKey(t *testing.T) {
	tr := embedded(t, policy(access.Policy{"attributes.tags.owner": nil}))
	tr.put(line("x", 0, "project_id", "p", "tags", object{"owner": "kim", "team": "core"}, "disks", []any{object{"size": 1}, object{"size": 2}}))
	const query = `query($keys: [String!]) { events { nodes { resource { attributes(keys: $keys) { key value } } } } }`
	tr.ask(everyProject, query, object{"keys": []string{"disks.size", "absent", "tags.owner", "tags"}}).is(t,
		`{"events":{"nodes":[{"resource":{"attributes":[{"key":"disks.size","value":[1,2]},{"key":"tags","value":{"team":"core"}}]}}]}}`)
	tr.ask(everyProject, query, object{"keys": make([]string, 21)}).fails(t, "LIMIT_EXCEEDED", "keys")
}

func TestARequestThatIsGivenUpEndsInTheStore(t *testing.T) {
	tr := embedded(t)
	for _, fields := range []string{"nodes { id }", "totalCount"} {
		ctx, abort := context.WithCancel(t.Context())
		ended := make(chan error, 1)
		var first sync.Once
		tr.backend.setHook(func(inStore context.Context, method string) error {
			if method != "Write" && method != "Ready" && method != "Arrivals" {
				first.Do(func() {
					abort()
					<-inStore.Done()
					ended <- context.Cause(inStore)
				})
			}
			return inStore.Err()
		})
		body := strings.NewReader(encode(operation(`{ events { ` + fields + ` } }`)))
		request, err := http.NewRequestWithContext(ctx, http.MethodPost, tr.url+"/graphql", body)
		must(t, err)
		request.Header.Set("Content-Type", "application/json")
		request.Header.Set("Authorization", "Bearer "+tr.token(auditor))
		if response, err := tr.client.Do(request); err == nil {
			response.Body.Close()
			t.Fatalf("%s: the request was answered", fields)
		}
		// The query's timeout would end it too, but for another cause.
		if cause := <-ended; !errors.Is(cause, context.Canceled) {
			t.Errorf("%s: the store's context ended by %v", fields, cause)
		}
	}
}

func TestAVendorsEventsWithAndWithoutTheIDShareAHistory(t *testing.T) {
	role := func(arn string) []any {
		return []any{"resources", []any{object{"ARN": "arn:aws:iam::p:role/" + arn, "type": "AWS::IAM::Role"}}}
	}
	onBoth(t, func(t *testing.T, tr *trail) {
		tr.put(awsCall("CreateRole", 4*time.Minute, "eventSource", "iam.amazonaws.com", "requestParameters.roleName", "deploy"),
			awsCall("AssumeRole", 3*time.Minute, role("deploy")...),
			awsCall("AssumeRole", 2*time.Minute, role("other")...))
		var got struct {
			Events struct {
				Nodes []struct {
					Resource struct{ History struct{ TotalCount int } }
				}
			}
		}
		tr.ask(everyProject, `{ events(order: OLDEST_FIRST) { nodes { resource { history { totalCount } } } } }`).into(t, &got)
		if counts := fmt.Sprint(got.Events.Nodes); counts != "[{{{2}}} {{{2}}} {{{1}}}]" {
			t.Errorf("the histories have %s events", counts)
		}
	})
}
