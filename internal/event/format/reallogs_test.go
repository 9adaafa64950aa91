package format_test

import (
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"trailkeep/internal/event"
	"trailkeep/internal/event/eventtest"
	"trailkeep/internal/event/format"
	"trailkeep/internal/event/normalise"
)

func TestARealTrailNamesItsResourcesAndIssuers(t *testing.T) {
	file, err := os.Open(filepath.Join("..", "..", "..", "..", "shared", "real-logs", "attack-simulation.jsonl.gz"))
	if err != nil {
		t.Skipf("the public samples are not beside the checkout: %v", err)
	}
	defer file.Close()
	unpacked, err := gzip.NewReader(file)
	if err != nil {
		t.Fatal(err)
	}
	text, err := io.ReadAll(unpacked)
	if err != nil {
		t.Fatal(err)
	}
	records := eventtest.ReadAll(t, normalise.Options{}, "f", strings.Split(strings.TrimSpace(string(text)), "\n")...)

	issued := map[string]bool{}
	for _, r := range records {
		issued[string(r.Event.Attribute("responseElements.credentials.accessKeyId", nil))] = true
	}
	var changes, withResource, traced int
	for _, r := range records {
		e := r.Event
		if e.Effect == event.EffectChange {
			changes++
		}
		if e.Effect == event.EffectChange && e.ResourceName != "" {
			withResource++
		}
		if _, value, _ := format.Issuer(e); issued[`"`+value+`"`] && strings.Contains(e.UserLogin, ":assumed-role/") {
			traced++
		}
	}
	t.Logf("%d of %d changes name their resource, and %d sessions' events lead to their issuer", withResource, changes, traced)
	if changes != 574 || withResource*100 < changes*85 || traced != 70 {
		t.Fail()
	}
}
