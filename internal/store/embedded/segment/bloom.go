package segment

import (
	"github.com/cespare/xxhash/v2"
)

// bloom is a Bloom filter of a large column's folded values. It lets a search for one value pass over
// all but one in 5,000 of the segments that lack it.
type bloom string

const (
	bloomBitsPerValue = 18
	bloomProbes       = 10
)

// hashOf takes a value that has passed through event.Fold. It is part of the format.
func hashOf(folded string) uint64 { return xxhash.Sum64String(folded) }

func newBloom(values int) []byte { return make([]byte, (values*bloomBitsPerValue+7)/8) }

// bloomBit gives the position of one probe, in a filter of so many bytes.
func bloomBit(hash uint64, probe uint32, size int) uint64 {
	mixed := uint32(hash) + probe*uint32(hash>>32)
	return uint64(mixed) * uint64(8*size) >> 32
}

func addToBloom(filter []byte, hash uint64) {
	for probe := range uint32(bloomProbes) {
		bit := bloomBit(hash, probe, len(filter))
		filter[bit/8] |= 1 << (bit % 8)
	}
}

func (b bloom) mayHold(hash uint64) bool {
	if b == "" {
		return false
	}
	for probe := range uint32(bloomProbes) {
		if bit := bloomBit(hash, probe, len(b)); b[bit/8]>>(bit%8)&1 == 0 {
			return false
		}
	}
	return true
}
