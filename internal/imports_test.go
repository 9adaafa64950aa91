package internal_test

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

// layers is from the bottom up. A package imports only from its own layer and those below.
// It belongs to the longest path that it lies under.
var layers = [][]string{
	{"internal/base", "internal/config/configfile"},
	{"internal/event"},
	{"internal/search", "internal/input"},
	{"internal/auth"},
	{"internal/elasticsearch/bulk", "internal/elasticsearch/esconn", "internal/elasticsearch/estest"},
	{"agent", "internal/cli"},
	{"internal/store"},
	{"internal/archive"},
	{"internal/elasticsearch"},
	{"internal/alert"},
	{"internal/server"},
	{"internal/config"},
	{"graph"},
	{"gateway"},
	{"cmd"},
}

// apart lists what a package must not link, by any way.
var apart = map[string][]string{
	"cmd/trail-agent":                 {"internal/store", "modernc.org/sqlite", "github.com/99designs/gqlgen/graphql", "github.com/minio/minio-go/v7"},
	"gateway":                         {"internal/store/embedded"},
	"internal/archive":                {"internal/store/embedded", "internal/store/elastic"},
	"internal/archive/verify":         {"internal/archive"},
	"internal/archive/load":           {"internal/archive"},
	"internal/archive/search":         {"internal/archive"},
	"internal/store/embedded/segment": {"database/sql"},
}

func layerOf(path string) int {
	layer, longest := -1, 0
	for i, folders := range layers {
		for _, folder := range folders {
			if len(folder) > longest && strings.HasPrefix(path+"/", folder+"/") {
				layer, longest = i, len(folder)
			}
		}
	}
	return layer
}

func TestImportsRunOneWay(t *testing.T) {
	const template = `{{if .GoFiles}}{{.ImportPath}};{{join .Imports " "}};{{join .Deps " "}}{{end}}`
	listed, err := exec.Command("go", "list", "-f", template, "../...").Output()
	if err != nil {
		t.Fatal(err)
	}
	checked := 0
	for line := range strings.Lines(string(listed)) {
		columns := strings.Split(line, ";")
		name := strings.TrimPrefix(columns[0], "trailkeep/")
		if layerOf(name) < 0 {
			t.Errorf("%s is in no layer", name)
		}
		for imported := range strings.FieldsSeq(columns[1]) {
			if own, ok := strings.CutPrefix(imported, "trailkeep/"); ok && layerOf(own) > layerOf(name) {
				t.Errorf("%s imports %s, which lies above it", name, own)
			}
		}
		linked := strings.Fields(strings.ReplaceAll(columns[2], "trailkeep/", ""))
		for _, forbidden := range apart[name] {
			if slices.Contains(linked, forbidden) {
				t.Errorf("%s links %s", name, forbidden)
			}
		}
		checked += min(len(apart[name]), 1)
	}
	if checked != len(apart) {
		t.Errorf("only %d of the %d packages in apart exist", checked, len(apart))
	}
}
