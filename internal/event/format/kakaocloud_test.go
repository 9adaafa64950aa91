package format_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"trailkeep/internal/event"
	"trailkeep/internal/event/eventtest"
)

func TestTypesAgreeWithThePublishedCatalog(t *testing.T) {
	want := map[string]event.Type{}
	for line := range strings.Lines(publicSample(t, "kakaocloud/event-catalog.tsv")) {
		columns := strings.Split(strings.TrimSpace(line), "\t")
		if scope, name := event.Type(columns[0]), columns[3]; scope != "scope" && want[name] != event.TypeProject {
			want[name] = scope
		}
	}
	if len(want) < 400 {
		t.Fatalf("only %d names", len(want))
	}
	for name, scope := range want {
		if got := eventtest.Read(t, `{"event_source":"Console","project_id":"p","event_name":"`+name+`"}`).Type; got != scope {
			t.Errorf("%s: %s, want %s", name, got, scope)
		}
	}
}

func publicSample(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("..", "..", "..", "..", "shared", "samples", name))
	if err != nil {
		t.Skipf("the public samples are not beside the checkout: %v", err)
	}
	return string(text)
}
