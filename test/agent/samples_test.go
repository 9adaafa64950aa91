//go:build linux

package agent

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"trailkeep/test/harness"
)

type understood = map[string]any

func dryRun(t *testing.T, path string) (records []understood) {
	t.Helper()
	for line := range strings.Lines(harness.Agent("--dry-run", path).Succeed(t).Stdout) {
		records = append(records, decode[understood](t, line))
	}
	return records
}

// Each log among the public samples has its number of records, and the fields of the first.
var samples = map[string]struct {
	records int
	first   string
}{
	"kakaocloud/docs-example.json":                 {1, "2026-04-17T05:21:06.963Z|project|Get Widget Catalog List|Console|-|-|347ab7e602db4a6cb7366be4f39d45fc|165.85.218.89"},
	"aws-cloudtrail/docs-start-instances.json":     {1, "2014-03-06T21:22:54Z|project|StartInstances|ec2.amazonaws.com|success|Alice|123456789012|205.251.233.176"},
	"aws-cloudtrail/docs-update-trail-error.json":  {1, "2016-07-14T19:15:45Z|project|UpdateTrail|cloudtrail.amazonaws.com|failure|Alice|123456789012|205.251.233.182"},
	"aws-cloudtrail/lambda-promtail.json.gz":       {2, "2023-05-19T07:44:30Z|project|AssumeRole|sts.amazonaws.com|success|ec2.amazonaws.com|123456789|ec2.amazonaws.com"},
	"kubernetes-audit/audit2rbac-demo.log":         {37, "2017-09-11T19:55:05Z|project|list|Kubernetes|failure|system:admin|default|::1"},
	"gcp-audit/monitoring-create-time-series.json": {1, "2021-11-25T21:56:00.276607Z|project|google.monitoring.v3.MetricService.CreateTimeSeries|monitoring.googleapis.com|success|robot@test-project.iam.gserviceaccount.com|test-project|2620:15c:0:200:1a75:e914:115b:e970"},
	"github-audit/go-github-org.json":              {1, "2021-03-07T00:35:08.538Z|organization|workflows.completed_workflow_run|GitHub|success|testactor|-|10.0.0.1"},
	"docker-json/fluent-bit-nested-json.log":       {1, "2019-04-01T17:58:33.598656444Z|organization|-|-|-|-|-|-"},
	"cri/openshift-raw-container.log":              {1, "rejected: linux/amd64, go1.20.12 X:strictfipsruntime,"},
}

func TestEveryPublicSampleIsReadRight(t *testing.T) {
	root := harness.Sample(t, ".")
	paths, _ := filepath.Glob(filepath.Join(root, "*", "*"))
	for _, path := range paths {
		name, _ := filepath.Rel(root, path)
		if filepath.Ext(name) == ".tsv" {
			continue
		}
		t.Run(name, func(t *testing.T) {
			// As an old file: the last line of a fresh one may still be waiting for its rest.
			text, err := os.ReadFile(path)
			old, then := filepath.Join(t.TempDir(), "sample"), time.Now().Add(-48*time.Hour)
			if err != nil || os.WriteFile(old, text, 0o600) != nil || os.Chtimes(old, then, then) != nil {
				t.Fatal("cannot copy the sample")
			}
			records, want := dryRun(t, old), samples[name]
			if len(records) != want.records || len(records) == 0 || summary(records[0]) != want.first {
				t.Fatalf("got %d records, the first %s\nwant %d, the first %s", len(records), summary(records[0]), want.records, want.first)
			}
			for _, r := range records[1:] {
				if r["name"] == nil || r["user_login"] == nil || r["outcome"] == nil || r["time_estimated"] != nil {
					t.Errorf("got %s", summary(r))
				}
			}
		})
	}
}

func summary(r understood) string {
	if r["rejected"] != nil {
		return fmt.Sprint("rejected: ", r["text"])
	}
	var fields []string
	for _, key := range []string{"time", "type", "name", "service", "outcome", "user_login", "project_id", "source_ip"} {
		fields = append(fields, strings.Replace(fmt.Sprint(r[key]), "<nil>", "-", 1))
	}
	return strings.Join(fields, "|")
}
