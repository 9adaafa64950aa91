package ingest

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"strings"

	"trailkeep/internal/input/content"
	"trailkeep/internal/store"
)

// postName stands in a rejected record where its file's name would.
const postName = "POST /events"

// Post is the records of a request to /events.
type Post struct{ texts *texts }

// ReadPost reads a whole body, whose size the caller must bound, as if it were a file. That may unpack to
// maxBytes. After an error nothing may be stored.
func ReadPost(ctx context.Context, body io.Reader, maxBytes int, rules Rules) (*Post, error) {
	// The body is read first, so that a slow sender holds no turn at the processor.
	buffer := buffers.Get()
	defer buffer.release()
	buffer.body.Reset()
	if _, err := buffer.body.ReadFrom(body); err != nil {
		return nil, err
	}
	text := buffer.body.Bytes()
	if len(text) == 0 {
		return nil, errors.New("the body is empty: send a JSON object, an array of them, or one on each line")
	}

	opener := content.Opener{MaxBytes: int64(maxBytes)}
	file, err := opener.Open(bytes.NewReader(text), int64(len(text)))
	if err != nil {
		return nil, err
	}
	t, err := newTexts(ctx, rules, postName)
	if err != nil {
		return nil, err
	}
	return &Post{texts: t}, t.read(file, t.seedOfPart(0), len(text))
}

// Store returns nil once every record is durable. After an error some of them may be.
func (p *Post) Store(ctx context.Context, to *store.Store) error { return p.texts.store(ctx, to) }

// Results counts the stored records, as Batch.Results does.
func (p *Post) Results() map[string]int { return p.texts.verdicts() }

// rejection tells a sender of text that was no event.
type rejection struct {
	// Member names a file within an archive.
	Member   string `json:"member,omitempty"`
	Position int64  `json:"position"`
	Reason   string `json:"reason"`
	// Text is the beginning of it, redacted.
	Text string `json:"text"`
}

// Reply gives the answer to the stored post.
func (p *Post) Reply() []byte {
	const shownBytes = 100
	reply := struct {
		Counts
		Rejections []rejection `json:"rejections"`
	}{Counts: p.texts.counts(), Rejections: []rejection{}}
	for _, record := range p.texts.records {
		if r := record.Rejected; r != nil {
			reply.Rejections = append(reply.Rejections, rejection{
				Member:   strings.TrimLeft(strings.TrimPrefix(r.File, postName), `/\`),
				Position: r.Position,
				Reason:   r.Reason,
				Text:     strings.ToValidUTF8(r.Text[:min(len(r.Text), shownBytes)], ""),
			})
		}
	}
	text, _ := json.Marshal(reply) // It holds only text and numbers.
	return text
}
