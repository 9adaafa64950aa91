package document

import (
	"bytes"
	"strconv"

	"trailkeep/internal/event"
)

// AppendVersion1 writes a record for a gateway that knows only format version 1. Such a gateway makes
// the searchable copies itself, and passes over the keys that it does not know. Elasticsearch refuses
// the key compact, and so can never store the document without its copies.
func AppendVersion1(dst []byte, r event.Record) []byte {
	// The wrapper's members stay attributes as a part of the text.
	if e := r.Event; e != nil && e.Wrapper != "" && len(e.Raw)+len(e.Wrapper) <= event.DefaultMaxBytes {
		joined := *e
		joined.Raw, joined.Wrapper = e.WithWrapper(), ""
		r.Event = &joined
	}
	start := len(dst)
	dst = AppendCompact(dst, r)
	dst[start+bytes.Index(dst[start:], []byte(strconv.Itoa(Version)))] = '1'
	return append(dst[:len(dst)-1], `,"compact":true}`...)
}
