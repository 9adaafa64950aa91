package ingest

import (
	"bytes"
	"context"
	"encoding/json"
	"slices"

	"trailkeep/internal/elasticsearch/bulk"
	"trailkeep/internal/input/content"
	"trailkeep/internal/store"
)

// versionKey is in every document of ours, and in hardly any other.
var versionKey = []byte(`"format_version"`)

// claimsToBeOurs is for a document that has versionKey, and does not pass. An agent's must be refused,
// so that the agent keeps it. Any other program's is an event.
func claimsToBeOurs(text []byte) bool {
	var members map[string]json.RawMessage
	if err := json.Unmarshal(text, &members); err != nil {
		return bytes.HasPrefix(text, slices.Concat([]byte("{"), versionKey))
	}
	return members["format_version"] != nil && members["organization"] != nil && members["received_at"] != nil
}

// addPlain reads a document that some other program has sent, as an agent would read a file with that one line.
func (b *Batch) addPlain(ctx context.Context, rules Rules, a action, text []byte) (err error) {
	if b.plain == nil {
		b.plain, err = newTexts(ctx, rules, "POST /_bulk")
		if err != nil {
			return err
		}
	}
	seed := b.plain.seedOfPart(len(b.items))
	if a.id != "" {
		seed = b.plain.seedOfID(a.id)
	}
	// Nothing is left to tell of it: text that is no event is kept as a rejected record, and the senders
	// of such documents take a conflict for a failure.
	b.items = append(b.items, item{indexed: a.indexed, plain: true})
	return b.plain.read(content.Plain(text), seed, len(text))
}

// verdicts counts the written records by the words that an agent's would have.
func (p *pending) verdicts() map[string]int {
	counts := map[string]int{}
	for _, result := range p.results {
		if result.Status == store.Duplicate {
			counts[bulk.Duplicate.String()]++
		} else {
			counts[bulk.Stored.String()]++
		}
	}
	return counts
}
