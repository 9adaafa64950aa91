package event

import (
	"crypto/sha256"
	"encoding/binary"
	"strconv"
	"strings"
	"time"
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

// identifier makes IDs in memory that it keeps between records.
type identifier struct {
	content []byte
	id      [idLength]byte
}

// hash covers the organization and the text. Where spaced is set the text is valid JSON, and the
// white space between its tokens is left out, so that its layout does not change its ID.
func (m *identifier) hash(organization, text string, spaced bool) contentHash {
	m.content = append(append(m.content[:0], organization...), 0)
	if spaced {
		m.content = appendCompacted(m.content, text)
	} else {
		m.content = append(m.content, text...)
	}
	sum := sha256.Sum256(m.content)
	return contentHash(sum[:idHashBytes])
}

// format gives an ID that lasts until the next call. Without a stated time it begins with zeros.
func (m *identifier) format(stated time.Time, hash []byte) string {
	var millis uint64
	if !stated.IsZero() {
		millis = uint64(stated.UnixMilli())
	}
	putHex(m.id[:], uint32(millis>>16))
	putHex(m.id[4:], uint32(millis))
	for i := 0; i < idHashBytes; i += 4 {
		putHex(m.id[2*(idTimeBytes+i):], binary.BigEndian.Uint32(hash[i:]))
	}
	return view(m.id[:])
}

// putHex writes eight digits at once.
func putHex(dst []byte, n uint32) {
	x := uint64(n)
	x = (x | x<<16) & 0x0000ffff0000ffff
	x = (x | x<<8) & 0x00ff00ff00ff00ff
	x = (x | x<<4) & (lowBits * 0xf)
	letters := (x + lowBits*6) >> 4 & lowBits
	binary.BigEndian.PutUint64(dst, x+lowBits*'0'+letters*('a'-'0'-10))
}

func isID(id string) bool { return len(id) == idLength && strings.Trim(id, hexDigits) == "" }

// TimeOfID gives the time that an event states, to the millisecond. The event has that time
// unless its time is estimated.
func TimeOfID(id string) (time.Time, bool) {
	if !isID(id) {
		return time.Time{}, false
	}
	millis, err := strconv.ParseInt(id[:2*idTimeBytes], 16, 64)
	if err != nil || millis == 0 {
		return time.Time{}, false
	}
	return time.UnixMilli(millis).UTC(), true
}
