package archive

import (
	"bytes"
	"database/sql"
	"encoding/json"
	"net/http"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/zstd"

	"trailkeep/internal/base/tooltest"
	"trailkeep/internal/event"
	"trailkeep/internal/store/embedded"
	"trailkeep/test/harness"
)

func TestVerifyNamesEachHarmWithTheArchiveAlone(t *testing.T) {
	everywhere(t, func(t *trail) {
		for range 2 {
			t.storeAgo(0, lines(2, 0)...)
			t.archive()
		}
		checkpoint := regexp.MustCompile(`Checkpoint: (\S+)`).FindStringSubmatch(t.archive())[1]
		verify := t.auditor("verify", "--public-key", t.publicKey())
		files, manifests := t.names("/trail/"), t.names("/manifests/")
		for _, name := range []string{files[0], manifests[1], manifests[2]} {
			data := t.place.read(name)
			flipped := slices.Clone(data)
			flipped[len(data)/2] ^= 1
			t.place.write(name, flipped)
			t.wantFailure(verify, "changed        "+name)
			t.place.remove(name)
			t.wantFailure(verify, "removed        "+name)
			t.place.write(name, data)
		}
		added := path.Dir(files[0]) + "/extra.jsonl.gz"
		t.place.write(added, t.place.read(files[0]))
		t.wantFailure(verify, "added          "+added)
		t.place.remove(added)

		verify.Args = append(verify.Args, "--checkpoint", checkpoint)
		if out := verify.Succeed(t).Stdout; !strings.Contains(out, "Manifests: 3. Files: 2. Records: 4.") || !strings.Contains(out, checkpoint) {
			t.Error(out)
		}
	})
}

// tamper edits a stored event behind the product's back, or deletes it if there is no new name.
func (t *trail) tamper(id, name, newName string) {
	if c := t.store.Cluster; c != nil {
		at, _ := event.TimeOfID(id)
		document := "/" + event.Partition{Kind: event.KindEvents, Day: event.DayOf(at)}.Index(c.Prefix) + "/_doc/" + id + ".acme"
		var stored struct {
			Source json.RawMessage `json:"_source"`
		}
		if c.Do(t, http.MethodGet, document, nil, &stored); newName == "" {
			c.Do(t, http.MethodDelete, document, nil, nil)
		} else {
			c.Do(t, http.MethodPut, document, json.RawMessage(bytes.ReplaceAll(stored.Source, []byte(name), []byte(newName))), nil)
		}
		t.refresh()
		return
	}
	db := must(sql.Open("sqlite", filepath.Join(t.store.DataDir, embedded.FileName)))
	defer db.Close()
	var chunk int64
	var frame []byte
	at, _ := event.TimeOfID(id)
	partition := event.Partition{Kind: event.KindEvents, Day: event.DayOf(at)}.String()
	t.check(db.QueryRow(`SELECT id, data FROM chunks WHERE partition = ?`, partition).Scan(&chunk, &frame))
	if newName == "" {
		// Each event of the test has a day of its own, so this takes it out of the index too.
		must(db.Exec(`DELETE FROM chunks WHERE id = ?1; DELETE FROM segments WHERE partition = ?2; UPDATE state SET revision = revision + 1`, chunk, partition))
		return
	}
	text := bytes.ReplaceAll(must(zstd.DecodeTo(nil, frame)), []byte(name), []byte(newName))
	must(db.Exec(`UPDATE chunks SET data = ? WHERE id = ?`, zstd.EncodeTo(nil, text), chunk))
}

func TestVerifyNamesEditedAndDeletedStoredEvents(t *testing.T) {
	everywhere(t, func(t *trail) {
		ids := t.storeAgo(0, harness.Line("Sound", time.Hour), harness.Line("Delete Key", 2*event.Day), harness.Line("Grant Role", 4*event.Day))
		if t.store.Cluster != nil {
			key := strings.TrimSpace(t.command("setup", "--create-key", "gateway").Succeed(t).Stdout)
			t.login = []string{"TRAIL_ELASTICSEARCH_USERNAME=", "TRAIL_ELASTICSEARCH_PASSWORD=", "TRAIL_ELASTICSEARCH_API_KEY=" + key}
		}
		t.archive()
		verify := t.command("verify", "--public-key", t.publicKey())
		if out := verify.Succeed(t).Stdout; !strings.Contains(out, "compared with the store: 3.") {
			t.Error(out)
		}
		t.tamper(ids[1], "Delete Key", "List Roles")
		t.tamper(ids[2], "Grant Role", "")
		// A later run, which copies a cluster's edited document, must not make it the truth.
		for range 2 {
			t.wantFailure(verify, "event-changed  "+ids[1], "differs in name, raw", "event-deleted  "+ids[2], "Problems: 2")
			t.archive()
		}
		t.wantEqual(t.values("name", t.auditor("archive", "search").Succeed(t).Stdout), "Sound", "Delete Key", "Grant Role")
		t.wantEqual(t.values("verdict", t.command("verify", "--json").Run(t).Stdout), "event-changed", "event-deleted", "<nil>")
		t.command("verify", "--archive-only").Succeed(t)
	})
}

func withFolder(t *testing.T) *trail {
	tr := &trail{T: t, store: harness.Embedded(t), place: newFolder(t)}
	tr.storeAgo(0, lines(2, 0)...)
	tr.archive()
	return tr
}

// The commands are those of docs/archive.md.
func TestOpenSSLChecksAManifest(t *testing.T) {
	tooltest.Need(t, "openssl")
	tr := withFolder(t)
	script := exec.Command("sh", "-ec", `head -n 1 "$1" > body
		tail -n 1 "$1" | cut -d '"' -f 4 | openssl base64 -d -A > signature
		openssl pkeyutl -verify -pubin -inkey "$2" -rawin -in body -sigfile signature`,
		"sh", tr.place.(folder).path(tr.names("/manifests/")[0]), tr.publicKey())
	script.Dir = t.TempDir()
	if out, err := script.CombinedOutput(); err != nil {
		t.Errorf("%v: %s", err, out)
	}
}

func TestMistakesAreNamed(t *testing.T) {
	tr := withFolder(t)
	key, otherKey := tr.publicKey(), withFolder(t).publicKey()
	for want, args := range map[string][]string{
		"give --public-key":               {"verify"},
		"not the archive's public key":    {"verify", "--public-key", otherKey},
		"no such file":                    {"verify", "--public-key", "missing.pub"},
		"NUMBER:SHA256":                   {"verify", "--public-key", key, "--checkpoint", "3"},
		"holds no archive":                {"verify", "--public-key", key, "--archive", "missing"},
		"--archive-only":                  {"verify", "--public-key", key, "--data-dir", "missing"},
		"holds no embedded store":         {"archive", "run"},
		"archive key --create":            {"archive", "key"},
		"missing holds no archive":        {"archive", "search", "--archive", "missing"},
		"s3://BUCKET/PREFIX":              {"archive", "search", "--archive", "ftp://127.0.0.1/x"},
		"position 9: expected success":    {"archive", "search", "outcome:failed"},
		`--from: "01/02/2026" is not`:     {"archive", "search", "--from", "01/02/2026"},
		"--to is before --from":           {"archive", "search", "--from", "2026-02", "--to", "2026-01"},
		`nothing of the organization "x"`: {"archive", "search", "--organization", "x"},
	} {
		tr.wantFailure(tr.auditor(args...), want)
	}
	tr.place.write("a\nThe archive is sound\x1b[A", nil)
	tr.wantFailure(tr.auditor("verify", "--public-key", key), `"a\nThe archive is sound\x1b[A"`)
}
