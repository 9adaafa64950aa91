package segment

import (
	"slices"

	"trailkeep/internal/event/searchable"
)

// BuildProvenance makes the part that a segment of format version 1 lacks, from the segment's events.
func BuildProvenance(source Source, info Info) (name string, data []byte, err error) {
	stored, err := source.Part(info.ID, orderPart)
	if err != nil {
		return "", nil, err
	}
	refs, err := decodeOrder(stored, info.Rows)
	if err != nil {
		return "", nil, err
	}

	// The events of a whole segment would take too much memory.
	const eventsAtOnce = 64
	provenance := newColumnBuilder()
	var next row
	for some := range slices.Chunk(refs, eventsAtOnce) {
		events, err := source.Events(addressesOf(some))
		if err != nil {
			return "", nil, err
		}
		for _, e := range events {
			for _, term := range searchable.Of(e).Tracer.Terms {
				provenance.add([]byte(term), next)
			}
			next++
		}
	}
	return provenanceColumn, provenance.finish().encode(), nil
}
