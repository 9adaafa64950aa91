package listing

import (
	"cmp"
	"encoding/json"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/rivo/uniseg"
)

// Table prints one event a row. The first events fix the columns' widths, so that later rows line up.
type Table struct {
	Out io.Writer
	// Width is the terminal's. With 0 no value is cut.
	Width int
	Zone  *time.Location
	// Roomy leaves space for longer values than the first events have.
	Roomy bool

	widths []int
}

type column struct {
	title string
	// least is the width below which the column is left out instead, and usual what Roomy allows for.
	least, usual int
}

var columns = []column{
	{"TIME", 19, 19}, {"NAME", 14, 26}, {"USER", 12, 24}, {"SERVICE", 8, 18},
	{"RESOURCE", 10, 22}, {"PROJECT", 8, 14}, {"OUTCOME", 7, 7},
}

// dropOrder has the indices of the columns that a narrow terminal loses: PROJECT, SERVICE, then RESOURCE.
var dropOrder = []int{5, 3, 4}

const gap = 2

// Fields is what the columns show.
func (*Table) Fields() string {
	return `id time name title service outcome user { id login } resource { id name } project { id name }`
}

// Print writes the titles before the first row.
func (t *Table) Print(events []json.RawMessage) error {
	var rows [][]string
	for _, event := range events {
		row, err := t.cells(event)
		if err != nil {
			return err
		}
		rows = append(rows, row)
	}
	if t.widths == nil && len(rows) > 0 {
		rows = slices.Insert(rows, 0, t.titles())
		t.widths = t.measure(rows)
	}
	var text strings.Builder
	for _, row := range rows {
		text.WriteString(t.line(row))
	}
	_, err := io.WriteString(t.Out, text.String())
	return err
}

func (t *Table) titles() []string {
	var titles []string
	for _, c := range columns {
		titles = append(titles, c.title)
	}
	titles[0] += " (" + time.Now().In(t.Zone).Format("MST") + ")"
	return titles
}

func (t *Table) cells(event json.RawMessage) ([]string, error) {
	var e struct {
		Time                          time.Time
		Name, Title, Service, Outcome string
		User, Resource, Project       struct{ ID, Name, Login string }
	}
	if err := json.Unmarshal(event, &e); err != nil {
		return nil, err
	}
	cells := []string{
		e.Time.In(t.Zone).Format(time.DateTime), cmp.Or(e.Title, e.Name), cmp.Or(e.User.Login, e.User.ID), e.Service,
		cmp.Or(e.Resource.Name, e.Resource.ID), cmp.Or(e.Project.Name, e.Project.ID), strings.ToLower(e.Outcome),
	}
	for i, cell := range cells {
		cells[i] = cmp.Or(Inert(cell), "-")
	}
	return cells, nil
}

// maxColumnWidth keeps one huge value from padding every other row.
const maxColumnWidth = 80

// measure gives each column's width, which is 0 for one that is left out.
func (t *Table) measure(rows [][]string) []int {
	widths := make([]int, len(columns))
	least := make([]int, len(columns))
	for i, c := range columns {
		for _, row := range rows {
			widths[i] = max(widths[i], min(uniseg.StringWidth(row[i]), maxColumnWidth))
		}
		if t.Roomy {
			widths[i] = max(widths[i], c.usual)
		}
		least[i] = min(widths[i], c.least)
	}
	if t.Width == 0 {
		return widths
	}

	// Drop columns until the rest fit at their least widths.
	for _, i := range dropOrder {
		if totalWidth(least) > t.Width {
			widths[i] = 0
			least[i] = 0
		}
	}

	// Narrow the column that has the most to spare, until the row fits.
	for totalWidth(widths) > t.Width {
		loosest := 0
		for i := range widths {
			if widths[i]-least[i] > widths[loosest]-least[loosest] {
				loosest = i
			}
		}
		if widths[loosest] == least[loosest] {
			break
		}
		widths[loosest]--
	}
	return widths
}

func totalWidth(widths []int) int {
	total := -gap
	for _, width := range widths {
		if width > 0 {
			total += width + gap
		}
	}
	return total
}

func (t *Table) line(row []string) string {
	var line strings.Builder
	for i, cell := range row {
		if t.widths[i] == 0 {
			continue
		}
		if t.Width > 0 {
			cell = truncate(cell, t.widths[i])
		}
		line.WriteString(cell + strings.Repeat(" ", max(0, t.widths[i]-uniseg.StringWidth(cell))+gap))
	}
	return strings.TrimRight(line.String(), " ") + "\n"
}

// truncate shortens text to a number of terminal cells, of which a Korean syllable takes two.
func truncate(text string, width int) string {
	if uniseg.StringWidth(text) <= width {
		return text
	}
	if strings.HasPrefix(text, "arn:") {
		return truncateStart(text, width)
	}
	end := 0
	used := 0
	characters := uniseg.NewGraphemes(text)
	for characters.Next() {
		used += characters.Width()
		if used >= width {
			break
		}
		_, end = characters.Positions()
	}
	return text[:end] + "…"
}

// truncateStart serves ARNs, which mostly differ at their ends.
func truncateStart(text string, width int) string {
	excess := uniseg.StringWidth(text) - width + uniseg.StringWidth("…")
	start := 0
	characters := uniseg.NewGraphemes(text)
	for excess > 0 && characters.Next() {
		excess -= characters.Width()
		_, start = characters.Positions()
	}
	return "…" + text[start:]
}
