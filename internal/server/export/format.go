// Package export writes the events of a search as a file, in constant memory.
package export

import (
	"bytes"
	"cmp"
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
)

// Format is a kind of file.
type Format struct {
	MediaType string
	header    []byte
	appendRow func(dst []byte, r row) ([]byte, error)
	// Broken begins the last line of an export that failed. No parser of the format accepts that line.
	Broken string
}

// partlySearchable is the one value that an export has beside event.ShownPaths.
const partlySearchable = "partlySearchable"

var columns = slices.Concat(event.ShownPaths, []string{partlySearchable})

// Formats has each format under its file extension.
var Formats = map[string]Format{
	"jsonl": {
		MediaType: "application/x-ndjson",
		appendRow: appendJSON,
		Broken:    `{"error":"the export is incomplete: `,
	},
	"csv": {
		MediaType: "text/csv",
		header:    appendCells(nil, columns),
		appendRow: appendCSV,
		Broken:    `"the export is incomplete: `,
	},
}

func appendJSON(dst []byte, r row) ([]byte, error) {
	w := objectWriter{text: bytes.NewBuffer(dst)}
	w.encoder = json.NewEncoder(w.text)
	w.encoder.SetEscapeHTML(false)
	w.text.WriteByte('{')
	for _, shown := range event.ShownTree {
		if len(shown.Members) == 0 {
			w.member(shown.Name, r.value(shown.Name))
		} else {
			w.object(shown, r)
		}
	}
	w.member(partlySearchable, r.value(partlySearchable))
	return append(jsonscan.CloseList(w.text.Bytes(), '}'), '\n'), w.err
}

// objectWriter writes members in a given order, each with a comma after it.
type objectWriter struct {
	text    *bytes.Buffer
	encoder *json.Encoder
	err     error
}

func (w *objectWriter) member(name string, value any) {
	if value == nil {
		return
	}
	w.text.WriteString(`"` + name + `":`)
	// The attributes are compact JSON already, which Encode would scan once more.
	if text, isJSON := value.(json.RawMessage); isJSON {
		w.text.Write(text)
		w.text.WriteByte(',')
		return
	}
	w.err = cmp.Or(w.err, w.encoder.Encode(value))
	w.replaceLast(",") // Encode ends with a newline.
}

// object writes a nested object, unless it has no members.
func (w *objectWriter) object(shown event.Shown, r row) {
	start := w.text.Len()
	w.text.WriteString(`"` + shown.Name + `":{`)
	empty := w.text.Len()
	for _, name := range shown.Members {
		w.member(name, r.value(shown.Name+"."+name))
	}
	if w.text.Len() == empty {
		w.text.Truncate(start)
	} else {
		w.replaceLast("},")
	}
}

func (w *objectWriter) replaceLast(with string) {
	w.text.Truncate(w.text.Len() - 1)
	w.text.WriteString(with)
}

func appendCSV(dst []byte, r row) ([]byte, error) {
	cells := make([]string, len(columns))
	for i, path := range columns {
		switch value := r.value(path).(type) {
		case string:
			cells[i] = value
		case bool:
			cells[i] = strconv.FormatBool(value)
		case []string:
			cells[i] = strings.Join(value, " ")
		case json.RawMessage:
			cells[i] = string(value)
		}
	}
	return appendCells(dst, cells), nil
}

// appendCells quotes more than encoding/csv would: a spreadsheet may also split at a semicolon or
// a tab, and run what follows.
func appendCells(dst []byte, cells []string) []byte {
	for i, cell := range cells {
		if i > 0 {
			dst = append(dst, ',')
		}
		if looksLikeFormula(cell) {
			cell = "'" + cell
		}
		if strings.ContainsAny(cell, "\",;\t\r\n' ") {
			cell = `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
		}
		dst = append(dst, cell...)
	}
	return append(dst, '\r', '\n')
}

// looksLikeFormula reports whether a spreadsheet might run the cell. Some skip invisible characters first.
func looksLikeFormula(cell string) bool {
	if cell != "" && strings.IndexByte("\t\r\n", cell[0]) >= 0 {
		return true
	}
	visible := strings.TrimLeftFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || !unicode.IsGraphic(r) })
	first, _ := utf8.DecodeRuneInString(visible)
	return strings.ContainsRune("=+-@＝＋－＠", first)
}
