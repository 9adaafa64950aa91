package elastic

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"trailkeep/internal/event"
	"trailkeep/internal/event/document"
	"trailkeep/internal/event/format"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
)

// tallyPlan says which aggregations make a tally. Each value of an event is counted by exactly one part.
type tallyPlan struct {
	store.Tally
	parts []tallyPart
}

type tallyPart struct {
	indices string
	// within, unless it is nil, narrows the part to some documents.
	within object
	// frequent is the aggregation of the most frequent terms.
	frequent object
	// exact gives an aggregation with every term that holds one of the values.
	exact func(values []string) object
	// valuesIn reads a term.
	valuesIn func(term string) []string
}

func aggregationName(number int) string { return "a" + strconv.Itoa(number) }

func (b *Backend) planTally(ctx context.Context, tally store.Tally) (tallyPlan, error) {
	state, err := b.state(ctx, stateMaxAge)
	if err != nil {
		return tallyPlan{}, err
	}
	t := tallyPlan{Tally: tally}
	span := filter.Span(tally.Where)
	indices := b.indicesIn(span)
	switch {
	case tally.Field != "":
		t.parts = []tallyPart{valuesPart(indices, string(tally.Field), "", tally.Limit)}
	case tally.Attribute != "":
		t.parts = attributeParts(indices, b.version1Indices(state, span), tally)
	default:
		t.parts = keyParts(indices, tally)
		if b.hasVersion1(ctx, state) {
			t.parts = append(t.parts, version1KeysPart(indices, tally))
		}
	}
	return t, nil
}

// valuesPart counts the terms of a field that begin with start. The rest of such a term is its value.
func valuesPart(indices, field, start string, limit int) tallyPart {
	terms := object{"field": field, "size": candidatesFor(limit), "shard_size": shardValues}
	if start != "" {
		terms["include"] = literal(start) + ".*"
	}
	return tallyPart{
		indices:  indices,
		frequent: object{"terms": terms},
		exact: func(values []string) object {
			return exactCounts(field, termsOf(values, func(value string) string { return start + value }))
		},
		valuesIn: func(term string) []string { return []string{strings.TrimPrefix(term, start)} },
	}
}

// attributeParts counts in the flattened field where version 1 made the index, because only that has
// the values of its documents. In a later index, the flattened field cannot be counted.
func attributeParts(indices string, version1 []string, tally store.Tally) []tallyPart {
	later := valuesPart(indices, document.ValuesCopy, tally.Attribute+event.TermSeparator, tally.Limit)
	if len(version1) == 0 {
		return []tallyPart{later}
	}
	later.indices += ",-" + strings.Join(version1, ",-")
	return []tallyPart{later, valuesPart(strings.Join(version1, ","), attributeField(tally.Attribute), "", tally.Limit)}
}

// version1Indices gives a pattern for each events index within the span that version 1 made.
func (b *Backend) version1Indices(state *clusterState, span filter.Between) (patterns []string) {
	for _, name := range state.madeByVersion1 {
		p, ours := event.ParseIndex(b.prefix, name)
		if ours && p.Kind == event.KindEvents && span.Overlaps(p.Day, p.Day.Add(event.Day)) {
			patterns = append(patterns, name+"*")
		}
	}
	return patterns
}

// keyParts counts the terms without tags, of which there may be any number. It counts those with tags apart,
// and always all of them: they are few, because only a key that a format reads has one.
func keyParts(indices string, tally store.Tally) []tallyPart {
	const tag, separator = document.TagStart, event.TermSeparator
	keys := literal(tally.KeyPrefix) + anyKey
	taggedTerms := keys + tag + "[^" + tag + "].*"
	if tally.WithMapped {
		taggedTerms = oneOf(taggedTerms, separator+".*")
	}

	untagged := keysPart(indices, tracedQuery(), tally, keys+"("+tag+tag+".*)?")
	untagged.exact = func(keys []string) object {
		return exactCounts(document.KeysCopy, termsOf(keys, document.UntaggedKeyTerm))
	}
	tagged := keysPart(indices, tracedQuery(), tally, taggedTerms)
	tagged.exact = func([]string) object { return tagged.frequent }
	return []tallyPart{untagged, tagged}
}

func version1KeysPart(indices string, tally store.Tally) tallyPart {
	tally.Except = slices.Concat(tally.Except, format.OtherNamesAnywhere(tally.Hide))
	part := keysPart(indices, UntracedQuery(), tally, literal(tally.KeyPrefix)+".*")
	part.exact = func(keys []string) object { return exactCounts(document.KeysCopy, keys) }
	return part
}

// keysPart asks for a long list, because it drops some keys only afterwards: a pattern for those would be slow.
func keysPart(indices string, within object, tally store.Tally, include string) tallyPart {
	terms := object{"field": document.KeysCopy, "size": shardValues, "shard_size": shardValues, "include": include}
	if paths := slices.DeleteFunc(slices.Clone(tally.Except), isAnySpelling); len(paths) > 0 {
		terms["exclude"] = speller(eitherCase).coveredKeys(paths)
	}
	valuesIn := func(term string) (keys []string) {
		for key := range document.KeysIn(term, tally.Hide, tally.WithMapped) {
			if strings.HasPrefix(key, tally.KeyPrefix) && !tally.Except.Cover(key) {
				keys = append(keys, key)
			}
		}
		return keys
	}
	return tallyPart{indices: indices, within: within, frequent: object{"terms": terms}, valuesIn: valuesIn}
}

func termsOf(values []string, termOf func(string) string) []string {
	terms := make([]string, len(values))
	for i, value := range values {
		terms[i] = termOf(value)
	}
	return terms
}

// exactCounts is an aggregation of just these terms, with room for all of them on every shard.
func exactCounts(field string, terms []string) object {
	return object{"terms": object{"field": field, "include": terms, "size": len(terms), "shard_size": len(terms) + 1}}
}
