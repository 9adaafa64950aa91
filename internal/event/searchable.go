package event

// SearchAttribute is the searchable copy of all values under one dotted path.
type SearchAttribute struct {
	// Key has passed through KeyTerm.
	Key string
	// Values have passed through Term: strings as they read, numbers and booleans as written.
	// There is none for null, {} and [], and one may repeat.
	Values []string
}

// anyDepth is for text that has been checked already. It only keeps the stack bounded.
const anyDepth = 10000

// Searchable gives the searchable copy of the attributes: the first MaxSearchValues values,
// each key once, in the order of Raw. It parses Raw at every call.
func (e *Event) Searchable() []SearchAttribute {
	s := scanner{room: make([]leaf, 0, 32)}
	if s.scan(e.Raw, anyDepth) != nil {
		return nil
	}
	var c searchCopy
	c.fill(s.leaves, e.Mapped)
	attributes := make([]SearchAttribute, len(c.keys))
	values := make([]string, 0, len(c.values))
	for i, key := range c.keys {
		start := len(values)
		for v := key.first; v >= 0; v = c.values[v].next {
			values = append(values, c.values[v].text)
		}
		attributes[i] = SearchAttribute{Key: key.text, Values: values[start:len(values):len(values)]}
	}
	return attributes
}

// searchCopy groups attribute values by key, in memory that it keeps between events.
type searchCopy struct {
	keys   []searchKey
	values []searchValue
	// byText finds a key once there are too many to compare one by one.
	byText map[string]int
}

// searchKey heads a list of values, linked by position. The list ends with -1.
type searchKey struct {
	text        string
	plain       bool
	first, last int
}

type searchValue struct {
	text  string
	plain bool
	next  int
}

const fewKeys = 32

func (c *searchCopy) fill(leaves []leaf, mapped []int) {
	c.keys, c.values = c.keys[:0], c.values[:0]
	clear(c.byText)
	taken := 0
	for i := range leaves {
		if len(mapped) > 0 && mapped[0] == i {
			mapped = mapped[1:]
			continue
		}
		if taken++; taken > MaxSearchValues {
			return
		}
		c.add(&leaves[i])
	}
}

func (c *searchCopy) add(l *leaf) {
	path, plain := l.path, l.plainPath
	if !plain || path == "" || len(path) > MaxKeyBytes {
		path, plain = KeyTerm(path), false
	}
	key := c.key(path, plain)
	if l.kind == kindNull || l.kind == kindEmpty {
		return
	}
	text := l.text
	if !l.plainText || len(text) > MaxTermBytes {
		text = Term(text)
	}
	if key.first < 0 {
		key.first = len(c.values)
	} else {
		c.values[key.last].next = len(c.values)
	}
	key.last = len(c.values)
	c.values = append(c.values, searchValue{text: text, plain: l.plainText, next: -1})
}

func (c *searchCopy) key(text string, plain bool) *searchKey {
	for i := range min(len(c.keys), fewKeys) {
		if c.keys[i].text == text {
			return &c.keys[i]
		}
	}
	if len(c.keys) >= fewKeys {
		if i, known := c.byText[text]; known {
			return &c.keys[i]
		}
		if c.byText == nil {
			c.byText = map[string]int{}
		}
		c.byText[text] = len(c.keys)
	}
	c.keys = append(c.keys, searchKey{text: text, plain: plain, first: -1})
	return &c.keys[len(c.keys)-1]
}
