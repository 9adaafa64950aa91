package frame

// extent finds where a piece ends, by its brackets and its indentation. It validates nothing, so that
// it serves for broken text as well. It can stop and go on at any byte, and its JSON is part of the
// state's format.
type extent struct {
	// ToLineEnd ignores brackets and ends the piece with its line. It is for text that is not JSON.
	ToLineEnd bool `json:"to_line_end,omitempty"`
	Depth     int  `json:"depth,omitempty"`
	// Arrays has a bit for each open bracket, the innermost lowest, that is set for an array.
	Arrays   uint64 `json:"arrays,omitempty"`
	InString bool   `json:"in_string,omitempty"`
	Escaped  bool   `json:"escaped,omitempty"`
	// Last is the latest byte outside strings that was not white space.
	Last byte `json:"last,omitempty"`
	// Multiline is set after the first line break. Pretty says that the first line held only the brace.
	Multiline bool `json:"broken,omitempty"`
	Pretty    bool `json:"pretty,omitempty"`
	// Margin is 1 more than the white space that begins this line, and 0 once anything else came.
	Margin int `json:"margin,omitempty"`
	// MemberMargin is the margin of the second line.
	MemberMargin int `json:"member_margin,omitempty"`
}

// ending is why a scan stopped.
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

// scan reads on, and says how many bytes belong to the piece. lead is Framer.LeadBytes.
func (e *extent) scan(text []byte, lead *[256]bool) (int, ending) {
	for i := 0; i < len(text); i++ {
		if e.InString && !e.Escaped {
			// Most text is inside strings, so pass quickly over the bytes that change nothing.
			for i < len(text)-1 && isPlainInString(text[i]) {
				i++
			}
		}
		switch c := text[i]; {
		case c == 0:
			return i, cut
		case c == '\n':
			switch e.lineBreak() {
			case cut:
				return i, cut
			case firstBreak:
				return i + 1, firstBreak
			}
		case e.ToLineEnd:
		case e.Escaped:
			e.Escaped = false
		case e.InString:
			e.InString = c != '"'
			e.Escaped = c == '\\' || lead[c]
		case isSpace(c):
			if e.Margin > 0 {
				e.Margin++
			}
		default:
			switch e.token(c) {
			case cut:
				return i, cut
			case closed:
				return i + 1, closed
			}
		}
	}
	return len(text), open
}

// isPlainInString is true of ASCII from # upwards, except the backslash. That leaves out the quote,
// NUL, the line break and every lead byte. The subtraction wraps, so one comparison checks both bounds.
func isPlainInString(c byte) bool { return c-'#' < 0x80-'#' && c != '\\' }

func (e *extent) lineBreak() ending {
	if e.Depth == 0 || (e.InString && !e.Pretty) {
		return cut
	}
	e.InString = false
	e.Escaped = false
	e.Margin = 1
	if e.Multiline {
		return open
	}
	e.Multiline = true
	e.Pretty = e.Depth == 1 && e.Last == '{'
	if e.Pretty {
		return open
	}
	return firstBreak
}

// token takes a byte that is outside strings and is no white space.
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

	e.Last = c
	switch c {
	case '"':
		e.InString = true
	case '{':
		e.Depth++
		e.Arrays <<= 1
	case '[':
		e.Depth++
		e.Arrays = e.Arrays<<1 | 1
	case '}', ']':
		e.Depth = max(e.Depth-1, 0)
		e.Arrays >>= 1
		if e.Depth == 0 {
			return closed
		}
	}
	return open
}

// beginsAnother reports whether a brace at the start of a line belongs to the next event, which
// means that this one was cut short.
func (e *extent) beginsAnother() bool {
	inArray := e.Arrays&1 == 1
	valueIsDue := e.Last == ':' || e.Last == '[' || (e.Last == ',' && inArray)
	if !valueIsDue {
		return true
	}
	// The brace could be a value, so its indentation decides.
	if e.Pretty {
		return e.Margin < e.MemberMargin
	}
	return e.Margin == 1
}
