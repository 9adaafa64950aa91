package normalise_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/event/eventtest"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/event/searchable"
)

// BenchmarkReadAndEncode has logs with one set of keys, with some, and with many.
func BenchmarkReadAndEncode(b *testing.B) {
	for _, shapes := range []int{1, 20, 1000} {
		b.Run(fmt.Sprint("shapes=", shapes), func(b *testing.B) { readAndEncode(b, shapes) })
	}
}

// readAndEncode varies the lengths, or the processor would learn every branch.
func readAndEncode(b *testing.B, shapes int) {
	n, err := normalise.New(normalise.Options{Organization: "acme", Source: "host"})
	if err != nil {
		b.Fatal(err)
	}
	random := rand.New(rand.NewPCG(1, 2))
	number := func() string { return fmt.Sprint(random.Uint32() >> random.IntN(32)) }
	lines := make([][]byte, 1024)
	for i := range lines {
		lines[i] = []byte(strings.NewReplacer("flavor", fmt.Sprint("key", random.IntN(shapes)), "Resize", number(), "-17", number(), "checkout", number(), ".89", fmt.Sprint(".", i%256)).Replace(eventtest.TypicalLine))
	}
	in := normalise.Input{File: "/var/log/audit.log", ReadAt: time.Date(2026, 12, 18, 6, 0, 0, 0, time.UTC)}
	chain := event.NewChain("acme", "host")
	var doc []byte
	b.SetBytes(int64(len(eventtest.TypicalLine)))
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		in.Text = lines[i%len(lines)]
		doc = n.AppendDocument(doc[:0], n.Read(in, &chain))
	}
}

// BenchmarkReadAFile reads the lines of the file that TRAIL_BENCH_FILE names, in their order.
func BenchmarkReadAFile(b *testing.B) {
	text, err := os.ReadFile(os.Getenv("TRAIL_BENCH_FILE"))
	if err != nil {
		b.Skipf("set TRAIL_BENCH_FILE to a file of JSON lines: %v", err)
	}
	lines := bytes.Split(bytes.TrimSpace(text), []byte("\n"))
	n, err := normalise.New(normalise.Options{Organization: "acme", Source: "host"})
	if err != nil {
		b.Fatal(err)
	}
	chain := event.NewChain("acme", "host")
	var copied searchable.Copy
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		r := n.Read(normalise.Input{Text: lines[i%len(lines)], ReadAt: eventtest.ReadAt}, &chain)
		if r.Event != nil {
			copied.Fill(r.Event)
		}
	}
}
