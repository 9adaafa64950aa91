package storetest

import (
	_ "embed"
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	"trailkeep/internal/elasticsearch/estest"
	"trailkeep/internal/event/document"
)

// The release with format version 1 wrote these.
var (
	//go:embed testdata/mapping-v1.json
	version1Mapping []byte
	//go:embed testdata/documents-v1.jsonl
	version1Documents string
)

// InstallVersion1Template gives the cluster's new indices the mapping of format version 1.
func InstallVersion1Template(t testing.TB, c estest.Cluster) {
	t.Helper()
	installTemplate(t, c, json.RawMessage(version1Mapping), map[string]any{}, nil)
}

// WriteVersion1 stores some of the six documents of format version 1, as that release's agent does.
// The first three are of one day, and the others of the next.
func WriteVersion1(t testing.TB, c estest.Cluster, from, to int) (records Model) {
	t.Helper()
	for _, text := range strings.Split(version1Documents, "\n")[from:to] {
		record, err := document.Decode([]byte(text))
		if err != nil {
			t.Fatal(err)
		}
		path := "/" + record.Partition().Index(c.Prefix) + "/_create/" + record.Key() + "?refresh=true"
		c.Do(t, http.MethodPut, path, json.RawMessage(text), nil)
		records = append(records, record)
	}
	return records
}
