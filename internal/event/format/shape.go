package format

import (
	"math"
	"slices"

	"trailkeep/internal/event/jsonscan"
)

// shape is all that follows from an event's paths, in their order. A log has few, which come again and again.
type shape struct {
	// meanings has one for each leaf.
	meanings []*meaning
	// format is nil until one has been chosen.
	format *format
	// settled says that the format holds for any values, as long as the Reader's named and version1 are these.
	settled, version1 bool
	named             *format

	candidates []candidate
	// conditional has the candidates whose rules have a condition, and consulted those that test a value for a choice.
	conditional, consulted []candidate
	notes                  []note
}

// The bounds on a Reader's memory. Events with more leaves share one shape.
const (
	shapeBits      = 9
	maxShapeLeaves = 128
)

// shapeOf gives the shape of the leaves. A new one takes the place, and the memory, of another.
func (r *Reader) shapeOf(leaves []jsonscan.Leaf) *shape {
	if r.remembered == nil || len(r.remembered) >= maxRememberedPaths {
		r.remembered, r.shapes = map[string]*meaning{}, new([1<<shapeBits + 1]*shape)
	}
	place := placeOf(leaves)
	if r.shapes[place] == nil {
		r.shapes[place] = new(shape)
	}
	s := r.shapes[place]
	if len(s.meanings) != len(leaves) {
		s.format, s.meanings = nil, s.meanings[:min(len(s.meanings), len(leaves))]
	}
	for i := range leaves {
		path := leaves[i].Path
		if i == len(s.meanings) {
			s.meanings = append(s.meanings, r.meaningOf(path))
		} else if s.meanings[i].path != path {
			s.format, s.meanings[i] = nil, r.meaningOf(path)
		}
	}
	return s
}

// placeOf hashes the length and the last byte of each path, which is enough to keep most shapes apart.
func placeOf(leaves []jsonscan.Leaf) uint64 {
	if len(leaves) > maxShapeLeaves {
		return 1 << shapeBits
	}
	const goldenRatio = 0x9e3779b97f4a7c15
	hash := uint64(0)
	for i := range leaves {
		if path := leaves[i].Path; path != "" {
			hash = hash*31 + uint64(len(path))<<8 + uint64(path[len(path)-1])
		}
	}
	return hash * goldenRatio >> (64 - shapeBits)
}

// settle gives the shape its format for the event at hand.
func (r *Reader) settle(s *shape) {
	if s.format != nil && s.settled && s.named == r.named && s.version1 == r.version1 {
		return
	}
	r.wentByValue = false
	f := r.named
	if f == nil {
		f = r.recognise(r.version1)
	}
	s.settled, s.named, s.version1 = !r.wentByValue, r.named, r.version1
	if f != s.format {
		r.chooseCandidates(s, f)
	}
}

func (r *Reader) chooseCandidates(s *shape, f *format) {
	s.format, s.notes = f, s.notes[:0]
	s.candidates, s.conditional, s.consulted = s.candidates[:0], s.conditional[:0], s.consulted[:0]
	r.uses = slices.Grow(r.uses[:0], len(f.rules))[:len(f.rules)]
	clear(r.uses)
	for ordinal, m := range s.meanings {
		for _, c := range m.in(f).candidates {
			if c.maxLeaves != math.MaxInt {
				r.uses[c.number]++
				if r.uses[c.number] > c.maxLeaves {
					continue
				}
			}
			c.ordinal = int32(ordinal)
			s.add(c)
		}
		if m.note != nil {
			s.notes = append(s.notes, note{int32(ordinal), m.note})
		}
	}
}

func (s *shape) add(c candidate) {
	s.candidates = append(s.candidates, c)
	if c.condition != nil {
		s.conditional = append(s.conditional, c)
	}
	if c.pattern != nil && (c.slot == outcomeSlot || c.slot == effectSlot) {
		s.consulted = append(s.consulted, c)
	}
}
