package normalise

import (
	"trailkeep/internal/event"
	"trailkeep/internal/event/packed"
)

// AppendPacked is packed.AppendToStream, with the leaves of the last Read if the record is of that.
func (n *Normaliser) AppendPacked(dst []byte, r event.Record) []byte {
	if r.Event != &n.event {
		return packed.AppendToStream(dst, r, nil)
	}
	return packed.AppendToStream(dst, r, n.scanner.Leaves)
}
