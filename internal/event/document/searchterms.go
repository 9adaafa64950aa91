package document

import "trailkeep/internal/event"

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
	// SourceIDTerm is MappedTerm for a source ID that is unguarded ASCII without capitals, and nothing follows
	// it. That value differs in every event, so each further copy would add its whole length to the index.
	SourceIDTerm TermKind = 's'
	// FieldTerm follows the name of a field, has no guard, and is followed by the field's text. A field with
	// FreeWords always has one. Any other has one unless its text is ASCII without capitals.
	FieldTerm TermKind = 'f'
	// NumberTerm is followed by the result of event.AppendNumberTerm.
	NumberTerm TermKind = 'n'
)

// GuardDigit gives the character that stands for a guard in a tag.
func GuardDigit(guard event.Guard) byte { return '0' + byte(guard) }

// Tag gives what stands between a key and its value.
func Tag(kind TermKind, guard event.Guard) string {
	return TagStart + string([]byte{byte(kind), GuardDigit(guard)})
}
