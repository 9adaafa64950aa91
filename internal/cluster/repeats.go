package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"

	"trailkeep/internal/esconn"
)

const repeatsPage = 5000

type idPage struct {
	ScrollID string `json:"_scroll_id"`
	Hits     struct {
		Hits []struct {
			ID string `json:"_id"`
		}
	}
}

func (p idPage) ids() (ids []string) {
	for _, hit := range p.Hits.Hits {
		ids = append(ids, hit.ID)
	}
	return ids
}

// dropRepeats deletes from one restored copy the records that another has too. An ID is unique
// only within an index, so a file that is sent again after its day was deleted is stored again.
func dropRepeats(ctx context.Context, client *esconn.Client, from, other string) (err error) {
	block := func(on bool) error {
		return client.Do(context.WithoutCancel(ctx), http.MethodPut, "/"+from+"/_settings", object{settingWriteBlock: on}, nil)
	}
	if err := block(false); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, block(true)) }()

	const whole = "allow_partial_search_results=false"
	path, request := "/"+from+"/_search?scroll=5m&"+whole, object{"size": repeatsPage, "_source": false, "sort": "_doc"}
	for {
		var page, repeats idPage
		if err := client.Do(ctx, http.MethodPost, path, request, &page); err != nil {
			return err
		}
		if len(page.Hits.Hits) == 0 {
			// The scroll would time out by itself.
			_ = client.Do(ctx, http.MethodDelete, "/_search/scroll", object{"scroll_id": page.ScrollID}, nil)
			return client.Do(ctx, http.MethodPost, "/"+from+"/_refresh", nil, nil)
		}
		lookup := object{"size": repeatsPage, "_source": false, "query": object{"ids": object{"values": page.ids()}}}
		if err := client.Do(ctx, http.MethodPost, "/"+other+"/_search?"+whole, lookup, &repeats); err != nil {
			return err
		}
		if err := deleteRecords(ctx, client, from, repeats.ids()); err != nil {
			return err
		}
		path, request = "/_search/scroll", object{"scroll": "5m", "scroll_id": page.ScrollID}
	}
}

func deleteRecords(ctx context.Context, client *esconn.Client, index string, ids []string) error {
	if len(ids) == 0 {
		return nil
	}
	var lines esconn.Lines
	for _, id := range ids {
		line, _ := json.Marshal(object{"delete": object{"_id": id}}) // Strings always encode.
		lines = append(append(lines, line...), '\n')
	}
	var reply struct{ Errors bool }
	if err := client.Do(ctx, http.MethodPost, "/"+index+"/_bulk", lines, &reply); err != nil || !reply.Errors {
		return err
	}
	return errors.New("the cluster refused some deletions: run the restore again")
}
