// Package configfile reads the YAML file of either program.
package configfile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"
)

// Load reads a YAML file over the values that are already in target. An unknown or repeated key
// is an error that names it and its line. A string field with the tag list:"comma" also takes a
// list, whose items it joins with commas.
func Load(path string, target any) error {
	text, err := readText(path)
	if err != nil {
		return err
	}
	var values any
	if err := yaml.Unmarshal(text, &values); err != nil {
		return describe(path, err)
	}
	// Decoding an empty document would wipe the defaults.
	if values == nil {
		return nil
	}

	// Check the kinds of the values first, for clearer errors than the library gives.
	var wrong []error
	kinds := kindChecker{commaLists: map[string][]any{}, report: func(key string, problem error) {
		wrong = append(wrong, Invalid(path, cmp.Or(key, path), problem))
	}}
	kinds.check(values, reflect.TypeOf(target), "")
	if len(wrong) > 0 {
		slices.SortFunc(wrong, func(a, b error) int { return cmp.Compare(a.Error(), b.Error()) })
		return errors.Join(wrong...)
	}
	if err := decode(text, kinds.commaLists, target); err != nil {
		return describe(path, err)
	}
	return nil
}

// decode joins the lists in the parsed document, and not in the text, so that errors keep their lines.
func decode(text []byte, commaLists map[string][]any, target any) error {
	if len(commaLists) == 0 {
		return yaml.UnmarshalWithOptions(text, target, yaml.Strict())
	}
	file, err := parser.ParseBytes(text, 0)
	if err != nil {
		return err
	}
	for key, items := range commaLists {
		if err := joinList(file, key, items); err != nil {
			return err
		}
	}
	return yaml.NodeToValue(file.Docs[0].Body, target, yaml.Strict())
}

func joinList(file *ast.File, key string, items []any) error {
	var texts []string
	for _, item := range items {
		if item != nil {
			texts = append(texts, fmt.Sprint(item))
		}
	}
	keyPath, err := yaml.PathString("$." + key)
	if err != nil {
		return err
	}
	joined := strings.Join(texts, ",")
	return keyPath.ReplaceWithNode(file, ast.String(token.String(joined, joined, &token.Position{})))
}

// describe names the line and column of an error. It leaves out the text around it, which may be private.
func describe(path string, err error) error {
	var located yaml.Error
	if errors.As(err, &located) && located.GetToken() != nil {
		at := located.GetToken().Position
		return fmt.Errorf("%s:%d:%d: %s", path, at.Line, at.Column, located.GetMessage())
	}
	return fmt.Errorf("%s: %w", path, err)
}

// Invalid is the error for a value that is well-formed but wrong. It names the line of the key,
// a path such as inputs[0].encoding, where the file has it.
func Invalid(path, key string, problem error) error {
	if line := lineOf(path, key); line > 0 {
		return fmt.Errorf("%s:%d: %s: %w", path, line, key, problem)
	}
	return fmt.Errorf("%s: %w", key, problem)
}

func lineOf(path, key string) int {
	text, readErr := readText(path)
	keyPath, keyErr := yaml.PathString("$." + key)
	if readErr != nil || keyErr != nil {
		return 0
	}
	node, err := keyPath.ReadNode(bytes.NewReader(text))
	if err != nil || node == nil {
		return 0
	}
	return node.GetToken().Position.Line
}
