package ingest

import (
	"cmp"
	"context"
	"crypto/rand"
	"strconv"
	"time"

	"trailkeep/internal/base/fair"
	"trailkeep/internal/base/spare"
	"trailkeep/internal/event"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/input"
	"trailkeep/internal/input/content"
	"trailkeep/internal/input/read"
	"trailkeep/internal/store"
)

// textPatience is how long the records of a request's texts wait for the store. A sender who must
// try again may have no way to tell the store which of its events it has seen before.
const textPatience = 2 * time.Second

var readers = spare.NewList[read.Reader](4)

// texts makes records of what a request holds as text, just as an agent does of a file.
type texts struct {
	pending
	ctx   context.Context
	rules Rules
	input *read.Input
	// name stands where a record has its file's.
	name string
	// request tells this request's events from equal ones in another, unless the sender says that it is a retry.
	request string
	// paid is the memory that the request has leased for the records.
	paid int
	err  error
}

func newTexts(ctx context.Context, rules Rules, name string) (*texts, error) {
	settings, _ := rules.Config.InputOf(rules.Key)
	compiled, err := input.Compile(settings, input.Options{
		Organization: rules.Key.Organization,
		Source:       rules.Key.source(),
		Retention:    rules.Retention,
		Limits:       rules.Limits,
		Formats:      rules.Config.Formats,
	})
	request := cmp.Or(rules.IdempotencyKey, rand.Text())
	return &texts{ctx: ctx, rules: rules, input: compiled, name: name, request: request}, err
}

// seedOfPart gives the chain for one of the request's texts.
func (t *texts) seedOfPart(number int) event.Chain {
	return t.seed("request\x00" + strconv.Itoa(number) + "\x00" + t.request)
}

// seedOfID gives the chain for a text that its sender has given an ID.
func (t *texts) seedOfID(id string) event.Chain { return t.seed("id\x00" + id) }

func (t *texts) seed(unique string) event.Chain {
	return event.NewChain(t.rules.Key.Organization, t.rules.Key.source()+"\x00"+unique)
}

// read adds the records of one text. bytes is its size in the request, whose lease covers twice that for records.
func (t *texts) read(file *content.File, seed event.Chain, bytes int) error {
	reader := readers.Get()
	defer func() { readers.Put(reader, reader.Memory()) }()
	defer file.Release()
	t.paid += 2 * bytes

	memory := fair.Memory(t.ctx)
	turn := t.rules.CPU.Lease(memory.Caller())
	defer turn.Release()
	if err := turn.Wait(t.ctx, 1); err != nil {
		return err
	}
	pause := func() error {
		turn.Release()
		return cmp.Or(t.err, t.pay(t.bytes+file.Memory()), turn.Wait(t.ctx, 1))
	}
	_, err := reader.ReadAll(read.Request{Input: t.input, File: file, Name: t.name, Output: t, Seed: seed}, pause)
	return cmp.Or(t.err, err)
}

// pay leases what is lacking of so many bytes.
func (t *texts) pay(bytes int) error {
	// Leasing ahead spares most records the pool's lock.
	const ahead = 64 << 10
	if bytes <= t.paid {
		return nil
	}
	lacking := bytes + ahead - t.paid
	t.paid += lacking
	return fair.Memory(t.ctx).Take(lacking)
}

// Full ends the reading after a failure.
func (t *texts) Full() bool { return t.err != nil }

// Add keeps a copy of the record.
func (t *texts) Add(_ *normalise.Normaliser, r event.Record, from read.Origin) {
	switch {
	case t.err != nil:
	case len(t.records) == maxDocuments:
		t.err = ErrTooMany
	default:
		t.add(r.Clone(), from)
		t.err = t.pay(t.bytes)
	}
}

func (t *texts) store(ctx context.Context, to *store.Store) error {
	return t.write(ctx, to, textPatience)
}
