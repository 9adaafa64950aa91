package elastic

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"trailkeep/internal/event"
	"trailkeep/internal/event/document"
	"trailkeep/internal/search/filter"
)

// copyQueries collects conditions on the searchable copies, of which one must hold. The exact values
// become one terms query, and the conditions that share a pattern, as those of a free word do, one
// regular expression.
type copyQueries struct {
	terms    []string
	patterns []sharedPattern
	others   []object
}

// sharedPattern matches the terms of document.TermsCopy that fit one of the starts or are of one of the
// fields, and then fit the pattern.
type sharedPattern struct {
	starts       []string
	fieldLetters []byte
	pattern      filter.Pattern
}

func (q *copyQueries) queries() []object {
	var all []object
	if len(q.terms) > 0 {
		all = append(all, termsQuery(document.TermsCopy, q.terms))
	}
	for _, p := range q.patterns {
		starts := p.starts
		if len(p.fieldLetters) > 0 {
			starts = append(starts, document.TagStart+"["+literal(string(p.fieldLetters))+"]")
		}
		all = append(all, regexpQuery(document.TermsCopy, oneOf(starts...)+speller(lowered).pattern(p.pattern, ".*")))
	}
	return append(all, q.others...)
}

func (q *copyQueries) add(condition filter.Expr) {
	switch c := condition.(type) {
	case filter.Like:
		q.addLike(c)
	case filter.AttributeLike:
		q.addAttributeLike(c)
	case filter.AnyAttribute:
		keys := speller(lowered).keysExcept(keyCharacter+"+", c.Except)
		q.addPattern(keys+oneOf(event.TermSeparator, tagsRegexp(c.Hide, document.AttributeTerm)), c.Pattern)
	case filter.AttributeEquals:
		q.others = append(q.others, equalsQueries(c)...)
	case filter.AttributePrefix:
		q.others = append(q.others, prefixQueries(c)...)
	case filter.AttributeExists:
		q.others = append(q.others, regexpQuery(document.KeysCopy, existsRegexp(c)))
	case filter.AttributeRange:
		for _, start := range tagged(c.Key, c.Hide, document.NumberTerm) {
			bounds := object{"gte": start + c.From, "lt": start + c.To}
			q.others = append(q.others, object{"range": object{document.TermsCopy: bounds}})
		}
	default:
		// Package filter alone can add a type, and the suite sends each to every back end.
		panic(fmt.Sprintf("unknown condition %T", condition))
	}
}

func (q *copyQueries) addPattern(start string, pattern filter.Pattern) {
	shared := q.sharing(pattern)
	shared.starts = append(shared.starts, start)
}

func (q *copyQueries) sharing(pattern filter.Pattern) *sharedPattern {
	i := slices.IndexFunc(q.patterns, func(p sharedPattern) bool { return slices.Equal(p.pattern, pattern) })
	if i < 0 {
		i = len(q.patterns)
		q.patterns = append(q.patterns, sharedPattern{pattern: pattern})
	}
	return &q.patterns[i]
}

func (q *copyQueries) addLike(c filter.Like) {
	if c.Field == event.FieldUser {
		var byID copyQueries
		byID.addLike(filter.Like{Field: event.FieldUserID, Pattern: c.Pattern})
		noLogin := noneOf(object{"exists": object{"field": event.FieldUserLogin}})
		q.others = append(q.others, allOf(noLogin, anyOf(byID.queries()...)))
		c.Field = event.FieldUserLogin
	}

	letter := document.FieldLetter(c.Field)
	if len(c.Pattern) == 1 {
		q.terms = append(q.terms, document.TagStart+string(letter)+c.Pattern[0])
	} else {
		shared := q.sharing(c.Pattern)
		shared.fieldLetters = append(shared.fieldLetters, letter)
	}
	if !c.Field.Definition().FreeWords {
		q.others = append(q.others, lowerASCIIQuery(string(c.Field), c.Pattern))
	}
}

// lowerASCIIQuery matches a field itself, where its text is ASCII without capitals and so needs no folding.
func lowerASCIIQuery(field string, pattern filter.Pattern) object {
	switch {
	case !event.IsASCII(strings.Join(pattern, "")):
		return matchNone()
	case len(pattern) == 1:
		return termQuery(field, pattern[0])
	default:
		return regexpQuery(field, speller(literal).pattern(pattern, "[\x01-\x7f]*"))
	}
}

func (q *copyQueries) addAttributeLike(c filter.AttributeLike) {
	kinds := []document.TermKind{document.AttributeTerm, document.MappedTerm}
	if len(c.Pattern) == 1 {
		q.terms = append(q.terms, c.Key+event.TermSeparator+c.Pattern[0])
		for _, start := range tagged(c.Key, c.Hide, kinds...) {
			q.terms = append(q.terms, start+c.Pattern[0])
		}
	} else {
		q.addPattern(lowered(c.Key)+oneOf(event.TermSeparator, tagsRegexp(c.Hide, kinds...)), c.Pattern)
	}
	q.others = append(q.others, inSourceID(document.TermsCopy, c.Key, lowerASCIIQuery(sourceIDField, c.Pattern))...)
}

// inSourceID confines a query of the source ID to the events that have the key's value there. Most keys need none.
func inSourceID(field, key string, query object) []object {
	if !document.MayLinkSourceID(key) {
		return nil
	}
	return []object{allOf(termQuery(field, key+document.Tag(document.SourceIDTerm, 0)), query)}
}

func equalsQueries(c filter.AttributeEquals) []object {
	kind := document.MappedTerm
	if !event.IsASCII(c.Key + c.Value) {
		kind = document.UnfoldedTerm
	}
	var mapped []string
	for _, start := range tagged(c.Key, c.Hide, kind) {
		mapped = append(mapped, start+c.Value)
	}
	return append(inSourceID(document.MappedCopy, c.Key, termQuery(sourceIDField, c.Value)),
		unlessHidden(c.Key, c.Hide, termQuery(attributeField(c.Key), c.Value)),
		termsQuery(document.MappedCopy, mapped),
	)
}

func prefixQueries(c filter.AttributePrefix) []object {
	attribute := object{"prefix": object{attributeField(c.Key): c.Prefix}}
	if len(c.Key)+len(c.Prefix) > longPattern {
		// A flattened key takes no regular expression, and a range of doc values has no limit on its length.
		start := c.Key + event.TermSeparator + c.Prefix
		end := start + strings.Repeat(string(unicode.MaxRune), event.MaxTermBytes/4)
		attribute = object{"range": object{document.ValuesCopy: object{"gte": start, "lte": end}}}
	}
	tags := tagsRegexp(c.Hide, document.MappedTerm, document.UnfoldedTerm)
	return append(inSourceID(document.MappedCopy, c.Key, prefixQuery(sourceIDField, c.Prefix)),
		unlessHidden(c.Key, c.Hide, attribute),
		regexpQuery(document.MappedCopy, literal(c.Key)+tags+literal(c.Prefix)+".*"),
	)
}

func attributeField(key string) string { return document.AttributesCopy + "." + key }

// unlessHidden guards a query of the attributes under a key. In one event those all have the same guard.
func unlessHidden(key string, hide event.Guard, query object) object {
	if hide == 0 {
		return query
	}
	const rest = "[^" + document.TagStart + "]*"
	tags := string(document.AttributeTerm) + guardsRegexp(hide) + rest
	shown := literal(key) + "(" + document.TagStart + "(" + tags + ")?(" + document.TagStart + ".*)?)?"
	return allOf(query, regexpQuery(document.KeysCopy, shown))
}

// existsRegexp matches the terms of document.KeysCopy with an entry that meets the condition.
func existsRegexp(c filter.AttributeExists) string {
	spell := speller(eitherCase)
	key, folded := literal(c.Key)+subkeys, anyKey
	asciiKey := key
	if c.Folded {
		key, folded = anyKey, key
		asciiKey = spell(c.Key) + subkeys
	}
	shownTags := document.TagStart + "(" + anyKey + guardsRegexp(c.Hide) + anyKey + ")?"
	entry := oneOf(
		spell.keysExcept(asciiKey, c.Except)+"("+shownTags+")?",
		key+shownTags+document.TagStart+speller(literal).keysExcept(folded, c.Except),
	)
	const separator = event.TermSeparator
	return "((" + separator + "[^" + separator + "]*)*" + separator + ")?" + entry + "(" + separator + ".*)?"
}

// shownGuards lists the guards that do not overlap hide.
func shownGuards(hide event.Guard) (shown []event.Guard) {
	for guard := range event.AllGuards + 1 {
		if !guard.Overlaps(hide) {
			shown = append(shown, guard)
		}
	}
	return shown
}

// tagged gives the key with each tag that is of one of the kinds, and is not hidden.
func tagged(key string, hide event.Guard, kinds ...document.TermKind) (starts []string) {
	for _, kind := range kinds {
		for _, guard := range shownGuards(hide) {
			starts = append(starts, key+document.Tag(kind, guard))
		}
	}
	return starts
}

// tagsRegexp matches the same tags as tagged gives.
func tagsRegexp(hide event.Guard, kinds ...document.TermKind) string {
	var letters []byte
	for _, kind := range kinds {
		letters = append(letters, byte(kind))
	}
	return document.TagStart + "[" + string(letters) + "]" + guardsRegexp(hide)
}

func guardsRegexp(hide event.Guard) string {
	var digits []byte
	for _, guard := range shownGuards(hide) {
		digits = append(digits, document.GuardDigit(guard))
	}
	return "[" + literal(string(digits)) + "]"
}
