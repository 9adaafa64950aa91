package sigma

import (
	"encoding/base64"
	"encoding/binary"
	"errors"
	"regexp"
	"slices"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
)

// wildText is a text with wildcards. Each part between two * is the list of the literals between its ?.
type wildText [][]string

// parseWild reads a Sigma string. A backslash is plain unless *, ? or another backslash follows.
func parseWild(text string) wildText {
	var w wildText
	var part []string
	var literal []byte
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\' && i+1 < len(text) && strings.IndexByte(`*?\`, text[i+1]) >= 0:
			i++
			literal = append(literal, text[i])
		case c == '?':
			part, literal = append(part, string(literal)), nil
		case c == '*':
			w = append(w, append(part, string(literal)))
			part, literal = nil, nil
		default:
			literal = append(literal, c)
		}
	}
	return append(w, append(part, string(literal)))
}

func textChecks(m modifiers, text string) (checks []check, err error) {
	variants := []string{text}
	for _, encoding := range m.encodings {
		variants, err = encode(encoding, variants)
		if err != nil {
			return nil, err
		}
	}
	for _, variant := range variants {
		if !utf8.ValidString(variant) || strings.Contains(variant, "\x00") {
			return nil, skipf("it looks for bytes that are no text")
		}
		w := parseWild(variant)
		if m.position == "contains" || m.position == "endswith" {
			w = slices.Insert(w, 0, []string{""})
		}
		if m.position == "contains" || m.position == "startswith" {
			w = append(w, []string{""})
		}
		c, err := w.check(m.cased)
		if err != nil {
			return nil, err
		}
		checks = append(checks, c)
	}
	return checks, nil
}

func (w wildText) check(cased bool) (check, error) {
	if !cased && !slices.ContainsFunc(w, func(part []string) bool { return len(part) > 1 }) {
		var pattern filter.Pattern
		for i, part := range w {
			// Two * in a row are one.
			if part[0] != "" || i == 0 || i == len(w)-1 {
				pattern = append(pattern, event.Fold(part[0]))
			}
		}
		return check{pattern: pattern}, nil
	}

	var parts []string
	for _, part := range w {
		var quoted []string
		for _, literal := range part {
			quoted = append(quoted, regexp.QuoteMeta(literal))
		}
		parts = append(parts, strings.Join(quoted, "."))
	}
	flags := "is"
	if cased {
		flags = "s"
	}
	return regexpCheck(flags, "^"+strings.Join(parts, ".*")+"$")
}

const maxVariants = 1000

// encode gives what an encoding makes of Sigma strings, as Sigma strings.
func encode(encoding string, texts []string) (variants []string, err error) {
	for _, text := range texts {
		if encoding == "windash" {
			variants = append(variants, withEachDash(text)...)
			continue
		}
		w := parseWild(text)
		if len(w) > 1 || len(w[0]) > 1 {
			return nil, errors.New(encoding + " cannot encode a wildcard")
		}
		for _, encoded := range encodeLiteral(encoding, w[0][0]) {
			variants = append(variants, wildEscaper.Replace(encoded))
		}
	}
	if len(variants) > maxVariants {
		return nil, skipf("one of its values has more than %d spellings", maxVariants)
	}
	return variants, nil
}

var wildEscaper = strings.NewReplacer(`\`, `\\`, `*`, `\*`, `?`, `\?`)

func encodeLiteral(encoding, text string) []string {
	switch encoding {
	case "base64":
		return []string{base64.StdEncoding.EncodeToString([]byte(text))}
	case "base64offset":
		return atEachOffset(text)
	case "utf16be":
		return []string{inUTF16(binary.BigEndian, text)}
	case "utf16":
		return []string{inUTF16(binary.LittleEndian, "\uFEFF"+text)}
	default:
		return []string{inUTF16(binary.LittleEndian, text)}
	}
}

func inUTF16(order binary.AppendByteOrder, text string) string {
	var encoded []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		encoded = order.AppendUint16(encoded, unit)
	}
	return string(encoded)
}

// atEachOffset gives the three forms that a text can take inside a longer one in base64. Each keeps
// only the letters whose six bits all come from the text.
func atEachOffset(text string) (variants []string) {
	for offset := range 3 {
		encoded := base64.StdEncoding.EncodeToString(append(make([]byte, offset), text...))
		first, end := (8*offset+5)/6, 8*(offset+len(text))/6
		variants = append(variants, encoded[first:max(first, end)])
	}
	return variants
}

// optionDash is the dash or slash that begins an option on a command line.
var optionDash = regexp.MustCompile(`\B[-/]\b`)

// withEachDash stops once it has more than maxVariants.
func withEachDash(text string) []string {
	variants, done := []string{""}, 0
	for _, at := range optionDash.FindAllStringIndex(text, -1) {
		var longer []string
		for _, variant := range variants {
			for _, dash := range "-/–—―" {
				longer = append(longer, variant+text[done:at[0]]+string(dash))
			}
		}
		variants, done = longer, at[1]
		if len(variants) > maxVariants {
			break
		}
	}
	for i := range variants {
		variants[i] += text[done:]
	}
	return variants
}
