package gateway_test

import (
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/s2"

	"trailkeep/internal/elasticsearch/bulk"
	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
	"trailkeep/internal/event/packed"
)

var streamHeaders = []string{"Content-Type", packed.MediaType, "Content-Encoding", packed.Encoding}

func streamOf(records ...event.Record) (stream []byte) {
	for _, r := range records {
		var s jsonscan.Scanner
		if r.Event != nil {
			_ = s.Scan(r.Event.Raw, jsonscan.AnyDepth)
		}
		stream = packed.AppendToStream(stream, r, s.Leaves)
	}
	return stream
}

func TestAStreamIsJudgedAsDocumentsAre(t *testing.T) {
	onBoth(t, func(t *testing.T, tr *trail) {
		changed := func(name string, change func(*event.Event)) event.Record {
			r := records(t, "acme", line(name, time.Hour))[0]
			change(r.Event)
			return r
		}
		sound := records(t, "acme", line("sound", time.Hour), "broken")
		if got := tr.ingest(bulkOf(sound[0])); got[0] != bulk.Stored {
			t.Fatal(got)
		}
		stream := streamOf(sound[0], sound[1], changed("new", func(*event.Event) {}),
			changed("other", func(e *event.Event) { e.Organization = "other" }),
			changed("latin", func(e *event.Event) { e.Region = "\xe9" }),
			changed("wrapper", func(e *event.Event) { e.Wrapper = "[" }),
			changed("moved", func(e *event.Event) { e.Time = e.Time.Add(-time.Hour) }),
			changed("posing", func(e *event.Event) { e.Source = event.GatewaySource }))
		want := []bulk.Verdict{bulk.Duplicate, bulk.Stored, bulk.Stored, bulk.Hold, bulk.Refused, bulk.Refused, bulk.Refused, bulk.Hold}
		if got := tr.ingest(string(s2.Encode(nil, stream)), streamHeaders...); !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	})
}

func TestABadStreamIsRefusedWithItsCause(t *testing.T) {
	onBoth(t, func(t *testing.T, tr *trail) {
		post := func(body []byte) (int, string) {
			r := tr.do(http.MethodPost, "/_bulk", "", string(body), append(streamHeaders, "Authorization", "ApiKey "+tr.ingestKey())...)
			return r.status, r.text
		}
		stream := streamOf(records(t, "acme", line("a", time.Hour), line("b", time.Hour))...)
		for want, body := range map[string][]byte{
			"record 2 is cut short": s2.Encode(nil, stream[:len(stream)-1]),
			"corrupt":               stream,
			"holds no record":       s2.Encode(nil, nil),
			"bulk_bytes":            s2.Encode(nil, make([]byte, 64<<20)),
		} {
			if status, text := post(body); status/100 != 4 || !strings.Contains(text, want) {
				t.Errorf("got %d %.200s, want %q", status, text, want)
			}
		}

		random := rand.New(rand.NewPCG(1, 1))
		for range 40 {
			edited := slices.Clone(stream)
			edited[random.IntN(90)] = byte(random.IntN(256))
			if status, text := post(s2.Encode(nil, edited)); status != http.StatusOK && status != http.StatusBadRequest {
				t.Fatalf("got %d %.200s", status, text)
			}
		}
	})
}
