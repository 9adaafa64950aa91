package elastic_test

import (
	"net/http"
	"testing"
	"time"

	"trailkeep/internal/elasticsearch/estest"
	"trailkeep/internal/store"
	"trailkeep/internal/store/storetest"
)

// These are the queries that KQL becomes, and the way in which Discover fetches a document.
func TestKibanaFindsAndShowsAttributes(t *testing.T) {
	c := estest.New(t)
	s := storetest.Elasticsearch(t, c, nil)
	record := storetest.Read(`{"event_id":"e-1","event_name":"a","tags":{"team":"Core"}}`, time.Now())
	s.MustWrite(t, store.Stored, record, storetest.Named("b", time.Now()))
	s.Settle()
	for _, query := range []object{
		{"match": object{"attributes.tags.team": "Core"}},
		{"match_phrase": object{"attributes.tags.team": "Core"}},
		{"exists": object{"field": "attributes.tags.team"}},
		{"multi_match": object{"query": "Core", "type": "best_fields", "lenient": true}},
		{"match": object{"id": record.ID()}},
		{"match": object{"source_id": "e-1"}},
	} {
		var reply struct {
			Hits struct {
				Hits []struct {
					Fields struct{ Attributes []object }
				}
			}
		}
		body := object{"query": query, "_source": false, "fields": []object{{"field": "*", "include_unmapped": true}}}
		c.Do(t, http.MethodPost, "/"+c.Prefix+"-events-*/_search", body, &reply)
		if hits := reply.Hits.Hits; len(hits) != 1 || hits[0].Fields.Attributes[0]["tags.team"] != "Core" {
			t.Errorf("%v: got %+v", query, hits)
		}
	}
}
