package segment

import (
	"slices"
	"sort"
	"strings"

	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
	"trailkeep/internal/search/filter"
)

// valueTest chooses among the values of a dictionary.
type valueTest struct {
	// fits decides. If folds is set, it is given the value after event.Fold.
	fits  func(value string) bool
	folds bool

	// The rest spares most values that call. Each value that fits holds literal, once it is lowered or
	// folded, and so it holds bytes. If there are hashes, its folded text has one of them.
	literal string
	bytes   byteSet
	hashes  []uint64
}

// anyValue passes all.
var anyValue = &valueTest{fits: func(string) bool { return true }}

func oneOf(values ...string) *valueTest {
	t := &valueTest{fits: func(value string) bool { return slices.Contains(values, value) }}
	const few = 8
	if len(values) > few {
		set := make(map[string]bool, len(values))
		for _, value := range values {
			set[value] = true
		}
		t.fits = func(value string) bool { return set[value] }
	}
	for _, value := range values {
		t.hashes = append(t.hashes, hashOf(event.Fold(value)))
	}
	if len(values) == 1 {
		t.needs(event.Fold(values[0]))
	}
	return t
}

func withPrefix(prefix string) *valueTest {
	t := &valueTest{fits: func(value string) bool { return strings.HasPrefix(value, prefix) }}
	// Other text may fold in another way once more follows it.
	if event.IsASCII(prefix) {
		t.needs(event.Fold(prefix))
	}
	return t
}

func fitting(pattern filter.Pattern) *valueTest {
	t := &valueTest{fits: pattern.FitsFolded, folds: true}
	t.needs(slices.MaxFunc(pattern, func(a, b string) int { return len(a) - len(b) }))
	t.bytes = bytesOf(strings.Join(pattern, ""))
	if len(pattern) == 1 {
		t.hashes = []uint64{hashOf(pattern[0])}
	}
	return t
}

func (t *valueTest) needs(literal string) { t.literal, t.bytes = literal, bytesOf(literal) }

func (t *valueTest) passes(value string) bool {
	if t.folds {
		value = event.Fold(value)
	}
	return t.fits(value)
}

// chooser applies tests, in memory that it keeps between them.
type chooser struct {
	lowered []byte
	// chosen is true for each value that passed the last test.
	chosen []bool
}

// lacksLiteral reports whether no value in a text of ASCII values can pass.
func (c *chooser) lacksLiteral(t *valueTest, text string) bool {
	if t.literal == "" {
		return false
	}
	c.lowered = event.AppendLower(c.lowered[:0], text)
	return !strings.Contains(jsonscan.View(c.lowered), t.literal)
}

// choose tests all values of a dictionary, and says how many passed.
func (c *chooser) choose(t *valueTest, d *dictionary) (passed int) {
	c.chosen = append(c.chosen[:0], make([]bool, len(d.ends))...)
	if t.literal == "" || !event.IsASCII(d.text) {
		for number := range d.ends {
			if t.passes(d.value(number)) {
				c.chosen[number] = true
				passed++
			}
		}
		return passed
	}

	// Look for the literal in all the text at once, and test only the values in which it begins.
	c.lowered = event.AppendLower(c.lowered[:0], d.text)
	folded := dictionary{text: jsonscan.View(c.lowered), ends: d.ends}
	tested := d
	if t.folds {
		tested = &folded
	}
	for start, number := 0, 0; ; number++ {
		found := strings.Index(folded.text[start:], t.literal)
		if found < 0 {
			return passed
		}
		if at := uint32(start + found); d.ends[number] <= at {
			number += sort.Search(len(d.ends)-number, func(i int) bool { return d.ends[number+i] > at })
		}
		if t.fits(tested.value(number)) {
			c.chosen[number] = true
			passed++
		}
		start = int(d.ends[number])
	}
}
