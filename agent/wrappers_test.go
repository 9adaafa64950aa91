package agent

import (
	"archive/tar"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/klauspost/compress/zstd"

	"trailkeep/internal/elasticsearch/bulk/bulktest"
)

const wrapperCases = "testdata/wrappers/"

func quoted(text string) string {
	out, _ := json.Marshal(text)
	return string(out)
}

func tarred(namesAndTexts ...string) string {
	var packed bytes.Buffer
	archive := tar.NewWriter(&packed)
	for pair := range slices.Chunk(namesAndTexts, 2) {
		_ = archive.WriteHeader(&tar.Header{Name: pair[0], Size: int64(len(pair[1]))})
		_, _ = archive.Write([]byte(pair[1]))
	}
	_ = archive.Close()
	return packed.String()
}

func zstdPacked(text string) string {
	encoder, _ := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithEncoderLevel(zstd.SpeedFastest))
	return string(encoder.EncodeAll([]byte(text), nil))
}

// shipCases stores some of the sample files, and gives a line for each record.
func shipCases(t *testing.T, redact []string, names ...string) (lines []string) {
	t.Helper()
	inWorld(t, func(w *world) {
		w.pass(time.Until(time.Date(2026, 12, 25, 0, 0, 0, 0, time.UTC)))
		w.config.Inputs = []Input{{Paths: []string{w.path("*")}, Redact: redact}}
		for _, name := range names {
			text, err := os.ReadFile(wrapperCases + name)
			w.must(err)
			w.append(name, string(text))
		}
		w.must(w.once())
		for _, d := range w.store.Documents() {
			e := d.Event
			if e == nil {
				w.Fatalf("rejected: %+v", d.Rejected)
			}
			lines = append(lines, strings.Join(strings.Fields(fmt.Sprintln(
				e.Time.Format("02T15:04:05"), e.Name, e.Outcome, e.Wrapper, string(e.RawBytes))), " "))
			if strings.Contains(e.Raw, "FAKE") {
				w.Errorf("a password is stored: %s", e.Raw)
			}
		}
	})
	return slices.Sorted(slices.Values(lines))
}

func TestWrappedSamples(t *testing.T) {
	const cloudWatch = ` success {"messageType":"DATA_MESSAGE","logGroup":"trail",`
	for names, want := range map[string][]string{
		"container-a.log container-b.log": {
			`17T10:00:01 backup.start {"attrs":{"stage":"prod"}}`, `18T15:30:07 backup.start {"attrs":{"stage":"test"}}`,
		},
		"redact.log": {"18T10:00:01 top", "18T10:00:02 deep"},
		"cloudwatch-batch.json": {
			"18T10:00:02 StopLogging" + cloudWatch + `"id":"2","timestamp":1797588002000}`,
			"18T10:00:03 DeleteTrail" + cloudWatch + `"id":"3","timestamp":1797588003000}`,
		},
		"json-in-string.log": {
			`18T10:00:01 user.delete failure {"@timestamp":"2026-12-18T10:00:09Z"}`,
			`18T10:00:01 user.delete failure {"container_name":"/shop","source":"stdout"}`,
		},
		"container-labels.log": {
			`18T10:00:01 user.delete {"attrs":{"stage":"prod"}}`, `18T10:00:02 role.grant {"kubernetes":{"pod_name":"shop-1"}}`,
		},
		"prefixed.log": {
			`18T10:00:01 login {"log_prefix":"<30>Dec 18 10:00:01 host1 shop[412]:"}`,
			`18T10:00:02 login {"log_prefix":"2026-12-18T10:00:02.1Z"}`,
		},
		"logs.tar.gz": {"18T10:00:01 in-tar"},
		"near-json.log": {
			`18T10:00:02 download {"time":"2026-12-18T10:00:02Z","action":"download","length":Infinity}`,
			`18T10:00:02 {"time":"2026-12-18T10:00:02Z","request":"GET /?q=\x22a\x22"}`,
			`18T10:00:03 score {"time":"2026-12-18T10:00:03Z","action":"score","ratio":NaN}`,
			"18T10:00:04 login",
		},
	} {
		t.Run(names, func(t *testing.T) {
			if diff := cmp.Diff(want, shipCases(t, []string{"**.password"}, strings.Fields(names)...)); diff != "" {
				t.Errorf("(-want +got):\n%s", diff)
			}
		})
	}
}

// The first release gave these IDs to the plain events of a file that has a wrapper before each.
func TestEventsAfterAWrapperKeepTheirIDs(t *testing.T) {
	want, err := os.ReadFile(wrapperCases + "mixed-v1-ids.txt")
	if err != nil {
		t.Fatal(err)
	}
	input := Input{Paths: []string{wrapperCases + "mixed.log"}, Redact: []string{"password"}}
	config := Config{Source: "host", MaxEventBytes: 1024, Inputs: []Input{input}}
	var out bytes.Buffer
	if err := DryRun(context.Background(), Options{Config: config}, &out); err != nil {
		t.Fatal(err)
	}

	got, inner := "", 0
	for line := range bytes.Lines(out.Bytes()) {
		var r struct{ ID, Name string }
		if err := json.Unmarshal(line, &r); err != nil {
			t.Fatal(err)
		}
		if strings.HasPrefix(r.Name, "Plain") {
			got += r.ID + " " + r.Name + "\n"
		} else if r.Name == "inner" {
			inner++
		}
	}
	if diff := cmp.Diff(string(want), got); diff != "" || inner != 236 {
		t.Errorf("%d events were unwrapped; the others (-want +got):\n%s", inner, diff)
	}
}

func TestAKillInsideABatchOrAnArchiveLosesAndRepeatsNothing(t *testing.T) {
	page := func(w *world, n int) string {
		return `{"kind":"List","items":[` + strings.ReplaceAll(strings.TrimSpace(w.events(n)), "\n", ",") + "]}\n"
	}
	for name, text := range map[string]func(w *world) string{
		"a page":      func(w *world) string { return page(w, 400) },
		"a long page": func(w *world) string { return page(w, 700) + w.events(1) },
		"long pages in a long page": func(w *world) string {
			return "{\n\"results\":[" + page(w, 700) + "," + page(w, 100) + "]}"
		},
		"a tar": func(w *world) string {
			return gzipped(tarred("a", w.events(20), "b.gz", gzipped(page(w, 700)), "c", page(w, 40), "d", w.events(1)))
		},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				w.config.MaxEventBytes, w.config.BatchBytes, w.config.Concurrency = 64<<10, 32<<10, 2
				w.append("a.log", text(w))
				kills := 0
				for ; len(w.store.Texts()) < len(w.written) && kills < 100; kills++ {
					w.store.Set(bulktest.Faults{Delay: time.Second})
					w.start()
					w.store.Set(bulktest.Faults{Down: true})
					w.pass(3 * time.Second)
					w.kill()
				}
				w.store.Set(bulktest.Faults{})
				w.must(w.once())
				w.compare()
				w.sentNothingTwice()
				if kills < 3 {
					w.Errorf("there were only %d kills", kills)
				}
			})
		})
	}
}

func TestAnotherPageInThePlaceOfAHalfReadOneIsReadWhole(t *testing.T) {
	inWorld(t, func(w *world) {
		// The two begin alike for longer than any sample.
		start := `{"pad":"` + strings.Repeat("x", 5000) + `","items":[`
		page := func() string { return start + strings.ReplaceAll(strings.TrimSpace(w.events(50)), "\n", ",") + "]}\n" }
		w.append("a.log", page())
		w.store.Set(bulktest.Faults{Delay: time.Second})
		w.start()
		w.store.Set(bulktest.Faults{Down: true})
		w.pass(3 * time.Second)
		w.kill()
		if stored := len(w.store.Texts()); stored == 0 || stored == 50 {
			w.Fatalf("the kill came at %d events", stored)
		}

		w.written = w.store.Texts()
		w.rewrite("a.log", page())
		w.store.Set(bulktest.Faults{})
		w.must(w.once())
		w.compare()
	})
}

func TestATarThatIsReplacedIsReadAgainThoughItsEndsAreTheSame(t *testing.T) {
	inWorld(t, func(w *world) {
		first, last := w.events(1), w.events(1)
		for range 2 {
			w.rewrite("a.log", tarred("first", first, "middle", w.events(1), "last", last))
			w.must(w.once())
			w.compare()
			w.pass(time.Minute)
		}
	})
}

func TestArchivesAreReadAsTheyGrow(t *testing.T) {
	for name, pack := range map[string]func(string) string{"tar": strings.Clone, "tar.gz": gzipped, "tar.zst": zstdPacked} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				text := pack(tarred("a", w.events(900), "b", w.events(3), "c", w.events(900))) + pack(tarred("d", w.events(2)))
				w.start()
				cuts := []int{0, 1, 600, len(text) / 2, len(text) * 2 / 3, len(text)}
				for i := range cuts[1:] {
					w.append("a.log", text[cuts[i]:cuts[i+1]])
					w.pass(time.Second)
				}
				w.settle()
				w.sentNothingTwice()
			})
		})
	}
}

func TestRotationToZstd(t *testing.T) {
	inWorld(t, func(w *world) {
		w.append("a.log", w.events(5))
		w.must(w.once())
		w.append("a.log.1.zst", zstdPacked(w.events(5)))
		w.must(w.once())
		w.compare()
	})
}

func TestALastPrefixedLineNeedsNoNewline(t *testing.T) {
	inWorld(t, func(w *world) {
		line := "INFO " + w.events(1)
		w.append("a.log", line[:40])
		w.start()
		w.pass(time.Minute)
		w.append("a.log", line[40:len(line)-1])
		w.settle()
		w.append("a.log", "\n"+w.events(1))
		w.settle()
		w.stop()

		w.append("a.log", "INFO "+strings.TrimSpace(w.events(1)))
		w.must(w.once())
		w.compare()
	})
}

func TestAWrapperInALegacyCodePage(t *testing.T) {
	for encoding, want := range map[string]string{"": "caf\uFFFD", "windows-1252": "café"} {
		inWorld(t, func(w *world) {
			w.config.MaxEventBytes = 1024
			w.config.Inputs[0].Encoding = encoding
			for _, n := range []int{1, 20} {
				events := strings.ReplaceAll(strings.TrimSpace(w.events(n)), "\n", ",")
				w.append("a.log", "{\"zone\":\"caf\xe9\",\"items\":["+events+"]}\n")
			}
			w.must(w.once())
			w.compare()
			w.logged(strings.Count(want, "\uFFFD"), "around the event is not UTF-8")
			for _, d := range w.store.Documents() {
				if d.Event.Wrapper != `{"zone":"`+want+`"}` {
					w.Fatalf("got %s", d.Event.Wrapper)
				}
			}
		})
	}
}

func TestZstdAndGzipFilesTakeTurns(t *testing.T) {
	inWorld(t, func(w *world) {
		for i, pack := range []func(string) string{gzipped, zstdPacked, gzipped, zstdPacked, zstdPacked, gzipped} {
			w.append(fmt.Sprint(i, "x.log"), pack(w.events(100)))
		}
		w.must(w.once())
		w.compare()
		w.sentNothingTwice()
	})
}
