package frame

import (
	"bytes"
	"encoding/json"
	"time"
)

// containerLine is one line of a container runtime's log.
type containerLine struct {
	payload []byte
	stderr  bool
	// partial says that the runtime split the line, and that the rest follows on the same stream.
	partial bool
	time    time.Time
	// members is a JSON object with those of Docker's line that are not its text, stream or time.
	members []byte
	// length is that of the whole line in the file, or needMore.
	length int
}

// container takes a line of Docker's json-file or of the CRI format. A split line is taken
// together with all lines up to its last part, so that no checkpoint falls between its parts.
func (f *Framer) container(rest []byte) (n int, isContainer bool) {
	first, isContainer := f.unwrap(rest, true)
	if !isContainer || first.length == needMore {
		return needMore, isContainer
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

// joinParts reads on from a partial line until neither stream has one open. It gives the joined
// lines, and how many bytes they took.
func (f *Framer) joinParts(rest []byte, line containerLine) (lines []containerLine, n int) {
	// unfinished holds the index in lines of each stream's split line, by containerLine.stderr.
	unfinished := map[bool]int{}
	for {
		n += line.length
		index, continues := unfinished[line.stderr]
		if continues {
			lines[index].payload = append(lines[index].payload, line.payload...)
		} else {
			line.payload = bytes.Clone(line.payload)
			index = len(lines)
			lines = append(lines, line)
		}
		if line.partial && !isObject(lines[index].payload) {
			unfinished[line.stderr] = index
		} else {
			delete(unfinished, line.stderr)
		}
		if len(unfinished) == 0 {
			return lines, n
		}

		n += Blank(rest[n:])
		if !bytes.Contains(rest[n:], []byte("\n")) && f.mayGrow(rest) {
			return nil, needMore
		}
		next, isContainer := f.unwrap(rest[n:], false)
		if !isContainer || next.length == needMore {
			// The missing parts will not come, so the lines are taken as they are.
			return lines, n
		}
		line = next
	}
}

func isObject(text []byte) bool { return bytes.HasSuffix(text, []byte("}")) && json.Valid(text) }

func (f *Framer) takePayload(line containerLine) {
	p := f.piece(line.payload[Blank(line.payload):])
	p.Time = line.time
	p.Members = line.members
	if p.Size > 0 {
		f.sink.Take(p)
	}
}

// unwrap reads one line, and reports whether it is a container's. first says that no split line is open.
func (f *Framer) unwrap(rest []byte, first bool) (containerLine, bool) {
	switch {
	case len(rest) == 0:
		return containerLine{}, false
	case rest[0] == '{':
		return f.unwrapDocker(rest)
	default:
		return f.unwrapCRI(rest, first)
	}
}

func isStream(name string) bool { return name == "stdout" || name == "stderr" }

// unwrapCRI reads TIME stdout F text, where P in place of F marks a part.
func (f *Framer) unwrapCRI(rest []byte, first bool) (containerLine, bool) {
	line, _, whole := bytes.Cut(rest, []byte("\n"))
	if hole := bytes.IndexByte(line, 0); hole >= 0 {
		line = line[:hole]
		whole = true
	}

	timestamp, after, _ := bytes.Cut(bytes.TrimSuffix(line, []byte("\r")), []byte(" "))
	stream, after, _ := bytes.Cut(after, []byte(" "))
	tags, payload, _ := bytes.Cut(after, []byte(" "))
	tag, _, _ := bytes.Cut(tags, []byte(":"))
	parsed := containerLine{
		payload: payload,
		stderr:  string(stream) == "stderr",
		partial: string(tag) == "P",
		length:  len(line),
	}
	if !isStream(string(stream)) || (!parsed.partial && string(tag) != "F") {
		return containerLine{}, false
	}
	if err := parsed.time.UnmarshalText(timestamp); err != nil {
		return containerLine{}, false
	}

	if first && !parsed.partial && bytes.HasPrefix(payload, []byte("{")) {
		// An object is complete without its newline.
		var e extent
		n, how := e.scan(payload, &f.LeadBytes)
		if how == closed {
			const spaces = 3
			parsed.payload = payload[:n]
			parsed.length = len(timestamp) + len(stream) + len(tags) + spaces + n
			return parsed, true
		}
	}
	return parsed, whole || f.final
}
