package frame

// extent finds where a piece ends by its brackets and its layout. It validates nothing, so that it
// serves for broken text as well, and it can stop and go on at any byte.
type extent struct {
	// ToLineEnd is for text that is not JSON.
	ToLineEnd bool `json:"to_line_end,omitempty"`
	Depth     int  `json:"depth,omitempty"`
	// Arrays has a bit for each open bracket, the innermost lowest, that is set for an array.
	Arrays   uint64 `json:"arrays,omitempty"`
	InString bool   `json:"in_string,omitempty"`
	Escaped  bool   `json:"escaped,omitempty"`
	// Last is the latest byte outside strings that was not white space.
	Last byte `json:"last,omitempty"`
	// Broken is set after the first line break. Pretty says that the bracket stood alone before it.
	Broken bool `json:"broken,omitempty"`
	Pretty bool `json:"pretty,omitempty"`
	// Margin is 1 more than the white space that begins this line, and 0 once anything else came.
	Margin int `json:"margin,omitempty"`
	// MemberMargin is the margin of the second line.
	MemberMargin int `json:"member_margin,omitempty"`
}

type ending int

const (
	// open means that the text ran out.
	open ending = iota
	// closed means that the first bracket was matched.
	closed
	// cut means that something else begins.
	cut
	// firstBreak is a pause after the first line, unless that holds the bracket alone.
	firstBreak
)

// scanAll is scan without its pause.
func (e *extent) scanAll(text []byte, lead *[256]bool) (int, ending) {
	n, how := e.scan(text, lead)
	if how == firstBreak {
		var more int
		more, how = e.scan(text[n:], lead)
		n += more
	}
	return n, how
}

func (e *extent) scan(text []byte, lead *[256]bool) (int, ending) {
	for i := 0; i < len(text); i++ {
		if e.InString && !e.Escaped {
			for i < len(text)-1 && text[i]-'#' < 0x80-'#' && text[i] != '\\' {
				i++
			}
		}
		switch c := text[i]; {
		case c == 0:
			return i, cut
		case c == '\n':
			if how := e.lineBreak(); how == cut {
				return i, cut
			} else if how == firstBreak {
				return i + 1, firstBreak
			}
		case e.ToLineEnd:
		case e.Escaped:
			e.Escaped = false
		case e.InString:
			e.InString, e.Escaped = c != '"', c == '\\' || lead[c]
		case isSpace(c):
			if e.Margin > 0 {
				e.Margin++
			}
		default:
			if how := e.token(c); how == cut {
				return i, cut
			} else if how == closed {
				return i + 1, closed
			}
		}
	}
	return len(text), open
}

func (e *extent) lineBreak() ending {
	if e.Depth == 0 || e.InString && !e.Pretty {
		return cut
	}
	e.InString, e.Escaped, e.Margin = false, false, 1
	if e.Broken {
		return open
	}
	if e.Broken, e.Pretty = true, e.Depth == 1 && e.Last == '{'; e.Pretty {
		return open
	}
	return firstBreak
}

func (e *extent) token(c byte) ending {
	if e.Margin > 0 {
		if e.MemberMargin == 0 {
			e.MemberMargin = e.Margin
		}
		if c == '{' && e.beginsAnother() {
			return cut
		}
		e.Margin = 0
	}
	if e.Depth == 0 && (c == ',' || c == ']') {
		return cut
	}
	switch e.Last = c; c {
	case '"':
		e.InString = true
	case '{':
		e.Depth, e.Arrays = e.Depth+1, e.Arrays<<1
	case '[':
		e.Depth, e.Arrays = e.Depth+1, e.Arrays<<1|1
	case '}', ']':
		if e.Depth, e.Arrays = max(e.Depth-1, 0), e.Arrays>>1; e.Depth == 0 {
			return closed
		}
	}
	return open
}

// beginsAnother reports whether a brace at the start of a line belongs to the next event, which
// means that this one was cut short.
func (e *extent) beginsAnother() bool {
	valueIsDue := e.Last == ':' || e.Last == '[' || e.Last == ',' && e.Arrays&1 == 1
	return !valueIsDue || e.Pretty && e.Margin < e.MemberMargin || !e.Pretty && e.Margin == 1
}
