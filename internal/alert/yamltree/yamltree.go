// Package yamltree reads YAML into a plain tree in which each value knows its line.
package yamltree

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"trailkeep/internal/config/configfile"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"
)

// Kind is the type of a node.
type Kind int

// The kinds. Numbers and booleans are Text, as they are written.
const (
	Null Kind = iota
	Text
	List
	Map
)

// Node is one value.
type Node struct {
	Kind Kind
	// Key is set for a member of a map. Its Line is then that of the key.
	Key  string
	Text string
	// Items are the items of a list, or the members of a map.
	Items []*Node
	File  string
	Line  int
}

// Get gives a member of a map, or nil. The node may be nil.
func (n *Node) Get(key string) *Node {
	if n == nil || n.Kind != Map {
		return nil
	}
	i := slices.IndexFunc(n.Items, func(member *Node) bool { return member.Key == key })
	if i < 0 {
		return nil
	}
	return n.Items[i]
}

// String gives the text without the space around it. The node may be nil.
func (n *Node) String() string {
	if n == nil {
		return ""
	}
	return strings.TrimSpace(n.Text)
}

// AsList gives the items of a list, and any other value as a list of one. The node may be nil.
func (n *Node) AsList() []*Node {
	switch {
	case n == nil:
		return nil
	case n.Kind == List:
		return n.Items
	default:
		return []*Node{n}
	}
}

// Errorf gives an error that begins with the node's file, line and key.
func (n *Node) Errorf(format string, args ...any) error {
	problem := fmt.Errorf(format, args...)
	if n.Key == "" {
		return fmt.Errorf("%s:%d: %w", n.File, n.Line, problem)
	}
	return fmt.Errorf("%s:%d: %s: %w", n.File, n.Line, n.Key, problem)
}

// Parse gives the documents of a file that are not empty.
func Parse(file, text string) ([]*Node, error) {
	// The library counts a comment's CR LF as two lines.
	plain := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text)
	c := converter{file: file, anchors: map[string]ast.Node{}}
	var documents []*Node
	for _, document := range configfile.BetweenDocuments.Split(plain, -1) {
		parsed, err := parser.ParseBytes([]byte(document), 0)
		if located, ok := errors.AsType[yaml.Error](err); ok && located.GetToken() != nil {
			return nil, c.nodeAt(located.GetToken()).Errorf("%s", located.GetMessage())
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", file, err)
		}
		for _, d := range parsed.Docs {
			if d.Body != nil && d.Body.Type() != ast.NullType {
				documents = append(documents, c.convert(d.Body))
			}
		}
		c.linesBefore += strings.Count(document, "\n")
	}
	return documents, c.err
}

// These bound what aliases of aliases can make of a small file.
const (
	maxNodes = 200_000
	maxDepth = 32
)

type converter struct {
	file         string
	anchors      map[string]ast.Node
	nodes, depth int
	// linesBefore counts those of the earlier documents.
	linesBefore int
	// err is the first mistake.
	err error
}

func (c *converter) nodeAt(t *token.Token) *Node {
	return &Node{File: c.file, Line: c.linesBefore + t.Position.Line}
}

func (c *converter) convert(from ast.Node) *Node {
	n := c.nodeAt(from.GetToken())
	c.nodes++
	c.depth++
	defer func() { c.depth-- }()
	if c.err == nil && c.depth > maxDepth {
		c.err = n.Errorf("its values are nested too deeply")
	}
	if c.err == nil && c.nodes > maxNodes {
		c.err = n.Errorf("the file has more than %d values", maxNodes)
	}
	if c.err != nil {
		return n
	}
	switch from := from.(type) {
	case *ast.NullNode:
	case *ast.TagNode:
		if !strings.HasPrefix(from.Start.Value, "!!") {
			c.err = n.Errorf("put quotes around a value that begins with !")
			return n
		}
		return c.convert(from.Value)
	case *ast.AnchorNode:
		c.anchors[from.Name.GetToken().Value] = from.Value
		return c.convert(from.Value)
	case *ast.AliasNode:
		if anchor := c.anchors[from.Value.GetToken().Value]; anchor != nil {
			return c.convert(anchor)
		}
		c.err = n.Errorf("put quotes around a value that begins with *")
	case *ast.SequenceNode:
		n.Kind = List
		for _, item := range from.Values {
			n.Items = append(n.Items, c.convert(item))
		}
	case *ast.MappingNode:
		n.Kind = Map
		for _, pair := range from.Values {
			key, member := c.convert(pair.Key), c.convert(pair.Value)
			member.Key, member.Line = key.Text, key.Line
			n.Items = append(n.Items, member)
		}
	case *ast.LiteralNode:
		n.Kind, n.Text = Text, from.Value.Value
	default:
		n.Kind, n.Text = Text, from.GetToken().Value
	}
	return n
}
