package docs

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/vektah/gqlparser/v2"
	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/parser"
	"github.com/vektah/gqlparser/v2/validator"

	"trailkeep/test/harness"
)

func TestGraphQLExamplesRun(t *testing.T) {
	text, err := os.ReadFile(filepath.Join(harness.Root(), "schema.graphqls"))
	if err != nil {
		t.Fatal(err)
	}
	schema := gqlparser.MustLoadSchema(&ast.Source{Input: string(text)})
	store := harness.Embedded(t)
	demo := harness.StartGateway(t, harness.Trail("demo", "--data-dir", store.DataDir))
	token := store.Auditor(t, "acme")
	demo.AwaitCount(t, token, 1000)

	all := examples(t, "graphql", "graphql schema", "json variables")
	for i, e := range all {
		switch e.kind {
		case "graphql schema":
			if _, err := parser.ParseSchema(&ast.Source{Input: e.text}); err != nil {
				t.Errorf("%s: %v", e.place, err)
			}
		case "graphql":
			variables := "{}"
			if i+1 < len(all) && all[i+1].kind == "json variables" {
				variables = all[i+1].text
			}
			t.Run(e.place, func(t *testing.T) { runOperations(t, schema, demo.URL, token, e.text, variables) })
		}
	}
}

func runOperations(t *testing.T, schema *ast.Schema, gateway, token, text, variablesText string) {
	document, problems := gqlparser.LoadQueryWithRules(schema, text, nil)
	if problems != nil {
		t.Fatal(problems)
	}
	var variables map[string]any
	decoder := json.NewDecoder(bytes.NewBufferString(variablesText))
	decoder.UseNumber()
	if err := decoder.Decode(&variables); err != nil {
		t.Fatalf("its variables: %v", err)
	}
	for _, operation := range document.Operations {
		if _, err := validator.VariableValues(schema, operation, variables); err != nil {
			t.Fatalf("its variables: %v", err)
		}
		body, _ := json.Marshal(map[string]any{"query": text, "variables": variables, "operationName": operation.Name})
		request, _ := http.NewRequestWithContext(t.Context(), http.MethodPost, gateway+"/graphql", bytes.NewReader(body))
		request.Header = http.Header{"Authorization": {"Bearer " + token}, "Content-Type": {"application/json"}}
		if operation.Operation == ast.Subscription {
			request.Header.Set("Accept", "text/event-stream")
		}
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			t.Fatal(err)
		}
		defer response.Body.Close()
		// The demo may never make an event that a subscription's filter matches, so the comment that
		// says it is in place must do.
		stream := bufio.NewReader(response.Body)
		if first, _ := stream.Peek(1); operation.Operation == ast.Subscription && string(first) == ":" {
			continue
		}
		var reply harness.Reply
		answer, _ := io.ReadAll(stream)
		if err := json.Unmarshal(answer, &reply); err != nil || len(reply.Errors) > 0 || response.StatusCode != http.StatusOK {
			t.Errorf("%s: %.600s", response.Status, answer)
		}
	}
}
