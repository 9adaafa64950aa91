//go:build benchmark

// Package tenants measures what one organization's requests cost another, through the built
// gateway on both stores. docs/performance/tenants.md has the method and the command.
package tenants

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"trailkeep/test/harness"
)

type row struct {
	name string
	run  func(*run)
	// config is the gateway's, where it is not the default.
	config string
}

// The rows that add much to the store come last.
var rows = []row{
	{name: "free-word counts", run: func(r *run) { freeWordCounts(r, 1) }},
	{name: "free-word counts by ten users", run: func(r *run) { freeWordCounts(r, 10) }},
	{name: "stalled uploads", run: stalledUploads},
	{name: "pages of large events", run: largePages},
	{name: "changes over long keys", run: longKeys},
	{name: "an array became an object", run: reshaped, config: "limits: {query_timeout: 2s}"},
	{name: "heavy subscriptions", run: heavySubscriptions},
	{name: "large filters", run: largeFilters},
	{name: "posts that unpack to much", run: postsThatUnpack},
	{name: "large posts and plain documents", run: largePosts},
}

func TestNoOrganizationHarmsAnother(t *testing.T) {
	table := "| one caller | store | alone, ms | beside, ms | ratio | slowest, ms | peak MiB | also |\n" +
		strings.Repeat("|---", 8) + "|\n"
	harness.OnBothStores(t, func(t *testing.T, s harness.Store) {
		load(t, s)
		kind := filepath.Base(t.Name())
		for _, row := range rows {
			t.Run(row.name, func(t *testing.T) {
				var flags []string
				if row.config != "" {
					flags = []string{"--config", filepath.Join(t.TempDir(), "trail.yaml")}
					if err := os.WriteFile(flags[1], []byte(row.config), 0o600); err != nil {
						t.Fatal(err)
					}
				}
				r := start(t, s, flags...)
				row.run(r)
				table += fmt.Sprintf("| %s | %s | %s |\n", row.name, kind, r.cells())
			})
		}
	})
	fmt.Print(table)
}

func freeWordCounts(r *run, users int) {
	var tokens []string
	for n := range users {
		tokens = append(tokens, r.reader(noisy, n))
	}
	r.measure(time.Second, r.victimPage, func() {
		for n, token := range tokens {
			// Each word is new, so that no cache knows its count.
			word := fmt.Sprintf("w%dx%dx", users, n) + "%[1]d"
			r.repeat(1, token, "{"+numbered(100, `a%[1]d: events(filter: {query: "`+word+`"}) { totalCount }`)+"}", nil)
		}
	})
	r.checkIdle()
}

// victimEvent gives the function that stores one new event.
func victimEvent(r *run, name string) func() error {
	key := r.key(victim)
	return func() error { return r.ingest(r.ctx, key, victim, harness.Line(name, 0, "project_id", "p")) }
}

func stalledUploads(r *run) {
	key := r.key(noisy)
	r.measure(time.Second, victimEvent(r, "upload"), func() {
		for range 8 {
			body, sender := io.Pipe()
			r.workers.Go(func() {
				fmt.Fprintln(sender, `{"create":{}}`)
				<-r.noise.Done()
				sender.CloseWithError(r.noise.Err())
			})
			r.workers.Go(func() {
				response, err := r.open(r.noise, "/_bulk", key, "application/json", body)
				if err == nil {
					response.Body.Close()
				}
				if r.noise.Err() == nil {
					r.t.Errorf("an upload did not stall: %v", err)
				}
			})
		}
	})
}

func largePages(r *run) {
	const page = `events(first: 1000, filter: {names: "large"})`
	r.measure(time.Second, r.victimPage, func() {
		r.repeat(1, r.noisyToken, "{"+numbered(18, "a%d: "+page+" { nodes { id } }")+"}", nil)
		r.repeat(1, r.noisyToken, "{"+numbered(18, "a%d: "+page+" { nodes { raw } }")+"}", nil)
	})
	r.checkIdle()
	// A smaller request is still answered.
	const smaller = `{ events(first: 200, filter: {names: "large"}) { nodes { raw } } }`
	r.must(r.expect(r.ctx, r.noisyToken, smaller, `"raw"`, 200))
}

func longKeys(r *run) {
	r.measure(time.Second, r.victimPage, func() {
		for _, list := range []string{"changes { key }", "attributes { value }"} {
			query := `{ events(filter: {names: "long keys"}) { nodes { resource { ` + list + ` } } } }`
			r.repeat(1, r.noisyToken, query, nil)
		}
	})
	r.checkIdle()
}

func reshaped(r *run) {
	const query = `{ events(filter: {names: "object", resourceIds: "reshaped-%d"}) {
		nodes { resource { changes { before } } } } }`
	// Processor time is little changed by other work on the machine.
	work := func(size int) time.Duration {
		const requests = 10
		before := r.processorTime()
		for range requests {
			r.must(r.expect(r.ctx, r.noisyToken, fmt.Sprintf(query, size), `"before":[0]`, size))
		}
		return (r.processorTime() - before) / requests
	}
	small, large := work(5000), work(20_000)
	growth := large.Seconds() / small.Seconds()
	r.remarks = append(r.remarks,
		fmt.Sprintf("5,000 keys take %d ms of processor time, and 20,000 %.1f times that", small.Milliseconds(), growth))
	// Linear work grows 4 times, and quadratic work 16 times.
	if growth > 8 {
		r.t.Errorf("four times the keys took %.1f times the processor time", growth)
	}
	r.measure(time.Second, r.victimPage, func() { r.repeat(4, r.noisyToken, fmt.Sprintf(query, 5000), nil) })
	r.checkIdle()
}

func heavySubscriptions(r *run) {
	next, err := r.subscribe(r.ctx, r.victimToken, "name:live")
	r.must(err)
	write, key := victimEvent(r, "live"), r.key(noisy)
	writeAndReceive := func() error {
		if err := write(); err != nil {
			return err
		}
		return next()
	}
	r.measure(2*time.Second, writeAndReceive, func() {
		for range 20 {
			_, err := r.subscribe(r.noise, r.noisyToken, numbered(15, "-w%d")+"absent")
			r.must(err)
		}
		var lines []string
		for i := range 300 {
			values := strings.Fields(numbered(900, "Value-Of-An-Attribute-%d"))
			lines = append(lines, harness.Line("wide", 0, "project_id", "p", "n", i, "values", values))
		}
		r.must(r.ingest(r.ctx, key, noisy, lines...))
	})
	r.checkIdle()
}

func largeFilters(r *run) {
	roleless, auditor := r.Store.Token(r.t, "--user", "nobody", "--organization", noisy), r.Store.Auditor(r.t, victim)
	// The reads of this row are told from earlier ones by their user.
	r.victimToken = r.reader(victim, 1)
	reads := 0
	read := func() error {
		reads++
		return r.victimPage()
	}
	r.measure(time.Second, read, func() {
		query := "query($f: EventFilter) {" + numbered(90, "a%d: events(filter: $f) { __typename }") + "}"
		// The smaller filters fill what room the large ones leave.
		for _, size := range []int{120_000, 120_000, 10_000, 1} {
			r.repeat(1, roleless, query, object{"f": object{"names": strings.Repeat("x", size)}})
		}
	})

	// Stopping stores what waits, so the next gateway can count it.
	r.notePeak()
	r.Stop(r.t)
	if c := r.Store.Cluster; c != nil {
		c.Refresh(r.t)
	}
	var reply struct{ Events struct{ TotalCount int } }
	const recorded = `{ events(filter: {names: "Events Search", users: "user1"}) { totalCount } }`
	r.Store.Serve(r.t).Query(r.t, auditor, recorded, nil, &reply)
	r.remarks = append(r.remarks, fmt.Sprintf("%d of %d reads recorded", reply.Events.TotalCount, reads))
	if reply.Events.TotalCount != reads {
		r.t.Errorf("%d of the victim's %d reads are recorded", reply.Events.TotalCount, reads)
	}
}
