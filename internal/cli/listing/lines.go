package listing

import (
	"bytes"
	"encoding/json"
	"io"
	"slices"
	"strings"

	"trailkeep/internal/event"
)

// Printer prints events that come as GraphQL's JSON.
type Printer interface {
	// Fields is the GraphQL selection that Print needs.
	Fields() string
	Print(events []json.RawMessage) error
}

// Lines prints one JSON object a line, in the shape of an export. Numbers keep their digits.
type Lines struct{ Out io.Writer }

// Fields is all that an event itself holds.
func (Lines) Fields() string {
	var fields []string
	for _, shown := range event.ShownTree {
		fields = append(fields, shown.Name)
		if len(shown.Members) > 0 {
			fields = append(fields, "{ "+strings.Join(shown.Members, " ")+" }")
		}
	}
	fields = append(fields, "partlySearchable")
	return strings.Replace(strings.Join(fields, " "), " attributes ", " attributes { key value } ", 1)
}

// Print writes whole lines only.
func (l Lines) Print(events []json.RawMessage) error {
	var text, compact bytes.Buffer
	for _, event := range events {
		compact.Reset()
		if err := json.Compact(&compact, event); err != nil {
			return err
		}
		line, err := attributesAsObject(compact.Bytes())
		if err != nil {
			return err
		}
		text.WriteString(Inert(string(line)))
		text.WriteByte('\n')
	}
	_, err := text.WriteTo(l.Out)
	return err
}

// attributesAsObject turns GraphQL's list of keys and values into one object, and leaves all else as it is.
func attributesAsObject(line []byte) ([]byte, error) {
	// Inside a string these quotes would be escaped, and no other field has this name.
	const field = `"attributes":`
	before, list, found := bytes.Cut(line, []byte(field))
	if !found {
		return line, nil
	}
	var attributes []event.Attribute
	decoder := json.NewDecoder(bytes.NewReader(list))
	if err := decoder.Decode(&attributes); err != nil {
		return nil, err
	}
	after := list[decoder.InputOffset():]
	return slices.Concat(before, []byte(field), event.AttributeObject(attributes), after), nil
}
