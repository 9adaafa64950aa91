package agent

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"time"
	"unicode"

	"trailkeep/agent/internal/discover"
	"trailkeep/agent/internal/follow"
	"trailkeep/internal/event"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/input"
	"trailkeep/internal/input/read"
)

// DryRun writes one JSON line for each record in the files, as it is understood. It sends and saves nothing.
func DryRun(ctx context.Context, o Options, out io.Writer) error {
	o, err := o.prepare()
	if err != nil {
		return err
	}
	source := cmp.Or(o.Config.Source, hostName())
	files, pipes := o.Config.withoutPipes()
	globs, inputs, err := files.compile(source)
	if err != nil {
		return err
	}
	tracker := follow.New(follow.Options{
		Finder: discover.NewFinder(globs, o.Private),
		Inputs: inputs,
		Logger: o.Logger,
		DryRun: true,
	})
	defer tracker.Close()
	tracker.Finishing = true
	tracker.Scan()

	p := &printer{out: bufio.NewWriter(out)}
	log := input.NewRecordLog(o.Logger)
	for tracker.Ready() && p.err == nil {
		commit := tracker.ReadNext(log.Wrap(p))
		tracker.Acknowledge(commit)
		p.err = cmp.Or(p.err, ctx.Err())
	}
	for _, piped := range pipes {
		if p.err == nil {
			err := p.printPipe(ctx, o.Config, piped, source, log)
			p.err = cmp.Or(p.err, err)
		}
	}
	if err := cmp.Or(p.out.Flush(), p.err); err != nil {
		return err
	}

	log.Summarise(p.late, int64(o.Config.RetentionDays))
	if len(globs) == 0 {
		return nil
	}
	tracker.ReportUnread()
	return singlePassError(tracker.Status())
}

// printedFields is in the order of a line. A field that is not listed here comes last.
var printedFields = func() []event.Field {
	fields := []event.Field{
		event.FieldType, event.FieldName, event.FieldTitle, event.FieldService, event.FieldChannel,
		event.FieldOutcome, event.FieldUserID, event.FieldUserLogin, event.FieldUserAlias, event.FieldEffect,
		event.FieldProjectID, event.FieldProjectName, event.FieldRegion,
		event.FieldSourceIP, event.FieldUserAgent,
		event.FieldResourceType, event.FieldResourceName, event.FieldResourceID, event.FieldSourceID,
	}
	notFromTheText := []event.Field{event.FieldID, event.FieldOrganization, event.FieldSource}
	for _, field := range event.StoredFields {
		if !slices.Contains(fields, field) && !slices.Contains(notFromTheText, field) {
			fields = append(fields, field)
		}
	}
	return fields
}()

// printer is a read.Output that writes one JSON line a record. Its first error ends the reading.
type printer struct {
	out  *bufio.Writer
	line bytes.Buffer
	late int64
	err  error
}

// printPipe prints each line as soon as it has come.
func (p *printer) printPipe(ctx context.Context, c Config, piped pipeInput, source string, log *input.RecordLog) error {
	compiled, err := c.compileInput(piped.input, source)
	if err != nil {
		return err
	}
	flush := func(int64) error { return cmp.Or(p.err, p.out.Flush()) }
	reader := input.FileReader{Input: compiled, Output: log.Wrap(p), Progress: flush}
	return reader.Read(ctx, piped.path)
}

func (p *printer) Full() bool { return p.err != nil }

func (p *printer) Add(_ *normalise.Normaliser, r event.Record, from read.Origin) {
	p.line.Reset()
	p.line.WriteByte('{')
	if r.Event != nil {
		p.event(r)
	} else {
		p.member("rejected", true)
		p.member("reason", r.Rejected.Reason)
		p.member("text", r.Rejected.Text)
		p.member("id", r.ID())
	}
	p.member("file", from.File)
	p.member("position", from.Position)
	p.line.WriteString("}\n")
	p.writeLine()
}

// writeLine escapes the control characters above ASCII. JSON lets them stand, but a terminal would obey them.
func (p *printer) writeLine() {
	for _, c := range p.line.String() {
		if c > '~' && unicode.IsControl(c) {
			fmt.Fprintf(p.out, `\u%04x`, c)
		} else if _, err := p.out.WriteRune(c); err != nil {
			p.err = err
		}
	}
}

func (p *printer) event(r event.Record) {
	e := r.Event
	if r.Late {
		p.late++
	}
	p.member("time", e.Time.Format(time.RFC3339Nano))
	p.member("time_estimated", e.TimeEstimated)
	p.member("late", r.Late)
	for _, field := range printedFields {
		p.member(string(field), e.Value(field))
	}
	p.member("format", e.Format)
	attributes := map[string]json.RawMessage{}
	for _, a := range e.Attributes(nil) {
		if _, repeated := attributes[a.Key]; repeated {
			a.Value = e.Attribute(a.Key, nil)
		}
		attributes[a.Key] = a.Value
	}
	p.member("attributes", attributes)
	p.member("searchable_in_part", e.PartlySearchable(nil))
	p.member("organization", e.Organization)
	p.member("id", e.ID)
}

// member adds a key and its value to the line, unless the value is empty or false.
func (p *printer) member(key string, value any) {
	if text, isText := value.(string); isText && text == "" {
		return
	}
	if set, isFlag := value.(bool); isFlag && !set {
		return
	}
	if p.line.Len() > 1 {
		p.line.WriteByte(',')
	}
	p.line.WriteString(`"` + key + `":`)
	encoder := json.NewEncoder(&p.line)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		p.err = err
		return
	}
	p.line.Truncate(p.line.Len() - len("\n"))
}
