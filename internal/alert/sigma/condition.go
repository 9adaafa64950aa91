package sigma

import (
	"regexp"
	"strings"

	"trailkeep/internal/alert/yamltree"
	"trailkeep/internal/search/filter"
)

// detection compiles a rule's detection, or a filter's, for the events of one source.
func (s source) detection(n *yamltree.Node) (filter.Expr, error) {
	conditions := n.Get("condition").AsList()
	if len(conditions) == 0 {
		return nil, n.Errorf("it needs a condition")
	}
	var some []filter.Expr
	for _, condition := range conditions {
		if strings.Contains(condition.Text, "|") {
			return nil, skipf("it counts with | in its condition, which correlations have replaced")
		}
		p := conditionParser{
			source: s, detection: n, node: condition, words: conditionWord.FindAllString(condition.Text, -1),
		}
		if len(p.words) > maxConditionWords {
			return nil, condition.Errorf("use at most %d words and brackets", maxConditionWords)
		}
		some = append(some, p.alternatives())
		if len(p.words) > 0 {
			p.expected("and, or, or the end")
		}
		if p.err != nil {
			return nil, p.err
		}
	}
	return filter.AnyOf(some...), nil
}

const maxConditionWords = 1000

var conditionWord = regexp.MustCompile(`[()]|[^()\s]+`)

// conditionParser is a recursive descent parser. After an error it has no more words.
type conditionParser struct {
	source          source
	detection, node *yamltree.Node
	words           []string
	err             error
}

func (p *conditionParser) fail(err error) filter.Expr {
	if p.err == nil {
		p.err = err
	}
	p.words = nil
	return filter.Nothing()
}

func (p *conditionParser) expected(what string) filter.Expr {
	if len(p.words) == 0 {
		return p.fail(p.node.Errorf("expected %s at the end", what))
	}
	return p.fail(p.node.Errorf("expected %s in place of %q", what, p.words[0]))
}

// take consumes the given words, if they come next.
func (p *conditionParser) take(words ...string) bool {
	for i, word := range words {
		if i >= len(p.words) || !strings.EqualFold(p.words[i], word) {
			return false
		}
	}
	p.words = p.words[len(words):]
	return true
}

func (p *conditionParser) alternatives() filter.Expr {
	return filter.AnyOf(p.joinedBy("or", p.sequence)...)
}

func (p *conditionParser) sequence() filter.Expr {
	return filter.AllOf(p.joinedBy("and", p.operand)...)
}

func (p *conditionParser) joinedBy(operator string, part func() filter.Expr) (parts []filter.Expr) {
	for {
		parts = append(parts, part())
		found := p.take(operator)
		if !found {
			return parts
		}
	}
}

func (p *conditionParser) operand() filter.Expr {
	switch {
	case p.take("not"):
		return filter.Negate(p.operand())
	case p.take("("):
		inside := p.alternatives()
		closed := p.take(")")
		if !closed {
			return p.expected("a closing bracket")
		}
		return inside
	case p.take("1", "of"), p.take("any", "of"):
		return filter.AnyOf(p.selections(true)...)
	case p.take("all", "of"):
		return filter.AllOf(p.selections(true)...)
	default:
		return filter.AllOf(p.selections(false)...)
	}
}

// selections compiles those that the next word names.
func (p *conditionParser) selections(several bool) (selections []filter.Expr) {
	if len(p.words) == 0 {
		return []filter.Expr{p.expected("the name of a selection")}
	}
	name := p.words[0]
	pattern := filter.Pattern{name}
	if several && name == "them" {
		pattern = filter.Pattern{"", ""}
	} else if several {
		pattern = strings.Split(name, "*")
	}
	for _, member := range p.detection.Items {
		// A name that begins with _ must be asked for.
		private := strings.HasPrefix(member.Key, "_") && !strings.HasPrefix(name, "_")
		reserved := member.Key == "condition" || member.Key == "timeframe" || member.Key == "rules"
		if private || reserved || !pattern.FitsFolded(member.Key) {
			continue
		}
		selection, err := p.source.selection(member)
		if err != nil {
			return []filter.Expr{p.fail(err)}
		}
		selections = append(selections, selection)
	}
	if selections == nil {
		return []filter.Expr{p.expected("the name of a selection")}
	}
	p.words = p.words[1:]
	return selections
}

// selection compiles a map of fields, a keyword, or a list of either.
func (s source) selection(n *yamltree.Node) (filter.Expr, error) {
	if n.Kind == yamltree.Text {
		return s.field("", n)
	}
	if len(n.Items) == 0 {
		return nil, n.Errorf("the selection is empty")
	}
	parts := make([]filter.Expr, len(n.Items))
	for i, item := range n.Items {
		var err error
		if n.Kind == yamltree.Map {
			parts[i], err = s.field(item.Key, item)
		} else {
			parts[i], err = s.selection(item)
		}
		if err != nil {
			return nil, err
		}
	}
	if n.Kind == yamltree.Map {
		return filter.AllOf(parts...), nil
	}
	return filter.AnyOf(parts...), nil
}
