package docs

import (
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"mvdan.cc/sh/v3/syntax"

	"trailkeep/test/harness"
)

// manual remembers the --help of each command, by its words.
type manual map[string]string

func (m manual) help(t *testing.T, words []string) string {
	t.Helper()
	key := strings.Join(words, " ")
	if m[key] == "" {
		m[key] = harness.Command{Name: words[0], Args: slices.Concat(words[1:], []string{"--help"})}.Succeed(t).Stdout
	}
	return m[key]
}

// subcommands gives the words that may follow. The help names each command by its whole path.
func (m manual) subcommands(t *testing.T, words []string) (names []string) {
	t.Helper()
	_, list, _ := strings.Cut(m.help(t, words), "\nCommands:\n")
	for _, match := range regexp.MustCompile(`(?m)^  `+strings.Join(slices.Concat(words[1:], []string{`([a-z][a-z-]*)`}), " ")).FindAllStringSubmatch(list, -1) {
		names = append(names, match[1])
	}
	return slices.Compact(names)
}

var plainWord = regexp.MustCompile(`^[a-z][a-z-]*$`)

// check takes a call of one of the two programs.
func (m manual) check(t *testing.T, place string, call []string) {
	t.Helper()
	depth := 1
	for ; depth < len(call) && plainWord.MatchString(call[depth]); depth++ {
		names := m.subcommands(t, call[:depth])
		if names == nil {
			break
		}
		if !slices.Contains(names, call[depth]) {
			t.Errorf("%s: there is no command %q", place, strings.Join(call[:depth+1], " "))
			return
		}
	}
	for _, word := range call[depth:] {
		flag, _, _ := strings.Cut(word, "=")
		listed := regexp.MustCompile(`(?m)^  (    |-., )` + regexp.QuoteMeta(flag) + `(=|\s)`)
		if strings.HasPrefix(flag, "--") && flag != "--" && !listed.MatchString(m.help(t, call[:depth])) {
			t.Errorf("%s: %s has no flag %s", place, strings.Join(call[:depth], " "), flag)
		}
	}
}

// wrapper is what may stand before a program's name.
var wrapper = regexp.MustCompile(`^(sudo( -u \S+)?|go run|time|docker compose exec( -T)? \S+|kubectl .* --) `)

// calls finds each call of the two programs. A word with quotes or variables is cut off at them.
func calls(script string) (found [][]string, err error) {
	file, err := syntax.NewParser().Parse(strings.NewReader(script), "")
	if err != nil {
		return nil, err
	}
	syntax.Walk(file, func(node syntax.Node) bool {
		if call, ok := node.(*syntax.CallExpr); ok && len(call.Args) > 0 {
			words := slices.Repeat([]string{"?"}, len(call.Args))
			for i, word := range call.Args {
				if literal, ok := word.Parts[0].(*syntax.Lit); ok {
					words[i] = literal.Value
				}
			}
			words = strings.Fields(wrapper.ReplaceAllString(strings.Join(words, " "), ""))
			if words[0] = path.Base(words[0]); words[0] == "trail" || words[0] == "trail-agent" {
				found = append(found, words)
			}
		}
		return true
	})
	return found, nil
}

func TestCommandsInTheDocsExist(t *testing.T) {
	m, checked := manual{}, 0
	for _, e := range examples(t, "sh", "sh run", "sh serve", "inline") {
		found, err := calls(e.text)
		if err != nil && e.kind != "inline" {
			t.Errorf("%s: %v", e.place, err)
		}
		for _, call := range found {
			m.check(t, e.place, call)
			checked++
		}
	}
	if checked == 0 {
		t.Error("found no command")
	}
}

var caption = regexp.MustCompile(`(?m)^.*:$`)

func TestEachHelpHasExamplesThatExist(t *testing.T) {
	m := manual{}
	for queue := [][]string{{"trail"}, {"trail-agent"}}; len(queue) > 0; queue = queue[1:] {
		words := queue[0]
		place := strings.Join(words, " ") + " --help"
		names := m.subcommands(t, words)
		for _, name := range names {
			queue = append(queue, slices.Concat(words, []string{name}))
		}
		section := regexp.MustCompile(`(?s)\nExamples?:\n(.*?)(\n\S|$)`).FindStringSubmatch(m.help(t, words))
		if section == nil {
			if names == nil {
				t.Errorf("%s has no examples", place)
			}
			continue
		}
		found, err := calls(caption.ReplaceAllString(section[1], ""))
		if err != nil || len(found) == 0 {
			t.Errorf("%s: its examples hold no command: %v", place, err)
		}
		for _, call := range found {
			m.check(t, place, call)
		}
	}
}
