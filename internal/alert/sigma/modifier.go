package sigma

import (
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"regexp/syntax"
	"strconv"
	"strings"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
)

// modifiers are those after a field's name.
type modifiers struct {
	// kind is re, cidr, fieldref, exists or a comparison. It is empty for text.
	kind string
	// position is contains, startswith or endswith. It is empty for the whole value.
	position string
	// encodings change the text, in this order.
	encodings []string
	// flags are those of a regular expression.
	flags               string
	timePart            func(time.Time) int
	all, negated, cased bool
}

var timeParts = map[string]func(time.Time) int{
	"minute": time.Time.Minute,
	"hour":   time.Time.Hour,
	"day":    time.Time.Day,
	"year":   time.Time.Year,
	"month":  func(t time.Time) int { return int(t.Month()) },
	"week": func(t time.Time) int {
		_, week := t.ISOWeek()
		return week
	},
}

func parseModifiers(names []string) (m modifiers, err error) {
	clash := false
	for _, name := range names {
		switch name {
		case "re", "cidr", "fieldref", "exists", "lt", "lte", "gt", "gte":
			clash = clash || m.kind != ""
			m.kind = name
		case "contains", "startswith", "endswith":
			clash = clash || m.position != ""
			m.position = name
		case "base64", "base64offset", "utf16le", "wide", "utf16be", "utf16", "windash":
			m.encodings = append(m.encodings, name)
		case "i", "ignorecase", "m", "multiline":
			m.flags += name[:1]
		case "s", "dotall":
			m.flags += "s"
		case "all":
			m.all = true
		case "neq":
			m.negated = true
		case "cased":
			m.cased = true
		case "expand":
			return m, skipf("it has a placeholder: copy it, and put your own values in")
		default:
			m.timePart = timeParts[name]
			if m.timePart == nil {
				return m, fmt.Errorf("%q is not a modifier", name)
			}
		}
	}
	if clash || !m.goTogether() {
		return m, errors.New("these modifiers do not go together")
	}
	return m, nil
}

func (m modifiers) goTogether() bool {
	isText := m.kind == "" && m.timePart == nil
	compares := strings.HasPrefix(m.kind, "lt") || strings.HasPrefix(m.kind, "gt")
	return (m.flags == "" || m.kind == "re") &&
		(m.encodings == nil || isText) &&
		(m.position == "" && !m.cased || isText || m.kind == "fieldref") &&
		(m.timePart == nil || m.kind == "" || compares)
}

// checks gives what a rule's value asks. One of them must pass.
func (s source) checks(m modifiers, text string) ([]check, error) {
	var c check
	var err error
	switch {
	case m.kind == "fieldref":
		return s.referenceChecks(m, text)
	case m.kind == "re":
		c, err = regexpCheck(m.flags, text)
	case m.kind == "cidr":
		c, err = networkCheck(text)
	case m.kind != "" || m.timePart != nil:
		c, err = numberCheck(m, text)
	default:
		return textChecks(m, text)
	}
	if err != nil {
		return nil, err
	}
	return []check{c}, nil
}

func (s source) referenceChecks(m modifiers, name string) (checks []check, err error) {
	compare := map[string]func(a, b string) bool{
		"":           func(a, b string) bool { return a == b },
		"contains":   strings.Contains,
		"startswith": strings.HasPrefix,
		"endswith":   strings.HasSuffix,
	}[m.position]
	test := compare
	if !m.cased {
		test = func(a, b string) bool { return compare(event.Fold(a), event.Fold(b)) }
	}
	key, err := s.key(name)
	if key.Fields != nil {
		return nil, skipf("it refers to a field that stands for several")
	}
	for _, path := range key.Paths {
		checks = append(checks, check{test: test, other: path})
	}
	return checks, err
}

func regexpCheck(flags, text string) (check, error) {
	if flags != "" {
		text = "(?" + flags + ")" + text
	}
	compiled, err := regexp.Compile(text)
	if err != nil {
		if perlOnly.MatchString(text) {
			return check{}, skipf("its regular expression looks around or refers back, which Go's cannot")
		}
		return check{}, err
	}
	// Looking for a text is some fifty times as fast as the expression.
	needed := longestLiteral(text)
	test := func(value, _ string) bool { return strings.Contains(value, needed) && compiled.MatchString(value) }
	return check{test: test}, nil
}

var perlOnly = regexp.MustCompile(`\(\?<?[=!>]|\\[1-9]`)

// longestLiteral gives a text that each match of a valid expression holds.
func longestLiteral(expression string) (longest string) {
	parsed, err := syntax.Parse(expression, syntax.Perl)
	if err != nil || parsed.Op != syntax.OpConcat {
		return ""
	}
	for _, part := range parsed.Sub {
		if part.Op == syntax.OpLiteral && part.Flags&syntax.FoldCase == 0 && len(part.Rune) > len(longest) {
			longest = string(part.Rune)
		}
	}
	return longest
}

func networkCheck(text string) (check, error) {
	network, isNetwork := filter.SourceIP(text).(filter.Network)
	if !isNetwork {
		return check{}, errors.New("use a range of addresses, such as 10.0.0.0/8")
	}
	return check{test: func(value, _ string) bool { return isInside(network.Prefix, value) }}, nil
}

func isInside(network netip.Prefix, text string) bool {
	address, ok := event.ParseAddress(text)
	return ok && network.Contains(address)
}

func numberCheck(m modifiers, text string) (check, error) {
	operator := map[string]string{"lt": "<", "lte": "<=", "gt": ">", "gte": ">="}[m.kind]
	numbers, isNumber := filter.Compared(operator, text)
	switch {
	case !isNumber:
		return check{}, errors.New("use a number")
	case m.timePart == nil:
		return check{numbers: &numbers}, nil
	}
	return check{test: func(value, _ string) bool {
		t, err := time.Parse(time.RFC3339, value)
		return err == nil && numbers.Contains(strconv.Itoa(m.timePart(t)))
	}}, nil
}
