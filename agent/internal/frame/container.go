package frame

import (
	"bytes"
	"encoding/json"
	"time"
)

// wrapped is one line of a container runtime's log.
type wrapped struct {
	payload []byte
	stderr  bool
	// partial says that the runtime split the line, and that the rest follows on the same stream.
	partial bool
	time    time.Time
	// length is that of the wrapper, or wait.
	length int
}

// container takes a line of Docker's json-file or of the CRI format. A split line is taken
// together with all lines up to its last part, so that no checkpoint falls between its parts.
func (f *Framer) container(rest []byte) (n int, is bool) {
	first, is := f.unwrap(rest, true)
	if !is || first.length == wait {
		return wait, is
	}
	if !first.partial {
		f.takePayload(first)
		return first.length, true
	}
	lines, n := f.joinParts(rest, first)
	for _, line := range lines {
		f.takePayload(line)
	}
	return n, true
}

func (f *Framer) joinParts(rest []byte, line wrapped) (lines []wrapped, n int) {
	// unfinished holds the position in lines of each stream's split line.
	unfinished := map[bool]int{}
	for is := true; is; {
		n += line.length
		at, continues := unfinished[line.stderr]
		if continues {
			lines[at].payload = append(lines[at].payload, line.payload...)
		} else {
			line.payload = bytes.Clone(line.payload)
			at, lines = len(lines), append(lines, line)
		}
		if unfinished[line.stderr] = at; !line.partial || isObject(lines[at].payload) {
			delete(unfinished, line.stderr)
		}
		if len(unfinished) == 0 {
			break
		}
		n += Blank(rest[n:])
		if !bytes.Contains(rest[n:], []byte("\n")) && f.mayGrow(rest) {
			return nil, wait
		}
		line, is = f.unwrap(rest[n:], false)
		is = is && line.length != wait
	}
	return lines, n
}

func isObject(text []byte) bool { return bytes.HasSuffix(text, []byte("}")) && json.Valid(text) }

func (f *Framer) takePayload(line wrapped) {
	p := f.piece(line.payload[Blank(line.payload):])
	if p.Time = line.time; p.Size > 0 {
		f.sink.Take(p)
	}
}

func (f *Framer) unwrap(rest []byte, first bool) (wrapped, bool) {
	switch {
	case len(rest) == 0:
		return wrapped{}, false
	case rest[0] == '{':
		return f.unwrapDocker(rest)
	default:
		return f.unwrapCRI(rest, first)
	}
}

func isStream(name string) bool { return name == "stdout" || name == "stderr" }

// unwrapCRI reads TIME stdout F text, where P in place of F marks a part.
func (f *Framer) unwrapCRI(rest []byte, first bool) (wrapped, bool) {
	line, _, whole := bytes.Cut(rest, []byte("\n"))
	if hole := bytes.IndexByte(line, 0); hole >= 0 {
		line, whole = line[:hole], true
	}
	stamp, after, _ := bytes.Cut(bytes.TrimSuffix(line, []byte("\r")), []byte(" "))
	stream, after, _ := bytes.Cut(after, []byte(" "))
	tags, payload, _ := bytes.Cut(after, []byte(" "))
	tag, _, _ := bytes.Cut(tags, []byte(":"))
	w := wrapped{payload: payload, stderr: string(stream) == "stderr", partial: string(tag) == "P", length: len(line)}
	if !isStream(string(stream)) || !w.partial && string(tag) != "F" || w.time.UnmarshalText(stamp) != nil {
		return wrapped{}, false
	}
	if first && !w.partial && bytes.HasPrefix(payload, []byte("{")) {
		// An object is complete without its newline.
		var e extent
		if n, how := e.scan(payload, &f.LeadBytes); how == closed {
			w.payload, w.length = payload[:n], len(stamp)+len(stream)+len(tags)+3+n
			return w, true
		}
	}
	return w, whole || f.final
}
