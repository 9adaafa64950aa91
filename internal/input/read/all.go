package read

import "trailkeep/internal/event"

// ReadAll reads a file from its start to its end, and waits for that of a pipe. It calls pause after
// each chunk, which must make room if the output is full. It gives the chain after the last record.
func (r *Reader) ReadAll(request Request, pause func() error) (event.Chain, error) {
	// A Reader that is kept for later must not keep the records.
	defer func() { r.sink = sink{decoded: r.sink.decoded} }()
	c := Cursor{Chain: request.Seed}
	for {
		request.Final = !request.File.MayGrow()
		result, err := r.Read(request, &c)
		if err != nil || result.AtEnd && request.Final {
			return c.Chain, err
		}
		if err := pause(); err != nil {
			return c.Chain, err
		}
		if result.AtEnd {
			if err := request.File.Grow(); err != nil {
				return c.Chain, err
			}
		}
	}
}
