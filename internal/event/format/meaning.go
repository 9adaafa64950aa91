package format

import (
	"slices"
	"strings"

	"trailkeep/internal/event"
)

// meaning is all that a Reader knows of one path.
type meaning struct {
	path, folded string
	marks        []mark
	// configured has the rules of the input's fields: map.
	configured      []*rule
	guardEverywhere event.Guard

	// These are for the last format that the path was met in.
	format     *format
	candidates []candidate
	guard      event.Guard
	note       any

	// provenance has the terms for each field that was read from the path so far.
	provenance []fieldTerms
}

// in makes the meaning that of a format.
func (m *meaning) in(f *format) *meaning {
	if m.format != f {
		m.bind(f)
	}
	return m
}

func (m *meaning) bind(f *format) {
	m.format, m.candidates, m.guard, m.note = f, m.candidates[:0], m.guardEverywhere, nil
	for _, r := range m.configured {
		m.candidates = append(m.candidates, candidate{rule: r, rank: configuredRank})
	}
	if f.noteKey != nil {
		m.note = f.noteKey(m.path)
	}
	known := f.keys[m.folded]
	if known == nil {
		return
	}
	m.guard |= known.guard
	for _, r := range known.rules {
		c := candidate{rule: r, rank: int32(r.rank)}
		if r.path != m.path {
			c.rank++
		}
		if m.configured == nil || !r.maps {
			m.candidates = append(m.candidates, c)
		}
	}
}

// maxRememberedPaths bounds the memory for a log whose keys never repeat.
const maxRememberedPaths = 4096

// tooLong is the path in the meaning of every path that is too long to be a field's. No format has it.
const tooLong = "\x00"

func (r *Reader) meaningOf(path string) *meaning {
	if len(path) > event.MaxKeyBytes {
		path = tooLong
	}
	if m := r.remembered[path]; m != nil {
		return m
	}
	path = strings.Clone(path)
	folded := event.FoldKey(path)
	m := &meaning{
		path: path, folded: folded, configured: r.configured[folded],
		marks: builtIn().marks[folded], guardEverywhere: builtIn().guardEverywhere[folded],
	}
	if r.defined != nil && r.defined.keys[folded] != nil {
		m.marks = slices.Clone(m.marks)
		for _, own := range r.defined.keys[folded].marks {
			own.format = len(builtIn().formats)
			m.marks = append(m.marks, own)
		}
	}
	if len(r.remembered) < maxRememberedPaths {
		r.remembered[path] = m
	}
	return m
}
