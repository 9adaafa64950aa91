// Package sigma holds trail detect against pySigma.
package sigma

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"trailkeep/test/harness"
)

func TestCloudTrailRulesMatchAsUnderPySigma(t *testing.T) {
	checkout, python := os.Getenv("TRAIL_TEST_SIGMAHQ"), os.Getenv("TRAIL_TEST_PYSIGMA")
	log := os.Getenv("TRAIL_TEST_CLOUDTRAIL")
	if checkout == "" || python == "" || log == "" {
		t.Skip("set TRAIL_TEST_SIGMAHQ to a checkout of SigmaHQ/sigma, TRAIL_TEST_PYSIGMA to a Python that has " +
			"pysigma and pysigma-backend-sqlite, and TRAIL_TEST_CLOUDTRAIL to a .jsonl.gz of CloudTrail events")
	}

	rules := filepath.Join(checkout, "rules/cloud/aws/cloudtrail")
	made := filepath.Join(t.TempDir(), "made.jsonl")

	reference := exec.Command(python, "reference.py", rules, log, made)
	reference.Stderr = os.Stderr
	output, err := reference.Output()
	if err != nil {
		t.Fatal(err)
	}
	var want map[string][]string
	if err := json.Unmarshal(output, &want); err != nil {
		t.Fatal(err)
	}

	result := harness.Trail("detect", "--rules", rules, log, made).Succeed(t)
	if strings.Contains(result.Stderr, "skipped") {
		t.Error(result.Stderr)
	}
	got := map[string][]string{}
	for line := range strings.Lines(result.Stdout) {
		var finding struct {
			Rule  string
			Event struct{ EventID string }
		}
		if err := json.Unmarshal([]byte(line), &finding); err != nil {
			t.Fatal(err)
		}
		got[finding.Rule] = append(got[finding.Rule], finding.Event.EventID)
	}

	fired, inLog, all := 0, 0, 0
	for id, events := range want {
		slices.Sort(got[id])
		if !slices.Equal(got[id], events) {
			t.Errorf("rule %s matches %v, and under pySigma %v", id, got[id], events)
		}
		if len(events) == 0 {
			t.Errorf("rule %s matches none of the events that were made for it", id)
		}
		all += len(events)
		events = slices.DeleteFunc(events, func(id string) bool { return strings.HasPrefix(id, "made-") })
		fired += min(len(events), 1)
		inLog += len(events)
	}
	if inLog == 0 {
		t.Error("no rule fired on the real log")
	}
	t.Logf("of %d rules, %d fire on the real log, %d times; %d more matches are of made events",
		len(want), fired, inLog, all-inLog)
}
