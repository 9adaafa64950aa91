package listing

import (
	"bytes"
	"encoding/json"
	"io"
)

// Printer prints events that come as GraphQL's JSON.
type Printer interface {
	// Fields is the GraphQL selection that Print needs.
	Fields() string
	Print(events []json.RawMessage) error
}

// Lines prints one JSON object a line, with numbers and keys as the gateway sent them.
type Lines struct{ Out io.Writer }

// Fields is all that an event itself holds.
func (Lines) Fields() string {
	return `id sourceId source name time timeEstimated receivedAt type service channel outcome region
		project { id name } user { id login } sourceIp userAgent
		resource { type name id attributes { key value } } raw reservedFields`
}

// Print writes whole lines only.
func (l Lines) Print(events []json.RawMessage) error {
	var text, compact bytes.Buffer
	for _, event := range events {
		compact.Reset()
		if err := json.Compact(&compact, event); err != nil {
			return err
		}
		text.WriteString(Inert(compact.String()))
		text.WriteByte('\n')
	}
	_, err := text.WriteTo(l.Out)
	return err
}
