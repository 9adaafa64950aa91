package document

import "trailkeep/internal/event/searchable"

// valuesByKey groups an event's values by their keys, in memory that it keeps between events.
type valuesByKey struct {
	// first has the position of each key's first value, and last that of its last.
	first, last []int
	// next links each value to the next one of its key. The list ends with -1.
	next []int
	// byText finds a key once there are too many to compare one by one.
	byText map[string]int
}

const fewKeys = 64

func (g *valuesByKey) fill(values []searchable.Value) {
	g.first, g.last, g.next = g.first[:0], g.last[:0], g.next[:0]
	clear(g.byText)
	for i := range values {
		g.next = append(g.next, -1)
		if key, known := g.find(values, values[i].Key); known {
			g.next[g.last[key]] = i
			g.last[key] = i
			continue
		}
		g.remember(values[i].Key, len(g.first))
		g.first = append(g.first, i)
		g.last = append(g.last, i)
	}
}

func (g *valuesByKey) find(values []searchable.Value, text string) (key int, known bool) {
	for key, first := range g.first[:min(len(g.first), fewKeys)] {
		if values[first].Key == text {
			return key, true
		}
	}
	key, known = g.byText[text]
	return key, known
}

func (g *valuesByKey) remember(text string, key int) {
	if key < fewKeys {
		return
	}
	if g.byText == nil {
		g.byText = map[string]int{}
	}
	g.byText[text] = key
}
