package client

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
)

// Export starts a download of every event that matches, as jsonl or csv. The body ends with io.EOF
// only if it is whole. Only Query and OldestFirst apply.
func (c *Client) Export(ctx context.Context, s Search, format string) (io.ReadCloser, error) {
	address := c.base.JoinPath("export")
	address.RawQuery = url.Values{"format": {format}, "query": {s.Query}, "order": {s.order()}}.Encode()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address.String(), nil)
	if err != nil {
		return nil, err
	}
	response, err := c.send(request)
	if err != nil {
		return nil, err
	}

	// Without a length, chunks or compression, a body in HTTP/1 simply ends when its connection does.
	endIsMarked := response.ProtoMajor >= 2 || response.ContentLength >= 0 ||
		len(response.TransferEncoding) > 0 || response.Uncompressed
	switch kind := mediaType(response); {
	case kind == "text/html" || kind == "application/json":
		err = c.refusal(response)
	case !endIsMarked:
		err = errors.New("a proxy sends the export with no mark of its end, so a broken one would pass for whole: " +
			"let the proxy use HTTP/1.1 with chunks")
	default:
		return response.Body, nil
	}
	response.Body.Close()
	return nil, err
}
