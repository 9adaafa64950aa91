package harness

import (
	"bufio"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// VariedEvents writes a log of made-up events in CloudTrail's format, and gives its path. Their times rise
// evenly over 89 days and end now. They come in sessions of one user each, and have some hundred
// actions, each with keys of its own.
func VariedEvents(t testing.TB, count int) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "varied.jsonl")
	file, err := os.Create(path)
	if err != nil {
		t.Fatal(err)
	}
	out := bufio.NewWriterSize(file, 1<<20)
	v := variety{Rand: rand.New(rand.NewPCG(1, 1))}
	const span = 89 * 24 * time.Hour
	start := time.Now().Add(-span).UTC()
	var sessions [8]session
	for i := range count {
		s := &sessions[v.IntN(len(sessions))]
		if s.left == 0 {
			*s = v.session()
		}
		s.left--
		fmt.Fprintln(out, v.event(s, start.Add(span/time.Duration(count)*time.Duration(i))))
	}
	// Left unsynced, the file would be written out during a measurement.
	if err := errors.Join(out.Flush(), file.Sync(), file.Close()); err != nil {
		t.Fatal(err)
	}
	return path
}

type variety struct{ *rand.Rand }

type session struct {
	user, service, left int
	key, instance       string
}

var (
	services = strings.Fields("ec2 s3 iam kms ssm lambda rds sts secretsmanager cloudtrail")
	verbs    = strings.Fields("Describe Describe Get Get List Create Delete Put")
	nouns    = strings.Fields("Instance Bucket Role Key Parameter Function Snapshot Policy Volume Tag Secret Trail")
	agents   = []string{
		"aws-cli/2.13.5 Python/3.11.4 Linux/6.1 exe/x86_64 prompt/off",
		"APN/1.0 HashiCorp/1.0 Terraform/1.5.4 terraform-provider-aws/5.10.0 " +
			"aws-sdk-go/1.44.309 (go1.20.6; linux; amd64)",
		"Mozilla/5.0 (X11; Linux x86_64; rv:115.0) Gecko/20100101 Firefox/115.0",
	}
)

func (v variety) session() session {
	share := v.Float64()
	return session{
		user: int(5000 * share * share * share), service: v.IntN(len(services)), left: 5 + v.IntN(95),
		key: fmt.Sprintf("KEY%013X", v.Uint64()>>12), instance: fmt.Sprintf("i-0%016x", v.Uint64()),
	}
}

func (v variety) uuid() string {
	a, b := v.Uint64(), v.Uint64()
	return fmt.Sprintf("%08x-%04x-%04x-%04x-%012x", a>>32, a>>16&0xffff, a&0xffff, b>>48, b&(1<<48-1))
}

func (v variety) event(s *session, at time.Time) string {
	verb, noun := v.IntN(len(verbs)), v.IntN(len(nouns))
	thing := strings.ToLower(nouns[noun])
	reads := verb < 5
	request := fmt.Sprintf(`{"%sName":"app-%d-%[1]s","instanceId":%[3]q,"maxResults":%d,`+
		`"filterSet":{"items":[{"name":"%[1]s-state"}]}}`,
		thing, s.user, s.instance, 10*(1+verb))
	response := "null"
	if !reads {
		response = fmt.Sprintf(`{"%s":{"id":"%[1]s-%08x","state":"pending",`+
			`"tagSet":[{"key":"team","value":"team-%d"}]},"_return":true}`,
			thing, v.Uint32(), s.user%40)
	}
	failure := ""
	if v.IntN(12) == 0 {
		failure = fmt.Sprintf(`"errorCode":"AccessDenied","errorMessage":"user-%d may not use this %s",`, s.user, thing)
	}
	account := 100000000000 + s.user%50*7919
	return fmt.Sprintf(`{"eventVersion":"1.08","userIdentity":{"type":"IAMUser","principalId":"USER%012d",`+
		`"arn":"arn:aws:iam::%d:user/user-%d","accountId":"%[2]d","accessKeyId":%[4]q,"userName":"user-%[3]d"},`+
		`"eventTime":%[5]q,"eventSource":"%s.amazonaws.com","eventName":"%s%s","awsRegion":"eu-west-1",`+
		`"sourceIPAddress":"10.%d.%d.1","userAgent":%q,%s"requestParameters":%s,"responseElements":%s,`+
		`"requestID":%q,"eventID":%q,"readOnly":%t,"eventType":"AwsApiCall","managementEvent":true,`+
		`"recipientAccountId":"%[2]d","eventCategory":"Management","tlsDetails":{"tlsVersion":"TLSv1.3",`+
		`"cipherSuite":"TLS_AES_128_GCM_SHA256","clientProvidedHostHeader":"%[6]s.eu-west-1.amazonaws.com"}}`,
		s.user, account, s.user, s.key, at.Format(time.RFC3339), services[s.service], verbs[verb], nouns[noun],
		s.user%200, s.user/200, agents[s.user%len(agents)], failure, request, response, v.uuid(), v.uuid(), reads)
}
