// Package kibana defines a trail's saved objects, and loads them into Kibana.
package kibana

//go:generate go test -run TestDeploymentsAreWhatSetupLoads -update

import (
	"bytes"
	"encoding/json"

	"trailkeep/internal/elasticsearch/cluster"
	"trailkeep/internal/event"
)

type object = map[string]any

type savedObject struct {
	Type        string      `json:"type"`
	ID          string      `json:"id"`
	Attributes  object      `json:"attributes"`
	References  []reference `json:"references"`
	CoreVersion string      `json:"coreMigrationVersion"`
	TypeVersion string      `json:"typeMigrationVersion"`
}

type reference struct {
	Type string `json:"type"`
	ID   string `json:"id"`
	Name string `json:"name"`
}

func (s savedObject) reference(name string) reference {
	return reference{Type: s.Type, ID: s.ID, Name: name}
}

const (
	failuresQuery     = string(event.FieldOutcome) + ": " + string(event.OutcomeFailure)
	organizationQuery = string(event.FieldType) + ": " + string(event.TypeOrganization)
)

const (
	typeDataView  = "index-pattern"
	typeSearch    = "search"
	typeDashboard = "dashboard"
	timeField     = "@timestamp"
	coreVersion   = "8.8.0"
)

// typeVersions are ones that Kibana 8.13 knows: it refuses a newer object, and takes one without
// a version through every old migration.
var typeVersions = map[string]string{typeDataView: "8.0.0", typeSearch: "8.0.0", typeDashboard: "8.9.0"}

// Objects gives the trail's data views, saved searches and dashboard, as Kibana imports them.
func Objects(prefix string) []byte {
	restored := cluster.RestoredPrefix(prefix)
	events := dataView(prefix, "events", "Audit events", prefix+"-events-*")
	rejected := dataView(prefix, "rejected", "Rejected records", prefix+"-rejected-*")
	who := []string{
		"organization", "name", "user", "project_name", "resource_type", "resource_name", "source_ip", "outcome",
	}
	organizationEvents := search(prefix, "organization", "Organization events", events, organizationQuery, who)
	var lines bytes.Buffer
	for _, saved := range []savedObject{
		events,
		rejected,
		dataView(prefix, "restored", "Restored events", restored+"-events-*,"+restored+"-late-*"),
		search(prefix, "all", "All events", events, "", who),
		search(prefix, "failures", "Failures", events, failuresQuery, who),
		organizationEvents,
		search(prefix, "rejected", "Rejected records", rejected, "",
			[]string{"organization", "source", "rejected.file", "rejected.reason", "rejected.text"}),
		dashboard(prefix, events, organizationEvents),
	} {
		saved.CoreVersion, saved.TypeVersion = coreVersion, typeVersions[saved.Type]
		lines.WriteString(encode(saved) + "\n")
	}
	return lines.Bytes()
}

func dataView(prefix, id, name, pattern string) savedObject {
	return savedObject{Type: typeDataView, ID: prefix + "-" + id, References: []reference{}, Attributes: object{
		"name": name + " (" + prefix + ")", "title": pattern, "timeFieldName": timeField, "allowNoIndex": true,
		// These copies serve the gateway's searches, and would only crowd Discover.
		"sourceFilters": encode([]object{{"value": "search_*"}, {"value": "attribute_*"}}),
	}}
}

func search(prefix, id, title string, view savedObject, query string, columns []string) savedObject {
	const viewReference = "kibanaSavedObjectMeta.searchSourceJSON.index"
	source := object{"query": kql(query), "filter": []any{}, "indexRefName": viewReference}
	return savedObject{
		Type: typeSearch, ID: prefix + "-search-" + id,
		References: []reference{view.reference(viewReference)},
		Attributes: object{
			"title": title + " (" + prefix + ")", "description": "",
			"columns": columns, "sort": [][]string{{timeField, "desc"}},
			"kibanaSavedObjectMeta": object{"searchSourceJSON": encode(source)},
		},
	}
}

func kql(query string) object { return object{"language": "kuery", "query": query} }

func encode(value any) string {
	encoded, _ := json.Marshal(value) // Strings, slices and maps always encode.
	return string(encoded)
}
