package sigma

import (
	_ "embed"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/goccy/go-yaml"

	"trailkeep/internal/alert/rule"
	"trailkeep/internal/alert/yamltree"
	"trailkeep/internal/event"
	"trailkeep/internal/event/format"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/search/query"
)

// source says how the events of one of Sigma's log sources stand in one format. Names are in any letter case.
type source struct {
	Product  string   `yaml:"product"`
	Services []string `yaml:"services"`
	Format   string   `yaml:"format"`
	// Only, if set, is a query for the format's events that belong to the log source.
	Only string `yaml:"only"`
	// OptionalPrefix is dropped from a rule's names.
	OptionalPrefix string `yaml:"optional_prefix"`
	// Within is a path below which each key may also stand, in a rule and in an event.
	Within string `yaml:"within"`
	// Fields gives the keys for a name, with spaces between them. field:NAME is a field of ours.
	// Any other name is the event's own key.
	Fields map[string]string `yaml:"fields"`
	// Constants gives the value of a name that the format leaves unsaid.
	Constants map[string]string `yaml:"constants"`
	// Documents are the keys with free content. Rules search them, and those below them, as if they were one text.
	Documents []string `yaml:"documents"`
	// Missing are names that SigmaHQ's rules use, and that no event has.
	Missing []string `yaml:"missing"`
}

//go:embed sources.yaml
var sourcesText []byte

var sources = sync.OnceValue(func() (all []source) {
	if err := yaml.UnmarshalWithOptions(sourcesText, &all, yaml.Strict()); err != nil {
		panic(err)
	}
	return all
})

// UnreadSource begins the reason for a rule whose log source has no format. The name of the source follows.
const UnreadSource = "Trailkeep reads no logs of "

// sourcesOf gives the sources that a rule's logsource stands for.
func sourcesOf(logsource *yamltree.Node) ([]source, error) {
	part := func(key string) string { return strings.ToLower(logsource.Get(key).String()) }
	product, service, category := part("product"), part("service"), part("category")
	wholeProduct := service == "" && (category == "" || category == "application")

	var found []source
	knownProduct := false
	for _, s := range sources() {
		knownProduct = knownProduct || s.Product == product
		if s.Product == product && (wholeProduct || slices.Contains(s.Services, service)) {
			found = append(found, s)
		}
	}
	switch {
	case found != nil:
		return found, nil
	case knownProduct:
		return nil, skipf(UnreadSource+"%s %s", product, strings.TrimSpace(service+" "+category))
	case slices.Contains(format.Names(), product):
		return []source{{Format: product}}, nil
	case product+category+service == "":
		return nil, logsource.Errorf("it needs a product")
	case product == "":
		return nil, skipf(UnreadSource+"%s", strings.TrimSpace(category+" "+service))
	default:
		return nil, skipf(UnreadSource+"%s", product)
	}
}

// events holds for the events of the source.
func (s source) events() filter.Expr {
	only, err := query.Parse(s.Only, time.Time{})
	if err != nil {
		panic(err)
	}
	return filter.AllOf(filter.OfFormat(s.Format), only)
}

// bare gives a folded name without the parts that may be left out.
func (s source) bare(name string) string {
	name = strings.TrimPrefix(event.Fold(event.KeyTerm(name)), s.OptionalPrefix)
	if s.Within != "" {
		name = strings.TrimPrefix(name, s.Within+".")
	}
	return name
}

func (s source) lookUp(in map[string]string, name string) (value string, found bool) {
	for key, value := range in {
		if strings.EqualFold(key, s.bare(name)) {
			return value, true
		}
	}
	return "", false
}

// key says where a rule's name stands in an event.
func (s source) key(name string) (rule.Key, error) {
	key := rule.Key{Name: name}
	if slices.ContainsFunc(s.Missing, func(missing string) bool { return strings.EqualFold(missing, s.bare(name)) }) {
		return key, skipf("no %s event has the field %s", s.Format, name)
	}
	places := []string{s.bare(name)}
	if mapped, found := s.lookUp(s.Fields, name); found {
		places = strings.Fields(strings.ToLower(mapped))
	}
	for _, place := range places {
		if field, isField := strings.CutPrefix(place, "field:"); isField {
			key.Fields = append(key.Fields, event.Field(field))
			continue
		}
		// Where both are there, the inner one is the event's and the outer one the log's.
		if s.Within != "" {
			key.Paths = append(key.Paths, s.Within+"."+place)
		}
		key.Paths = append(key.Paths, place)
	}
	return key, nil
}

func (s source) isInDocument(path string) bool {
	return slices.ContainsFunc(s.Documents, func(document string) bool {
		return event.Under(s.bare(path), strings.ToLower(document))
	})
}
