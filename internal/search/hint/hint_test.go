package hint

import (
	"slices"
	"strings"
	"testing"
)

func TestForTextCorrectsAQuery(t *testing.T) {
	for text, want := range map[string]string{
		`user:"CORP\tom baker"`:            `user:"CORP\\tom baker"`,
		`path:"C:\temp\new \"a\" \\t" x\t`: `path:"C:\\temp\\new \"a\" \\t" x\t`,
		`status>=500`:                      `status:>=500`,
		`é (status> 499 OR x)`:             `é (status:>499 OR x)`,
		`-size<1.5`:                        `-size:<1.5`,
		`id>5`:                             `"id":>5`,
		`time>=2026-12-01`:                 `time:>=2026-12-01`,
		`team = "a b"`:                     `team:"a b"`,
		`team!=core`:                       `-team:core`,

		// These are as they should be, or cannot be corrected.
		`user:CORP\tom`: "", `"C:\\temp"`: "", `status >= 500`: "", `status:>=500`: "", `"status>=500"`: "",
		`note:(a=b OR c)`: "", `note:a=b`: "", `a>b`: "", ``: "",
	} {
		var got []string
		for _, h := range ForText(text) {
			got = append(got, h.Query)
		}
		if strings.Join(got, " | ") != want || want == "" && got != nil {
			t.Errorf("%s: got %q, want %s", text, got, want)
		}
	}
}

func TestNearest(t *testing.T) {
	keys := strings.Fields(`eventSource userIdentity.arn resources.ARN requestParameters.bucketName tags.team id x`)
	keys = append(keys, "cost centre")
	for key, want := range map[string][]string{
		"event_source":      {"eventSource"},
		"evntSourse":        {"eventSource"},
		"arn":               {"userIdentity.arn", "resources.ARN"},
		"useridentty.arn":   {"userIdentity.arn"},
		"bucket_name":       {"requestParameters.bucketName"},
		"request.bucktName": {"requestParameters.bucketName"},
		"labels.team":       {"tags.team"},
		"costcentre":        {`"cost centre"`},
		"usr":               {"user"},
		"regino":            {"region"},
		"outcom":            {"outcome"},
		"y":                 nil,
		"colour":            nil,
	} {
		if got := nearest(key, candidates(keys, true)); !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", key, got, want)
		}
	}
}
