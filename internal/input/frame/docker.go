package frame

import (
	"bytes"
	"encoding/json"
	"strconv"
	"time"
	"unicode/utf16"
	"unicode/utf8"

	"trailkeep/internal/event/jsonscan"
)

// unwrapDocker reads {"log":"…\n","stream":"stdout","time":"…"}. The payload lasts until the next call.
func (f *Framer) unwrapDocker(rest []byte) (containerLine, bool) {
	value := valueOfFirstKey(rest, "log")
	if value == 0 || rest[value] != '"' {
		return containerLine{}, false
	}
	var end int
	f.payload, end = appendUnquoted(f.payload[:0], rest, value+1)
	if end == 0 {
		return containerLine{}, false
	}

	// The other members are short. A dummy first member makes them an object for encoding/json.
	others := extent{Depth: 1}
	n, how := others.scan(rest[end:], &f.LeadBytes)
	if how != closed || others.Multiline {
		return containerLine{}, false
	}
	var line struct {
		Stream string
		Time   time.Time
	}
	object := append([]byte(`{"":0`), rest[end:end+n]...)
	if err := json.Unmarshal(object, &line); err != nil || !isStream(line.Stream) || line.Time.IsZero() {
		return containerLine{}, false
	}
	return containerLine{
		payload: f.payload,
		stderr:  line.Stream == "stderr",
		partial: !bytes.HasSuffix(f.payload, []byte("\n")),
		time:    line.Time,
		members: otherMembers(object),
		length:  end + n,
	}, true
}

// otherMembers gives a valid object without its dummy, stream and time, or nil if it has no more.
func otherMembers(object []byte) []byte {
	var others []byte
	for key, value := range jsonscan.Children(jsonscan.View(object)) {
		if key != `""` && key != `"stream"` && key != `"time"` {
			others = append(others, ","+key+":"+value...)
		}
	}
	if others == nil {
		return nil
	}
	others[0] = '{'
	return append(others, '}')
}

var unescaped = [256]byte{'"': '"', '\\': '\\', '/': '/', 'b': '\b', 'f': '\f', 'n': '\n', 'r': '\r', 't': '\t'}

// appendUnquoted decodes the JSON string whose inside begins at i, and gives the position after it,
// or 0. encoding/json would take three times as long as all other work on the event, and lose
// bytes that are not UTF-8.
func appendUnquoted(dst, text []byte, i int) (_ []byte, end int) {
	for ; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			return dst, i + 1
		case c < ' ':
			return dst, 0
		case c != '\\':
			dst = append(dst, c)
		case i+1 < len(text) && unescaped[text[i+1]] != 0:
			i++
			dst = append(dst, unescaped[text[i]])
		default:
			r := codeUnit(text[i:])
			if r < 0 {
				return dst, 0
			}
			if pair := utf16.DecodeRune(r, codeUnit(text[i+escapeLength:])); pair != utf8.RuneError {
				r = pair
				i += escapeLength
			}
			dst = utf8.AppendRune(dst, r)
			i += escapeLength - 1
		}
	}
	return dst, 0
}

const escapeLength = len(`\u0000`)

// codeUnit reads \uXXXX, or gives -1.
func codeUnit(text []byte) rune {
	if len(text) < escapeLength || text[0] != '\\' || text[1] != 'u' {
		return -1
	}
	unit, err := strconv.ParseUint(string(text[2:escapeLength]), 16, 16)
	if err != nil {
		return -1
	}
	return rune(unit)
}
