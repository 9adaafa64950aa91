package agent

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"time"
	"unicode"

	"trailkeep/agent/internal/discover"
	"trailkeep/agent/internal/follow"
	"trailkeep/agent/internal/read"
	"trailkeep/internal/event"
)

// DryRun writes one JSON line for each record in the files, as it is understood. It sends and saves nothing.
func DryRun(ctx context.Context, o Options, out io.Writer) error {
	o, err := o.prepared()
	if err != nil {
		return err
	}
	globs, inputs, err := o.Config.compile(cmp.Or(o.Config.Source, hostName()))
	if err != nil {
		return err
	}
	tracker := follow.New(follow.Options{Finder: discover.NewFinder(globs, o.Private), Inputs: inputs, Logger: o.Logger, Preview: true})
	defer tracker.Close()
	tracker.Hurry = true
	p, journal := &printer{out: bufio.NewWriter(out)}, newJournal(o)
	for tracker.Scan(); tracker.Ready() && p.err == nil; p.err = cmp.Or(p.err, ctx.Err()) {
		tracker.Acknowledge(tracker.Turn(journal.watch(p)))
	}
	if err := cmp.Or(p.out.Flush(), p.err); err != nil {
		return err
	}
	journal.tell(p.late, int64(o.Config.RetentionDays))
	tracker.ReportLeftovers()
	return outcome(tracker.Status())
}

type printer struct {
	out  *bufio.Writer
	line bytes.Buffer
	late int64
	err  error
}

func (p *printer) Full() bool { return p.err != nil }

func (p *printer) Add(_ *event.Normaliser, r event.Record, from read.Origin) {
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
	// JSON lets control characters above ASCII stand, which a terminal would obey.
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
	for _, field := range [][2]string{
		{"type", string(e.Type)}, {"name", e.Name}, {"service", e.Service}, {"channel", string(e.Channel)}, {"outcome", string(e.Outcome)},
		{"user_id", e.UserID}, {"user_login", e.UserLogin}, {"project_id", e.ProjectID}, {"project_name", e.ProjectName}, {"region", e.Region},
		{"source_ip", e.SourceIP}, {"user_agent", e.UserAgent},
		{"resource_type", e.ResourceType}, {"resource_name", e.ResourceName}, {"resource_id", e.ResourceID}, {"source_id", e.SourceID},
	} {
		p.member(field[0], field[1])
	}
	attributes := map[string]json.RawMessage{}
	for _, a := range e.Attributes(nil) {
		if _, repeated := attributes[a.Key]; repeated {
			a.Value = e.Attribute(a.Key, nil)
		}
		attributes[a.Key] = a.Value
	}
	p.member("attributes", attributes)
	p.member("organization", e.Organization)
	p.member("id", e.ID)
}

// member leaves out what is empty or false.
func (p *printer) member(key string, value any) {
	if text, isText := value.(string); isText && text == "" {
		return
	} else if set, isFlag := value.(bool); isFlag && !set {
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
