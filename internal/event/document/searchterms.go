package document

import (
	"slices"
	"strings"

	"trailkeep/internal/event"
)

// The searchable copies that are no event.Field. docs/elasticsearch.md says how each is indexed.
const (
	// AttributesCopy has the values that became no field, by key.
	AttributesCopy = "attributes"
	// KeysCopy has each key once, in the form that KeysIn reads.
	KeysCopy = "attribute_keys"
	// TermsCopy has the folded terms. The index adds those of ValuesCopy and MappedCopy, in lower case.
	TermsCopy = "search_terms"
	// ValuesCopy has the key, event.TermSeparator and value of each attribute that is ASCII and has no guard.
	ValuesCopy = "search_values"
	// OtherValuesCopy has the same for the other attributes. The index adds them to ValuesCopy alone.
	OtherValuesCopy = "search_other_values"
	// MappedCopy has the key, TagStart, tag and value of each value that became a field.
	MappedCopy = "search_mapped"
	// ProvenanceCopy has the terms of format.Tracer.
	ProvenanceCopy = "search_provenance"
	// Version1Copy has the key, event.TermSeparator and value of each attribute in a document of version 1.
	Version1Copy = "attribute_terms"
)

// TagStart ends a key that a tag follows. No key holds it. A tag is a TermKind and then a GuardDigit.
const TagStart = "\n"

// TermKind says what follows a tag. Indices hold these letters, so they must not change.
type TermKind byte

// The kinds of term.
const (
	// AttributeTerm is followed by a value that became no field.
	AttributeTerm TermKind = 'a'
	// MappedTerm is followed by a value that became a field.
	MappedTerm TermKind = 'm'
	// UnfoldedTerm is MappedTerm for a key or value that is not ASCII. Lower case is not its folded form,
	// so patterns pass over it, and TermsCopy has a MappedTerm for it.
	UnfoldedTerm TermKind = 'u'
	// SourceIDTerm is MappedTerm for a source ID that is unguarded ASCII without capitals, under a key that
	// MayLinkSourceID. Nothing follows it: that value differs in every event, so each further copy would
	// add its whole length to the index.
	SourceIDTerm TermKind = 's'
	// NumberTerm is followed by the result of event.AppendNumberTerm.
	NumberTerm TermKind = 'n'
)

// GuardDigit gives the character that stands for a guard in a tag.
func GuardDigit(guard event.Guard) byte { return '0' + byte(guard) }

// Tag gives what stands between a key and its value.
func Tag(kind TermKind, guard event.Guard) string {
	return TagStart + string([]byte{byte(kind), GuardDigit(guard)})
}

// FieldLetter names a field in TermsCopy, where TagStart, the letter and the field's text make a term. A field
// with FreeWords always has that term. Any other has it unless its text is ASCII without capitals.
// One letter keeps the regular expression of a free word short, which each shard has to compile.
func FieldLetter(field event.Field) byte { return fieldLetter(slices.Index(event.Fields, field)) }

func fieldLetter(position int) byte { return 'a' + byte(position) }

// sourceIDEndings end the keys that usually hold an event's own ID. Indices rest on the list, so it must not change.
var sourceIDEndings = []string{"eventid", "event_id", "auditid", "insertid", "uuid"}

// MayLinkSourceID reports whether a key, in any letter case, may have a SourceIDTerm. A search for any other
// key is spared that condition.
func MayLinkSourceID(key string) bool {
	return slices.ContainsFunc(sourceIDEndings, func(ending string) bool {
		return len(key) >= len(ending) && strings.EqualFold(key[len(key)-len(ending):], ending)
	})
}
