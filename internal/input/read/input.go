package read

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/transform"

	"trailkeep/internal/event"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/input/frame"
	"trailkeep/internal/input/unwrap"
)

// Input is how the files of one input are read.
type Input struct {
	Organization string

	normaliser *normalise.Normaliser
	unwrapper  *unwrap.Unwrapper
	framer     frame.Framer
	// seed is the chain at the start of each text.
	seed event.Chain
	// decoder is nil for UTF-8.
	decoder *encoding.Decoder
}

// NewInput checks the options. An empty encoding is UTF-8; UTF-16 is always told by content.
func NewInput(o normalise.Options, encodingName string) (*Input, error) {
	normaliser, err := normalise.New(o)
	if err != nil {
		return nil, err
	}
	unwrapper, err := unwrap.New(o)
	if err != nil {
		return nil, err
	}
	in := &Input{
		Organization: o.Organization,
		normaliser:   normaliser,
		unwrapper:    unwrapper,
		seed:         event.NewChain(o.Organization, o.Source),
	}
	in.framer.MaxBytes = cmp.Or(o.Limits.MaxBytes, event.DefaultMaxBytes)

	legacy, name, err := findEncoding(encodingName)
	if legacy == nil {
		return in, err
	}
	in.decoder = legacy.NewDecoder()

	// In these encodings the second byte of a character can look like a backslash.
	if slices.Contains([]string{"shift_jis", "gbk", "gb18030", "big5"}, name) {
		for c := 0x81; c < 0xff; c++ {
			halfWidthKana := name == "shift_jis" && c >= 0xa1 && c <= 0xdf
			in.framer.LeadBytes[c] = !halfWidthKana
		}
	}
	return in, nil
}

// CheckEncoding refuses a name that NewInput would.
func CheckEncoding(name string) error {
	_, _, err := findEncoding(name)
	return err
}

// findEncoding gives nil for the encodings that need no setting.
func findEncoding(label string) (encoding.Encoding, string, error) {
	if strings.EqualFold(label, "cp949") {
		label = "euc-kr"
	}
	found, err := htmlindex.Get(cmp.Or(label, "utf-8"))
	name, _ := htmlindex.Name(found)
	switch {
	case err != nil || name == "replacement" || name == "iso-2022-jp":
		return nil, "", fmt.Errorf(
			"%q is not supported: use a name such as utf-8, windows-1252, euc-kr or shift_jis", label)
	case strings.HasPrefix(name, "utf-"):
		return nil, name, nil
	default:
		return found, name, nil
	}
}

// decode gives the text in UTF-8. Text that is valid UTF-8 as it stands is taken for that, so one
// input can hold both kinds of file. Text that does not fit the encoding is left for the normaliser,
// which keeps its bytes.
func (in *Input) decode(buffer *[]byte, text []byte) []byte {
	if in.decoder == nil || utf8.Valid(text) {
		return text
	}
	decoded, _, err := transform.Append(in.decoder, (*buffer)[:0], text)
	*buffer = decoded
	if err != nil || strings.ContainsRune(string(decoded), utf8.RuneError) {
		return text
	}
	return decoded
}

// Reject gives the output a rejected record that stands for a whole file.
func (in *Input) Reject(file, text, reason string, out Output) {
	chain := in.seed
	rejected := normalise.Input{Text: []byte(text), File: file, ReadAt: time.Now(), Problem: reason}
	record := in.normaliser.Read(rejected, &chain)
	out.Add(in.normaliser, record, Origin{File: file})
}
