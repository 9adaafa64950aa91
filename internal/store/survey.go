package store

import (
	"context"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
)

// Surveyor is a Backend that can answer several questions with one evaluation of their filter.
// Any other is asked question by question.
type Surveyor interface {
	Survey(ctx context.Context, survey Survey) (SurveyResult, error)
}

// Survey asks for the number of events that match Where, and for more about the same events.
type Survey struct {
	Where filter.Expr
	// Page asks for the first PageLimit of them, in PageOrder, unless PageLimit is 0.
	PageLimit int
	PageOrder Order
	// The Where of each tally narrows the survey's. It may be nil.
	Tallies []Tally
	Charts  []Chart
}

// Chart asks for a histogram whose groups are not known yet.
type Chart struct {
	// Edges rise, and are whole minutes. No event of the survey lies before the first, but some may after the last.
	Edges []time.Time
	// By, if set, also asks for the counts of the Groups most frequent values of that field.
	By     event.Field
	Groups int
	// GroupsWithin, unless it is nil, narrows the events that count towards a group.
	GroupsWithin filter.Expr
}

// SurveyResult has the answers in the order of the questions.
type SurveyResult struct {
	Count   int64
	Page    []*event.Event
	Tallies []Counts
	// Charts has nil for one that the back end could not count exactly in this way.
	Charts []*ChartResult
}

// ChartResult has one Slot for each gap between two edges, with a count for each of Values.
type ChartResult struct {
	Values []string
	Slots  []Slot
}
