package event

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"time"

	"trailkeep/internal/event/jsonscan"
)

// An ID is a time in milliseconds and 128 bits of SHA-256, in hexadecimal. How it is made is part
// of the stored format: a change would store every replayed event a second time.
const (
	idTimeBytes = 6
	idHashBytes = 16
	idLength    = 2 * (idTimeBytes + idHashBytes)
)

// Chain is the running hash over a file's records so far. It tells equal lines apart.
type Chain [sha256.Size]byte

// NewChain gives the chain at the start of a file.
func NewChain(organization, source string) Chain {
	return sha256.Sum256([]byte("chain\x00" + organization + "\x00" + source))
}

type contentHash [idHashBytes]byte

func (c *Chain) advance(content contentHash) {
	var block [sha256.Size + idHashBytes]byte
	copy(block[:], c[:])
	copy(block[sha256.Size:], content[:])
	*c = sha256.Sum256(block[:])
}

// Identifier makes IDs in memory that it keeps between records. Each ID lasts until the next.
type Identifier struct {
	// content and chain are the hashes of the last text, and of its file up to there.
	content contentHash
	chain   Chain
	buffer  []byte
	id      [idLength]byte
}

// Advance hashes a text with its organization, and moves the file's chain past it. Where spaced is
// set the text is valid JSON, and the white space between its tokens does not count.
func (m *Identifier) Advance(chain *Chain, organization, text string, spaced bool) {
	m.hashContent(organization, text, spaced)
	chain.advance(m.content)
	m.chain = *chain
}

// ContentID gives the ID of an event that has a producer's ID, states its time, and has no white
// space between the tokens of its text.
func (m *Identifier) ContentID(e *Event) string {
	m.hashContent(e.Organization, e.Raw, false)
	return m.format(statedID(e.Time, m.content[:]))
}

func (m *Identifier) hashContent(organization, text string, spaced bool) {
	m.buffer = append(m.buffer[:0], organization...)
	m.buffer = append(m.buffer, 0)
	if spaced {
		m.buffer = jsonscan.AppendCompacted(m.buffer, text)
	} else {
		m.buffer = append(m.buffer, text...)
	}
	sum := sha256.Sum256(m.buffer)
	m.content = contentHash(sum[:idHashBytes])
}

// EventID gives the ID of the event that the last text became. stated is the time in its text, and
// stamp that of a container runtime. Either may be zero.
func (m *Identifier) EventID(e *Event, stated, stamp time.Time) string {
	switch {
	case e.SourceID != "":
		return m.format(statedID(stated, m.content[:]))
	case stated.IsZero() && !stamp.IsZero():
		return m.format(statedID(stated, m.chain[:]).withEventStamp(stamp))
	default:
		return m.format(statedID(stated, m.chain[:]))
	}
}

// RejectedID is EventID for a text that is no event.
func (m *Identifier) RejectedID(stamp time.Time) string {
	id := statedID(time.Time{}, m.chain[:])
	if !stamp.IsZero() {
		id = id.withRejectedStamp(stamp)
	}
	return m.format(id)
}

// idParts is an ID as numbers: its 48 bits of time, and the halves of its hash.
type idParts struct{ prefix, head, tail uint64 }

// statedID gives an ID that begins with the stated time, or without one with zeros.
func statedID(stated time.Time, hash []byte) idParts {
	id := idParts{head: binary.BigEndian.Uint64(hash), tail: binary.BigEndian.Uint64(hash[8:])}
	if !stated.IsZero() {
		id.prefix = uint64(stated.UnixMilli())
	}
	return id
}

// withEventStamp mixes in the container runtime's stamp that dates an event. Doing so again takes it
// out. The head stays, so that a store can find the event without knowing the stamp.
func (id idParts) withEventStamp(stamp time.Time) idParts {
	id.tail ^= uint64(stamp.UnixNano())
	return id
}

// A rejected record does not hold its stamp, so its ID's prefix does: the low bits of the seconds,
// and then the nanoseconds modulo a prime above a million, which tells apart any two in one millisecond.
const (
	stampSecondBits = 28
	stampNanoBits   = 20
	stampNanoPrime  = 1_000_003
)

// withRejectedStamp also changes the tail, by which the agent's pins know a record.
func (id idParts) withRejectedStamp(stamp time.Time) idParts {
	seconds := uint64(stamp.Unix()) % (1 << stampSecondBits)
	id.prefix = seconds<<stampNanoBits | uint64(stamp.Nanosecond()%stampNanoPrime)
	id.tail ^= id.prefix
	return id
}

// stampedBy reports whether a rejected record's stamp is no later than t. The two must be within four years.
func (id idParts) stampedBy(t time.Time) bool {
	const cycle = 1 << stampSecondBits
	return (uint64(t.Unix())-id.prefix>>stampNanoBits)%cycle < cycle/2
}

func parseID(text string) (id idParts, ok bool) {
	if len(text) != idLength {
		return id, false
	}
	const head, tail = 2 * idTimeBytes, 2*idTimeBytes + idHashBytes
	var valid [3]bool
	id.prefix, valid[0] = parseHex(text[:head])
	id.head, valid[1] = parseHex(text[head:tail])
	id.tail, valid[2] = parseHex(text[tail:])
	return id, valid == [3]bool{true, true, true}
}

// hexValues has each lower-case digit's value plus one. A table spares a branch that random digits make costly.
var hexValues = func() (values [256]byte) {
	for value, digit := range []byte("0123456789abcdef") {
		values[digit] = byte(value + 1)
	}
	return values
}()

func parseHex(text string) (number uint64, ok bool) {
	var all byte
	for i := range len(text) {
		value := hexValues[text[i]] - 1
		all |= value
		number = number<<4 | uint64(value)
	}
	return number, all < 16
}

func (id idParts) String() string { return new(Identifier).format(id) }

func (m *Identifier) format(id idParts) string {
	var bytes [3 * 8]byte
	binary.BigEndian.PutUint64(bytes[:], id.prefix)
	binary.BigEndian.PutUint64(bytes[8:], id.head)
	binary.BigEndian.PutUint64(bytes[16:], id.tail)
	hex.Encode(m.id[:], bytes[8-idTimeBytes:])
	return jsonscan.View(m.id[:])
}

// SaltIfUndated gives an event that states no time an ID that also depends on the salt.
func (e *Event) SaltIfUndated(salt string) {
	if _, dated := TimeOfID(e.ID); !dated {
		hash := sha256.Sum256([]byte(e.ID + salt))
		e.ID = statedID(time.Time{}, hash[:]).String()
	}
}

func isID(id string) bool {
	_, ok := parseID(id)
	return ok
}

// TimeOfID gives the time that an event states, to the millisecond. The event has that time
// unless its time is estimated.
func TimeOfID(id string) (time.Time, bool) {
	parts, ok := parseID(id)
	if !ok || parts.prefix == 0 {
		return time.Time{}, false
	}
	return time.UnixMilli(int64(parts.prefix)).UTC(), true
}

// IDBeginsWithTime reports whether the ID is well formed, and tells the event's time.
func (e *Event) IDBeginsWithTime() bool {
	stated, ok := TimeOfID(e.ID)
	return ok && stated.UnixMilli() == e.Time.UnixMilli()
}
