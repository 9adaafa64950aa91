package elastic

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"slices"

	"trailkeep/internal/elasticsearch/esconn"
	"trailkeep/internal/event"
	"trailkeep/internal/event/document"
)

// Ready checks the login, its privileges, the template, and that each index was made from it.
func (b *Backend) Ready(ctx context.Context) error {
	state, err := b.state(ctx, 0)
	if err != nil {
		return err
	}
	return state.outdatedTemplate
}

const keyRemedy = "make a key with `trail setup --create-key gateway`"

// checkPrivileges is needed because a search by a login that may read nothing succeeds, and finds nothing.
func (b *Backend) checkPrivileges(ctx context.Context) error {
	var patterns []string
	for _, kind := range allKinds {
		patterns = append(patterns, b.pattern(kind))
	}
	needed := []string{"read", "view_index_metadata", "monitor"}
	var reply struct{ Index map[string]map[string]bool }
	body := object{"index": []object{{"names": patterns, "privileges": needed}}}
	err := b.client.Do(ctx, http.MethodPost, "/_security/user/_has_privileges", body, &reply)
	switch status := esconn.StatusOf(err); {
	case status == http.StatusBadRequest || status == http.StatusMethodNotAllowed:
		// A cluster without security has no such route.
		return nil
	case status == http.StatusUnauthorized:
		return unavailablef("the cluster refuses the login: set TRAIL_ELASTICSEARCH_API_KEY, "+
			"or TRAIL_ELASTICSEARCH_USERNAME and TRAIL_ELASTICSEARCH_PASSWORD (%w)", err)
	case err != nil:
		return classify(ctx, err)
	}

	for _, pattern := range patterns {
		for _, privilege := range needed {
			if !reply.Index[pattern][privilege] {
				return unavailablef("this Elasticsearch login lacks the privilege %q on %s: %s",
					privilege, pattern, keyRemedy)
			}
		}
	}
	return nil
}

// versioned is a mapping or a template.
type versioned struct {
	Meta struct {
		FormatVersion int `json:"format_version"`
	} `json:"_meta"`
}

var errOutdatedTemplate = errors.New("was set up by an earlier release, and takes no writes from this one")

// checkTemplate makes sure that a new index would get the mapping.
func (b *Backend) checkTemplate(ctx context.Context) error {
	var reply struct {
		Templates []struct {
			Template struct {
				versioned
				Patterns []string `json:"index_patterns"`
			} `json:"index_template"`
		} `json:"index_templates"`
	}
	err := b.client.Do(ctx, http.MethodGet, "/_index_template/"+b.prefix, nil, &reply)
	if esconn.StatusOf(err) == http.StatusForbidden {
		return unavailablef("this Elasticsearch login may not read the index template %q: %s", b.prefix, keyRemedy)
	}
	if err != nil && esconn.StatusOf(err) != http.StatusNotFound {
		return classify(ctx, err)
	}
	for _, kind := range allKinds {
		if len(reply.Templates) != 1 || !slices.Contains(reply.Templates[0].Template.Patterns, b.pattern(kind)) {
			return unavailablef("the cluster is not set up for the index prefix %q: run `trail setup`", b.prefix)
		}
	}
	if reply.Templates[0].Template.Meta.FormatVersion < document.Version {
		return unavailablef("the trail %q %w: run `trail setup`", b.prefix, errOutdatedTemplate)
	}
	return nil
}

// readMappings also finds an index that was made without the template. Its fields are split into
// words, so filters on it would quietly find the wrong events.
func (b *Backend) readMappings(ctx context.Context, s *clusterState) error {
	var reply map[string]struct {
		Mappings struct {
			versioned
			Properties object
		}
	}
	path := "/" + b.indicesOf(allKinds...) + "/_mapping?expand_wildcards=open,closed"
	if err := b.do(ctx, http.MethodGet, path, &reply); err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(reply)) {
		version := reply[name].Mappings.Meta.FormatVersion
		if version > document.Version {
			return unavailablef("the index %s has format version %d, and is %w", name, version, event.ErrNewerFormat)
		}
		if version < 1 {
			return unavailablef("the index %s was made without the template, so it cannot be searched: "+
				"`trail status` says how to mend it", name)
		}
		if madeByVersion1(object{"properties": reply[name].Mappings.Properties}) {
			s.madeByVersion1 = append(s.madeByVersion1, name)
		}
	}
	return nil
}
