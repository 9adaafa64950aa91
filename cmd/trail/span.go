package main

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"trailkeep/internal/search/filter"
	"trailkeep/internal/search/query"
)

// spanFlags choose a range of time.
type spanFlags struct {
	From string `help:"First day or time, in UTC unless it has an offset; or an age such as 400d." placeholder:"TIME"`
	To   string `help:"Last day or time, which is included." placeholder:"TIME"`
}

func (f spanFlags) span(now time.Time) (filter.Between, error) {
	first, firstErr := parsePeriod("--from", f.From, now)
	last, lastErr := parsePeriod("--to", f.To, now)
	span := filter.Between{From: first.From, To: last.To}
	if err := cmp.Or(firstErr, lastErr); err != nil {
		return span, err
	}
	if f.To != "" && !span.From.Before(span.To) {
		return span, errors.New("--to is before --from")
	}
	return span, nil
}

// parsePeriod accepts a flag that was left out.
func parsePeriod(flag, text string, now time.Time) (filter.Between, error) {
	period, ok := query.Period(text, now)
	if !ok && text != "" {
		return period, fmt.Errorf("%s: %q is not %s", flag, text, query.TimeForms)
	}
	return period, nil
}
