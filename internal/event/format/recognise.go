package format

import "trailkeep/internal/event/jsonscan"

// mark says that a key, or a key with one of some values, is in one list of one format's marks.
type mark struct {
	// format is the number of a built-in format. An input's own comes after those.
	format  int
	bit     uint64
	pattern pattern
}

func (f *format) fits(seen uint64) bool {
	for _, shape := range f.shapes {
		if seen&shape == shape {
			return true
		}
	}
	return false
}

// recognise gives the first format that has a key for each of its lists of marks.
func (r *Reader) recognise(version1 bool) *format {
	formats := builtIn().formats
	if r.seen == nil {
		r.seen = make([]uint64, len(formats)+1)
	}
	clear(r.seen)
	for _, m := range r.found.meanings {
		for i := range m.marks {
			r.seen[m.marks[i].format] |= m.marks[i].bit
		}
	}
	if r.defined != nil && r.hasMarks(r.defined, len(formats)) {
		return r.defined
	}
	for number, f := range formats[:len(formats)-1] {
		if r.seen[number] != 0 && (f.inVersion1 || !version1) && r.hasMarks(f, number) {
			return f
		}
	}
	return formats[len(formats)-1]
}

func (r *Reader) hasMarks(f *format, number int) bool {
	if fits := f.fits(r.seen[number]); !fits || !f.marksByValue {
		return fits
	}
	r.wentByValue = true
	seen := uint64(0)
	for ordinal, m := range r.found.meanings {
		for _, mark := range m.marks {
			isOpen := mark.format == number && seen&mark.bit == 0
			if isOpen && (mark.pattern == nil || mark.pattern.matches(r.found.leaves[ordinal].Text)) {
				seen |= mark.bit
			}
		}
	}
	return f.fits(seen)
}

// Recognises reports whether the leaves are those of a native event or of a vendor's.
func Recognises(leaves []jsonscan.Leaf) bool {
	r := plainReaders.Get().(*Reader)
	defer plainReaders.Put(r)
	r.Find(leaves)
	return r.found.format.priority != lastPriority
}
