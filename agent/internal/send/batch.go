package send

import (
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/event/document"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/event/packed"
	"trailkeep/internal/input/read"
)

// maxItems bounds the reply to a request, and the records that are on their way.
const maxItems = 4000

// Batch is the body of one _bulk request. It is reused, so that shipping allocates nothing for an event.
type Batch struct {
	sender *Sender
	form   form
	body   []byte
	items  []item
	// unpinned says that its text is never read again, so that its records need no pins.
	unpinned bool
	// hasNewPins says that the batch must not be sent before the pins are on disk.
	hasNewPins bool
	// lastRead is the latest time at which a record was read, in seconds since 1970.
	lastRead int64
	// partition is that of the last record, and action the start of its action line.
	partition event.Partition
	action    []byte
}

// item is one record in a body.
type item struct {
	// Its action line is body[start:document], and its document body[document:end]. A stream has no actions.
	start, document, end int
	kind                 event.Kind
	from                 read.Origin
	// timesTooLarge counts the store's refusals of a request that held this record alone.
	timesTooLarge int
}

// NewBatch gives an empty batch.
func (s *Sender) NewBatch() *Batch { return &Batch{sender: s} }

// NewUnpinnedBatch gives one for text that cannot be read again.
func (s *Sender) NewUnpinnedBatch() *Batch { return &Batch{sender: s, unpinned: true} }

// Len counts the records.
func (b *Batch) Len() int { return len(b.items) }

// firstBatchBytes keeps the batches small until the store has said in which form it wants them.
const firstBatchBytes = 256 << 10

// Full reports whether the batch should be sent.
func (b *Batch) Full() bool {
	if len(b.body) >= firstBatchBytes && !b.sender.client.forms.answered.Load() {
		return true
	}
	return len(b.body) >= b.sender.options.BatchBytes || len(b.items) >= maxItems
}

// headroom is spare capacity for the last record, which takes a batch over its size.
const headroom = 64 << 10

// Reset empties the batch, and gives back the memory that a very large record took.
func (b *Batch) Reset() {
	if cap(b.body) > b.sender.options.BatchBytes+headroom {
		b.body = nil
	}
	b.body = b.body[:0]
	b.items = b.items[:0]
	b.hasNewPins = false
	b.lastRead = 0
}

// Add appends a record. The normaliser that just made it may be given, to spare a second parse.
func (b *Batch) Add(n *normalise.Normaliser, r event.Record, from read.Origin) {
	options := &b.sender.options
	if len(b.items) == 0 {
		b.form = b.sender.client.forms.now()
	}
	if b.body == nil && n != nil {
		b.body = make([]byte, 0, options.BatchBytes+headroom)
	}

	byArrival := r.FiledByArrival()
	if byArrival || !b.inLastPartition(r.Event) {
		b.setPartition(r.Partition())
	}
	if !b.unpinned && (byArrival || nearlyLate(r.Event, options.Retention)) {
		options.Pins.Pin(r.ID(), r.ReceivedAt())
		b.hasNewPins = true
	}
	b.lastRead = max(b.lastRead, r.ReceivedAt().Unix())

	b.write(n, r, item{kind: b.partition.Kind, from: from})
}

// write appends a record of the last partition, in the batch's form.
func (b *Batch) write(n *normalise.Normaliser, r event.Record, it item) {
	it.start = len(b.body)
	if b.form != asStream {
		// The action's _id is r.Key, built in place to spare an allocation.
		b.body = append(b.body, b.action...)
		b.body = append(b.body, r.ID()...)
		b.body = append(b.body, '.')
		b.body = append(b.body, r.Organization()...)
		b.body = append(b.body, "\"}}\n"...)
	}

	it.document = len(b.body)
	switch {
	case b.form == asStream && n != nil:
		b.body = n.AppendPacked(b.body, r)
	case b.form == asStream:
		b.body = packed.AppendToStream(b.body, r, nil)
	case b.form == asVersion1:
		b.body = append(document.AppendVersion1(b.body, r), '\n')
	case n != nil:
		b.body = append(n.AppendDocument(b.body, r), '\n')
	default:
		b.body = append(document.Append(b.body, r), '\n')
	}
	it.end = len(b.body)
	b.items = append(b.items, it)
}

// convert writes the records again in another form.
func (b *Batch) convert(to form) error {
	if to == b.form {
		return nil
	}
	converted := Batch{sender: b.sender, form: to, unpinned: b.unpinned, hasNewPins: b.hasNewPins, lastRead: b.lastRead}
	for _, it := range b.items {
		r, err := b.decode(it)
		if err != nil {
			return err
		}
		converted.setPartition(r.Partition())
		converted.write(nil, r, it)
	}
	// The batch keeps its memory, which has room for a whole one.
	converted.body = append(b.body[:0], converted.body...)
	*b = converted
	return nil
}

// inLastPartition reports whether an event that is filed by its own time goes where the last record went.
// It compares seconds, which costs less than working out the event's day.
func (b *Batch) inLastPartition(e *event.Event) bool {
	intoDay := e.Time.Unix() - b.partition.Day.Unix()
	return b.partition.Kind == event.KindEvents && intoDay >= 0 && intoDay < int64(event.Day/time.Second)
}

func (b *Batch) setPartition(partition event.Partition) {
	if partition == b.partition {
		return
	}
	b.partition = partition
	index := partition.Index(b.sender.options.IndexPrefix)
	b.action = append(b.action[:0], `{"create":{"_index":"`+index+`","_id":"`...)
}

// lateMargin is how near to the end of the retention an event counts as nearly late.
const lateMargin = 72 * time.Hour

// nearlyLate reports whether an event needs a pin although it is filed by its own time. Read again
// after a restart, it might be late, and be filed a second time.
func nearlyLate(e *event.Event, retention time.Duration) bool {
	age := e.ReceivedAt.Unix() - e.Time.Unix()
	return age > int64((retention-lateMargin)/time.Second)
}

// decode gives back the record of an item.
func (b *Batch) decode(it item) (r event.Record, err error) {
	text := b.body[it.document:it.end]
	if b.form == asStream {
		r, err = packed.DecodeOne(text)
	} else {
		r, err = document.Decode(text)
	}
	r.Late = it.kind == event.KindLate
	return r, err
}

// keep drops all but these items, which are in order, and closes the gaps.
func (b *Batch) keep(items []item) {
	end := 0
	for i, it := range items {
		copy(b.body[end:], b.body[it.start:it.end])
		shift := it.start - end
		it.start -= shift
		it.document -= shift
		it.end -= shift
		b.items[i] = it
		end = it.end
	}
	b.body = b.body[:end]
	b.items = b.items[:len(items)]
}
