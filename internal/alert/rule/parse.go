package rule

import (
	"errors"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/agnivade/levenshtein"

	"trailkeep/internal/alert/yamltree"
	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/search/query"
)

// The bounds on a rule. They keep what is remembered of a group small.
const (
	MaxCount   = 10_000
	MaxGroupBy = 8
	maxPeriod  = 366 * event.Day
)

var (
	keys = []string{
		"id", "title", "description", "author", "severity", "organization", "query", "except", "group_by",
		"count", "distinct", "within", "first_seen", "learn", "silence", "fold", "destinations",
	}
	// needs says which key makes no sense without which other.
	needs = map[string]string{"count": "within", "within": "count", "distinct": "count", "learn": "first_seen"}

	validID = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$`)
)

// Recognises reports whether a value is meant as one of our rules.
func Recognises(n *yamltree.Node) bool {
	return n.Get("query") != nil || n.Get("severity") != nil || n.Get("id") != nil && n.Get("title") != nil
}

// Parse reads one of our rules. Its error names each mistake, with file and line.
func Parse(n *yamltree.Node) (*Rule, error) {
	if n.Kind != yamltree.Map {
		return nil, n.Errorf("a rule is a set of keys, with at least id, title, severity and query")
	}
	p := parser{rule: &Rule{Kind: KindMatch, Fold: DefaultFold, File: n.File, Line: n.Line}}
	for _, member := range n.Items {
		p.member(member)
		if needed := needs[member.Key]; needed != "" && n.Get(needed) == nil {
			p.fail(member, "it needs %s beside it", needed)
		}
	}
	for _, key := range []string{"id", "title", "severity", "query"} {
		if n.Get(key) == nil {
			p.fail(n, "the rule has no %s", key)
		}
	}
	p.condition(n.Get("query"), n.Get("except"))
	if p.rule.Kind == KindFirstSeen && n.Get("learn") == nil {
		p.rule.Learn = DefaultLearn
	}
	if len(p.mistakes) > 0 {
		return nil, errors.Join(p.mistakes...)
	}
	return p.rule, nil
}

type parser struct {
	rule     *Rule
	mistakes []error
}

func (p *parser) fail(n *yamltree.Node, format string, args ...any) {
	p.mistakes = append(p.mistakes, n.Errorf(format, args...))
}

// check reports the error about a value, unless that has no text, which text has reported.
func (p *parser) check(n *yamltree.Node, err error) {
	if err != nil && n.String() != "" {
		p.fail(n, "%w", err)
	}
}

func (p *parser) member(n *yamltree.Node) {
	r := p.rule
	switch n.Key {
	case "id":
		r.ID = p.text(n)
		if !validID.MatchString(r.ID) {
			p.check(n, errors.New("use up to 128 letters, digits, '.', '_' or '-'"))
		}
	case "title":
		r.Title = p.text(n)
	case "description":
		r.Description = p.text(n)
	case "author":
		r.Author = p.text(n)
	case "severity":
		severity, err := ParseSeverity(p.text(n))
		r.Severity = severity
		p.check(n, err)
	case "organization":
		r.Organization = p.text(n)
		p.check(n, event.CheckOrganization(r.Organization))
	case "group_by":
		for _, item := range n.AsList() {
			r.GroupBy = append(r.GroupBy, *p.key(item))
		}
		if len(r.GroupBy) > MaxGroupBy {
			p.fail(n, "use at most %d keys", MaxGroupBy)
		}
	case "fold":
		r.Fold = p.period(n)
		if r.Fold > event.Day {
			p.fail(n, "use at most 24h")
		}
	case "destinations":
		for _, item := range n.AsList() {
			r.Destinations = append(r.Destinations, p.text(item))
		}
	case "query", "except":
		// condition reads these.
	default:
		p.memberOfKind(n)
	}
}

func (p *parser) memberOfKind(n *yamltree.Node) {
	r := p.rule
	switch n.Key {
	case "count":
		p.setKind(n, KindCount)
		r.Count, _ = strconv.Atoi(p.text(n))
		if r.Count < 1 || r.Count > MaxCount {
			p.check(n, errors.New("use a whole number from 1 to "+strconv.Itoa(MaxCount)))
		}
	case "within":
		r.Window = p.period(n)
	case "distinct":
		r.Value = p.key(n)
	case "first_seen":
		p.setKind(n, KindFirstSeen)
		r.Value = p.key(n)
	case "learn":
		if n.String() != "0" {
			r.Learn = p.period(n)
		}
	case "silence":
		p.setKind(n, KindSilence)
		r.Window = p.period(n)
	default:
		distance := func(key string) int { return levenshtein.ComputeDistance(strings.ToLower(n.Key), key) }
		nearest := slices.MinFunc(keys, func(a, b string) int { return distance(a) - distance(b) })
		if distance(nearest) <= 2 {
			p.fail(n, "unknown key: did you mean %s?", nearest)
		} else {
			p.fail(n, "unknown key: a rule has %s", strings.Join(keys, ", "))
		}
	}
}

func (p *parser) setKind(n *yamltree.Node, kind Kind) {
	if p.rule.Kind != KindMatch {
		p.fail(n, "a rule has only one of count, first_seen and silence")
	}
	p.rule.Kind = kind
}

func (p *parser) text(n *yamltree.Node) string {
	switch {
	case n.Kind == yamltree.List || n.Kind == yamltree.Map:
		p.fail(n, "use a single value, in quotes if it begins with [ or { or has a space after a colon")
	case n.String() == "":
		p.fail(n, "the value is missing")
	}
	return n.String()
}

func (p *parser) key(n *yamltree.Node) *Key {
	key, err := ParseKey(p.text(n))
	p.check(n, err)
	return &key
}

func (p *parser) period(n *yamltree.Node) time.Duration {
	period, err := ParsePeriod(p.text(n))
	p.check(n, err)
	return period
}

func (p *parser) condition(wanted, exceptions *yamltree.Node) {
	if wanted == nil {
		return
	}
	r := p.rule
	r.Where, r.Query = p.query(wanted), wanted.String()
	for i, exception := range exceptions.AsList() {
		if i == 0 {
			r.Query = "(" + r.Query + ")"
		}
		r.Where = filter.AllOf(r.Where, filter.Negate(p.query(exception)))
		r.Query += " -(" + exception.String() + ")"
	}
}

func (p *parser) query(n *yamltree.Node) filter.Expr {
	text, now := p.text(n), time.Now()
	condition, err := query.Parse(text, now)
	if mistake, ok := errors.AsType[*query.Error](err); ok {
		p.fail(n, "at position %d: expected %s", mistake.Position, mistake.Expected)
		return filter.Nothing()
	}
	if tomorrow, _ := query.Parse(text, now.Add(event.Day)); !reflect.DeepEqual(condition, tomorrow) {
		p.fail(n, "a rule has no now for an age to count from: leave out terms such as since:24h")
	}
	return condition
}

// ParseSeverity reads one in any letter case.
func ParseSeverity(text string) (Severity, error) {
	severity := Severity(strings.ToLower(text))
	if severity.Rank() < 0 {
		return "", errors.New("use informational, low, medium, high or critical")
	}
	return severity, nil
}

var units = map[string]time.Duration{
	"s": time.Second, "m": time.Minute, "h": time.Hour, "d": event.Day, "w": 7 * event.Day,
}

// ParsePeriod reads a length of time such as 10m or 7d.
func ParsePeriod(text string) (time.Duration, error) {
	digits := strings.TrimRight(text, "smhdw")
	count, err := strconv.Atoi(digits)
	unit := units[text[len(digits):]]
	if err != nil || unit == 0 || count < 1 || time.Duration(count) > maxPeriod/unit {
		return 0, errors.New("use a whole number and one unit, such as 90s, 10m, 24h, 7d or 2w, up to a year")
	}
	return time.Duration(count) * unit, nil
}
