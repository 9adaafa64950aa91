package configfile

import (
	"bytes"
	"fmt"
	"os"
	"regexp"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
)

// BetweenDocuments matches a marker or a directive of YAML. The library drops in silence all that follows
// an empty document, so it must never see one.
var BetweenDocuments = regexp.MustCompile(`(?m)^(---|\.\.\.)([ \t]|\r?$)|^%.*`)

var hasContent = regexp.MustCompile(`(?m)^[ \t]*[^#\s]`)

// readText gives a file's only document, on the lines where it stands.
func readText(path string) ([]byte, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("read the config file: %w", err)
	}
	text, err = DecodeText(path, text)
	if err != nil {
		return nil, err
	}
	documents := 0
	for _, part := range BetweenDocuments.Split(string(text), -1) {
		if hasContent.MatchString(part) {
			documents++
		}
	}
	if documents > 1 {
		return nil, fmt.Errorf("%s: holds more than one YAML document: remove the --- between them", path)
	}
	return BetweenDocuments.ReplaceAll(text, nil), nil
}

// DecodeText gives a file's text in UTF-8. It refuses a legacy code page: the YAML library would
// replace those letters in silence, and a path with them would match nothing.
func DecodeText(path string, text []byte) (_ []byte, err error) {
	// Editors on Windows add a byte-order mark, or save as UTF-16.
	isUTF16 := bytes.HasPrefix(text, []byte("\xff\xfe")) || bytes.HasPrefix(text, []byte("\xfe\xff"))
	if isUTF16 {
		text, err = unicode.UTF16(unicode.LittleEndian, unicode.ExpectBOM).NewDecoder().Bytes(text)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	text = bytes.TrimPrefix(text, []byte("\uFEFF"))
	for i, line := range bytes.Split(text, []byte("\n")) {
		// The decoder of UTF-16 writes U+FFFD for what it cannot read.
		undecodable := isUTF16 && bytes.ContainsRune(line, utf8.RuneError)
		if undecodable || !utf8.Valid(line) || bytes.IndexByte(line, 0) >= 0 {
			return nil, fmt.Errorf("%s:%d: this is not valid text: save the file as UTF-8", path, i+1)
		}
	}
	return text, nil
}
