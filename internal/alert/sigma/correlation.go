package sigma

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"trailkeep/internal/alert/rule"
	"trailkeep/internal/alert/yamltree"
	"trailkeep/internal/search/filter"
)

func (d *document) compileCorrelation(all []*document) error {
	c := d.Get("correlation")
	parts, err := d.claimParts(all)
	if err != nil {
		return err
	}
	kind := c.Get("type").String()
	if kind == "" {
		return c.Errorf("it needs a type")
	}
	if kind != "event_count" && kind != "value_count" {
		return skipf("it is a %s correlation: only event_count and value_count run", kind)
	}
	if err := d.describe(); err != nil {
		return err
	}

	r := d.rule
	r.Kind, r.Where = rule.KindCount, filter.Nothing()
	for _, part := range parts {
		if part.err != nil || part.Get("detection") == nil {
			return skipf("it counts a rule that cannot fire, or another correlation")
		}
		r.Where = filter.AnyOf(r.Where, part.rule.Where)
		addAuthor(r, part.rule.Author)
	}
	r.Window, err = rule.ParsePeriod(c.Get("timespan").String())
	if err != nil {
		return c.Errorf("timespan: %w", err)
	}
	r.Count, err = threshold(c)
	if err != nil {
		return err
	}
	return d.compileKeys(parts, kind == "value_count")
}

// claimParts gives the rules that a correlation counts. Unless it says generate, they no longer fire by themselves.
func (d *document) claimParts(all []*document) (parts []*document, err error) {
	c := d.Get("correlation")
	generate := strings.EqualFold(cmp.Or(c.Get("generate"), d.Get("generate")).String(), "true")
	for _, name := range c.Get("rules").AsList() {
		i := slices.IndexFunc(all, func(other *document) bool { return other.isNamed(name.String()) })
		if i < 0 {
			return nil, name.Errorf("no Sigma rule has the id or name %q", name.String())
		}
		parts = append(parts, all[i])
		if !generate && all[i].Get("detection") != nil {
			all[i].partOf = append(all[i].partOf, d)
		}
	}
	if parts == nil {
		return nil, c.Errorf("it needs rules")
	}
	return parts, nil
}

// threshold gives the count at which a correlation fires.
func threshold(correlation *yamltree.Node) (count int, err error) {
	condition := correlation.Get("condition")
	if condition == nil || condition.Kind != yamltree.Map {
		return 0, correlation.Errorf("it needs a condition, such as gte: 10")
	}
	for _, bound := range condition.Items {
		switch bound.Key {
		case "field":
		case "lt", "lte", "eq", "neq":
			return 0, skipf("it bounds a count from above, which a late event could undo")
		case "gt", "gte":
			count, err = strconv.Atoi(bound.String())
			if err != nil {
				return 0, bound.Errorf("use a whole number")
			}
			if bound.Key == "gt" {
				count++
			}
		default:
			return 0, bound.Errorf("unknown key: use gt or gte")
		}
	}
	switch {
	case count < 1:
		return 0, condition.Errorf("it needs gt or gte, for at least one event")
	case count > rule.MaxCount:
		return 0, skipf("it counts past %d", rule.MaxCount)
	default:
		return count, nil
	}
}

func (d *document) compileKeys(parts []*document, countsValues bool) error {
	c := d.Get("correlation")
	for _, name := range c.Get("group-by").AsList() {
		key, err := d.key(name, parts)
		if err != nil {
			return err
		}
		d.rule.GroupBy = append(d.rule.GroupBy, key)
	}
	if len(d.rule.GroupBy) > rule.MaxGroupBy {
		return skipf("it groups by more than %d fields", rule.MaxGroupBy)
	}
	if !countsValues {
		return nil
	}
	names := c.Get("condition").Get("field").AsList()
	if len(names) == 0 {
		return c.Get("condition").Errorf("it needs the field whose values are counted")
	}
	if len(names) > 1 {
		return skipf("it counts the values of several fields")
	}
	key, err := d.key(names[0], parts)
	d.rule.Value = &key
	return err
}

// key joins the places that a name, or an alias, has in the events of the parts.
func (d *document) key(name *yamltree.Node, parts []*document) (rule.Key, error) {
	joined := rule.Key{Name: name.String()}
	if joined.Name == "" {
		return joined, name.Errorf("use the name of a field")
	}
	for _, part := range parts {
		inPart := name
		if aliases := d.Get("correlation").Get("aliases").Get(joined.Name); aliases != nil {
			for _, alias := range aliases.Items {
				if part.isNamed(alias.Key) {
					inPart = alias
				}
			}
		}
		for _, s := range part.sources {
			key, err := s.key(inPart.String())
			if err != nil {
				return joined, err
			}
			joined.Fields = appendNew(joined.Fields, key.Fields)
			joined.Paths = appendNew(joined.Paths, key.Paths)
		}
	}
	if joined.Fields != nil {
		joined.Paths = nil
	}
	return joined, nil
}

func appendNew[T comparable](list, more []T) []T {
	for _, item := range more {
		if !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	return list
}

func addAuthor(r *rule.Rule, author string) {
	if r.Author == "" {
		r.Author = author
	} else if !strings.Contains(r.Author, author) {
		r.Author += ", " + author
	}
}
