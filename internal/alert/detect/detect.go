// Package detect runs rules over records as they are read, without a store.
package detect

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"trailkeep/internal/alert"
	"trailkeep/internal/alert/match"
	"trailkeep/internal/alert/rule"
	"trailkeep/internal/cli/listing"
	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/input/read"
)

// Finding is an event that a rule of rule.KindMatch matches, or an alert of a rule of another kind.
type Finding struct {
	Rule     string        `json:"rule"`
	Title    string        `json:"title"`
	Severity rule.Severity `json:"severity"`
	Author   string        `json:"author,omitempty"`
	Kind     rule.Kind     `json:"kind"`
	Time     time.Time     `json:"time"`
	Project  string        `json:"project,omitempty"`
	Group    []alert.Value `json:"group,omitempty"`
	// EventID names the event that matched, that set the alert off, or that came last before a silence.
	EventID string `json:"event_id"`

	// An alert's events lie from From up to, but not at, To.
	From time.Time `json:"from,omitzero"`
	To   time.Time `json:"to,omitzero"`

	// The rest is about a matching event.
	Name string `json:"name,omitempty"`
	User string `json:"user,omitempty"`
	File string `json:"file,omitempty"`
	// Event is valid JSON. Line adds it.
	Event string `json:"-"`
}

// Line gives the finding as one line of JSON, which cannot act on a terminal.
func (f Finding) Line() (string, error) {
	var line bytes.Buffer
	encoder := json.NewEncoder(&line)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(f); err != nil {
		return "", err
	}
	line.Truncate(line.Len() - len("}\n"))
	if f.Event != "" {
		// The encoder would check the event again, which costs as much as the rules do.
		line.WriteString(`,"event":`)
		line.Write(jsonscan.AppendCompacted(nil, f.Event))
	}
	line.WriteByte('}')
	return listing.Inert(line.String()), nil
}

// Totals says what a Run has read.
type Totals struct {
	Events, Rejected int
	// Undated counts the events whose time is an estimate.
	Undated int
	// FirstRejected says where the first text stands that is no event, and why.
	FirstRejected string
	// PartlySearchable is set if some event passes the bounds on what a search sees.
	PartlySearchable bool
}

// Run is a read.Output. It is not safe for concurrent use.
type Run struct {
	Totals

	report   func(Finding)
	matcher  *match.Matcher
	detector *alert.Detector
	// reported makes an event that is read twice count once, as in a store.
	reported map[ruleAndEvent]bool
	newest   time.Time
}

type ruleAndEvent struct {
	rule    *rule.Rule
	eventID string
}

// New takes a function that gets each finding. The texts of an event last only for the call.
func New(rules []*rule.Rule, report func(Finding)) *Run {
	return &Run{
		report:   report,
		matcher:  match.New(rules),
		detector: alert.NewDetector(nil),
		reported: map[ruleAndEvent]bool{},
	}
}

// Full never asks for a pause.
func (*Run) Full() bool { return false }

// Add reports an event's matches at once, and keeps what the other kinds of rule need until Finish.
func (run *Run) Add(n *normalise.Normaliser, record event.Record, from read.Origin) {
	e := record.Event
	if e == nil {
		if run.Rejected == 0 {
			run.FirstRejected = fmt.Sprintf("%s at byte %d: %s", from.File, from.Position, record.Rejected.Reason)
		}
		run.Rejected++
		return
	}
	run.Events++
	if e.TimeEstimated {
		run.Undated++
	} else if e.Time.After(run.newest) {
		run.newest = e.Time
	}
	if slices.Contains(n.Warnings(), normalise.WarnPartlySearchable) {
		run.PartlySearchable = true
	}

	for _, r := range run.matcher.MatchLeaves(e, n.Leaves()) {
		if r.Kind != rule.KindMatch {
			run.detector.Add(r, e)
		} else if !run.reported[ruleAndEvent{r, e.ID}] {
			run.reported[ruleAndEvent{r, strings.Clone(e.ID)}] = true
			run.report(matchOf(r, e, from.File))
		}
	}
}

func matchOf(r *rule.Rule, e *event.Event, file string) Finding {
	f := Finding{
		Rule: r.ID, Title: r.Title, Severity: r.Severity, Author: r.Author, Kind: r.Kind,
		Time: e.Time, Project: e.ProjectID, EventID: e.ID,
		Name: e.Name, User: e.Value(event.FieldUser), File: file, Event: e.Raw,
	}
	group, _ := r.Read(e)
	for i, value := range group {
		f.Group = append(f.Group, alert.Value{Key: r.GroupBy[i].Name, Value: value})
	}
	return f
}

// Finish reports the alerts of the rules that look at more than one event. A silence counts if it is
// complete by the time of the newest event.
func (run *Run) Finish() {
	for _, a := range run.detector.Alerts(run.newest) {
		run.report(Finding{
			Rule: a.Rule, Title: a.Title, Severity: a.Severity, Author: a.Author, Kind: a.Kind,
			Time: a.Time, Project: a.Project, Group: a.Group, EventID: a.EventID, From: a.From, To: a.To,
		})
	}
}
