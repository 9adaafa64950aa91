package agent

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"trailkeep/internal/elasticsearch/bulk/bulktest"
	"trailkeep/internal/event"
)

var schedules = flag.Int("schedules", 30, "how many random schedules TestModel runs")

// TestModel plays random writes, rotations, truncations, kills and store faults. Whatever the order,
// the store must end with exactly the texts that were written. A subtest's name is its seed.
func TestModel(t *testing.T) {
	for seed := range *schedules {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			inWorld(t, func(w *world) { newModel(w, uint64(seed)).play() })
		})
	}
}

type model struct {
	*world
	random *rand.Rand
	logs   []*modelLog
	// timeless schedules have records that are filed by arrival. The others may lose their whole state.
	timeless bool
	// banner begins each file of some schedules, and is longer than any sample of a file.
	banner string
}

type modelLog struct {
	name string
	// live and the numbered copies, the newest first.
	generations []*generation
	// writing is the generation that the writer has open.
	writing *generation
	// owed is the rest of a line that is half written.
	owed string
}

type generation struct {
	name  string
	texts []string
}

func newModel(w *world, seed uint64) *model {
	m := &model{world: w, random: rand.New(rand.NewPCG(seed, 0))}
	m.timeless = m.chance(2)
	if m.chance(3) {
		m.banner = fmt.Sprintf(`{"event_id":"banner","event_time":"2000-01-01T12:00:00Z","pad":%q}`, strings.Repeat("x", 4200))
		w.expect(m.banner)
	}
	w.config.BatchBytes, w.config.Concurrency = 4<<10<<m.random.IntN(5), 1+m.random.IntN(4)
	// Some pages are then too long to be read at once.
	w.config.MaxEventBytes = 8 << 10
	if m.chance(3) {
		w.config.Inputs[0].Paths = []string{w.path("*")}
	}
	// Midnight falls within most schedules.
	time.Sleep(event.Day - time.Duration(m.random.IntN(90))*time.Second)
	w.start()
	for i := range 1 + m.random.IntN(3) {
		m.logs = append(m.logs, &modelLog{name: fmt.Sprintf("audit-%c.log", 'a'+i)})
		m.create(m.logs[i])
	}
	return m
}

func (m *model) chance(oneIn int) bool { return m.random.IntN(oneIn) == 0 }

func (m *model) play() {
	steps := []struct {
		name   string
		weight int
		do     func(*modelLog)
	}{
		{"write", 12, m.write}, {"write half a line", 2, m.writeHalf}, {"reopen", 3, m.reopen},
		{"rename", 3, m.renameRotate}, {"copytruncate", 3, m.copyTruncate}, {"compress", 3, m.compressOne},
		{"delete", 2, m.deleteOldest}, {"truncate", 1, m.truncate},
		{"fault", 4, m.fault}, {"heal", 3, func(*modelLog) { m.store.Set(bulktest.Faults{}) }},
		{"kill", 2, func(*modelLog) { m.kill() }}, {"stop", 1, func(*modelLog) { m.stop() }}, {"start", 6, func(*modelLog) { m.start() }},
		{"harm the state", 1, m.harmState}, {"wait", 10, m.wait},
	}
	var deck []int
	for i, step := range steps {
		deck = append(deck, slices.Repeat([]int{i}, step.weight)...)
	}
	for range 80 {
		step, log := steps[deck[m.random.IntN(len(deck))]], m.logs[m.random.IntN(len(m.logs))]
		fmt.Fprintln(&m.log, time.Now().Format(time.StampMilli), "MODEL", step.name, log.name)
		step.do(log)
	}
	for _, log := range m.logs {
		m.finishLine(log)
	}
	m.store.Set(bulktest.Faults{})
	m.start()
	m.pass(30 * time.Second)
	m.compare()
}

func (m *model) wait(*modelLog) {
	if m.cancel == nil && m.chance(4) {
		m.pass(time.Duration(m.random.Int64N(int64(2 * event.Day))))
	}
	m.pass(time.Duration(m.random.Int64N(int64(3 * time.Second))))
}

func (m *model) create(log *modelLog) {
	live := &generation{name: log.name}
	log.generations = slices.Insert(log.generations, 0, live)
	if log.writing == nil {
		log.writing = live
	}
	m.append(log.name, "")
	if m.banner != "" {
		live.texts = []string{m.banner}
		m.append(log.name, m.banner+"\n")
	}
}

// lines begins with a line of its own, since files that are equal so far hold the same events.
func (m *model) lines(log *modelLog, n int) string {
	before := len(m.written)
	text := m.events(n)
	switch m.random.IntN(6) {
	case 0:
		equal := `{"event_name":"Heartbeat","event_time":"2000-01-01T12:00:00Z"}`
		text += m.expect(equal, equal, equal)
	case 1:
		text += m.expect(fmt.Sprintf(`{"event_id":"%d","event_time":%d}`, m.serial, time.Now().Unix()))
	case 2:
		if m.timeless {
			text += m.expect(`{"event_name":"No Time"}`, "not JSON", `{"event_name":"cut sh`, `{"event_name":"Old","event_time":"1990-01-01T00:00:00Z"}`)
		}
	}
	log.writing.texts = append(log.writing.texts, m.written[before:]...)
	return text
}

// wrapped gives new events in a page, in a collector's records, or behind a prefix.
func (m *model) wrapped(log *modelLog, n int) string {
	events := strings.Split(strings.TrimSpace(m.events(n)), "\n")
	log.writing.texts = append(log.writing.texts, events...)
	switch m.random.IntN(4) {
	case 0:
		return each(events, func(e string) string { return "<30>Jan  1 00:00:00 host app: " + e + "\n" })
	case 1:
		return each(events, func(e string) string { return `{"source":"stdout","log":` + quoted(e) + "}\n" })
	default:
		return `{"kind":"List","items":[` + strings.Join(events, ",") + "]}\n"
	}
}

func (m *model) finishLine(log *modelLog) {
	if log.owed != "" {
		m.append(log.writing.name, log.owed)
		log.owed = ""
	}
}

func (m *model) write(log *modelLog) {
	m.finishLine(log)
	write := m.lines
	if m.chance(3) {
		write = m.wrapped
	}
	m.append(log.writing.name, write(log, 1+m.random.IntN([]int{3, 3, 30, 150}[m.random.IntN(4)])))
}

func (m *model) writeHalf(log *modelLog) {
	m.finishLine(log)
	text := m.lines(log, 1)
	cut := m.random.IntN(len(text))
	if m.chance(3) {
		cut = len(text) - 1
	}
	m.append(log.writing.name, text[:cut])
	log.owed = text[cut:]
	// A line that stays unfinished for long is rightly reported as broken.
	for range m.random.IntN(3) {
		m.pass(700 * time.Millisecond)
		[]func(){m.kill, m.start, m.start}[m.random.IntN(3)]()
	}
	m.finishLine(log)
}

func (m *model) reopen(log *modelLog) { log.writing = log.generations[0] }

// shift makes room for a copy numbered 1.
func (m *model) shift(log *modelLog) {
	for i, g := range slices.Backward(log.generations[1:]) {
		name := fmt.Sprintf("%s.%d", log.name, i+2)
		if strings.HasSuffix(g.name, ".gz") {
			name += ".gz"
		}
		m.rename(g.name, name)
		g.name = name
	}
	log.generations[0].name = log.name + ".1"
}

func (m *model) renameRotate(log *modelLog) {
	m.shift(log)
	m.rename(log.name, log.name+".1")
	m.create(log)
}

func (m *model) copyTruncate(log *modelLog) {
	m.reopen(log)
	m.shift(log)
	text := m.text(log.name)
	m.append(log.name+".1", text[:len(text)/2])
	if m.chance(3) {
		m.pass(1200 * time.Millisecond)
	}
	m.append(log.name+".1", text[len(text)/2:])
	hole := ""
	if m.chance(4) {
		// This is what a writer without O_APPEND leaves.
		hole = strings.Repeat("\x00", len(text))
	}
	m.rewrite(log.name, hole)
	log.writing = nil
	if m.create(log); m.chance(2) {
		// The file is past its old length before the agent looks again.
		m.append(log.name, m.lines(log, min(len(text)/100+1, 200)))
	}
}

func (m *model) compressOne(log *modelLog) {
	if g := log.generations[m.random.IntN(len(log.generations))]; g != log.generations[0] && g != log.writing && !strings.HasSuffix(g.name, ".gz") {
		m.compress(g.name, g.name+".gz")
		g.name += ".gz"
	}
}

// stored reports whether a generation may be destroyed.
func (m *model) stored(g *generation) bool {
	texts := g.texts
	if slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(text, `"n":`) && text != m.banner }) {
		// An equal line in the store may be another file's.
		texts = m.written
	}
	missing, _ := difference(slices.Sorted(slices.Values(texts)), m.store.Texts())
	return len(missing) == 0
}

// deleteOldest frees an inode, which the file system soon uses again.
func (m *model) deleteOldest(log *modelLog) {
	last := len(log.generations) - 1
	if g := log.generations[last]; last > 0 && g != log.writing && m.stored(g) {
		m.remove(g.name)
		log.generations = log.generations[:last]
	}
}

func (m *model) truncate(log *modelLog) {
	if m.reopen(log); m.stored(log.writing) {
		m.rewrite(log.name, "")
		log.generations, log.writing = log.generations[1:], nil
		m.create(log)
	}
}

func (m *model) fault(*modelLog) {
	random := rand.New(rand.NewPCG(m.random.Uint64(), 0))
	refuse := func(status int) bulktest.Faults {
		return bulktest.Faults{Request: func(*http.Request) bulktest.Refusal { return bulktest.Refusal{Status: status} }}
	}
	someItems := func(r bulktest.Refusal) bulktest.Faults {
		return bulktest.Faults{Delay: 300 * time.Millisecond, Item: func(string, event.Record) bulktest.Refusal {
			return []bulktest.Refusal{{}, r}[random.IntN(2)]
		}}
	}
	faults := []bulktest.Faults{
		{Down: true}, {LoseReply: true}, {Delay: 2 * time.Second}, {Delay: 400 * time.Millisecond}, {MaxBytes: 16 << 10},
		refuse(http.StatusTooManyRequests), refuse(http.StatusUnauthorized), refuse(http.StatusBadGateway), refuse(http.StatusRequestEntityTooLarge),
		someItems(bulktest.Refusal{Status: http.StatusTooManyRequests, Type: "es_rejected_execution_exception"}),
		someItems(bulktest.Refusal{Status: http.StatusBadRequest, Type: "index_closed_exception"}),
	}
	m.store.Set(faults[m.random.IntN(len(faults))])
}

func (m *model) harmState(*modelLog) {
	m.kill()
	path := filepath.Join(m.config.StateDir, []string{identityFile, checkpointsFile}[m.random.IntN(2)])
	text, err := os.ReadFile(path)
	missing, _ := difference(slices.Sorted(slices.Values(m.written)), m.store.Texts())
	switch {
	case !m.timeless && len(missing) == 0:
		// A new state folder does not ask for the copies that were rotated before it.
		m.must(os.RemoveAll(m.config.StateDir))
		for _, log := range m.logs {
			m.reopen(log)
		}
		m.start()
	case err != nil || len(text) == 0:
	case m.chance(2):
		text[m.random.IntN(len(text))] ^= 1
		m.must(os.WriteFile(path, text, 0o600))
	default:
		m.must(os.Truncate(path, m.random.Int64N(int64(len(text)))))
	}
}
