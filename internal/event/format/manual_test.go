package format

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "write the list of formats into the manual")

func TestTheManualListsEveryFormat(t *testing.T) {
	const page, head = "../../../docs/formats.md", "| Format | Log | Time | Name | User | Address |\n"
	list := head + "|---|---|---|---|---|---|\n"
	for _, name := range Names() {
		f := builtIn().byName[name]
		list += fmt.Sprintf("| `%s` | %s | %s | %s | %s | %s |\n", name, f.label,
			bestKey(f, timeSlot), bestKey(f, nameSlot), bestKey(f, loginSlot, userIDSlot), bestKey(f, slotOf("source_ip")))
	}

	text, err := os.ReadFile(page)
	if err != nil {
		t.Fatal(err)
	}
	before, rest, _ := strings.Cut(string(text), head)
	_, after, _ := strings.Cut(rest, "\n\n")
	current := before + list + "\n" + after
	if *update {
		if err := os.WriteFile(page, []byte(current), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if current != string(text) {
		t.Error("the list is out of date: run go test ./internal/event/format -run Manual -update")
	}
}

// bestKey gives the first key of the first slot that has one.
func bestKey(f *format, slots ...slot) string {
	for _, s := range slots {
		i := slices.IndexFunc(f.rules, func(r *rule) bool { return r.slot == s && r.condition == nil })
		if i < 0 {
			continue
		}
		r := f.rules[i]
		if r.list != "" {
			return "the attribute `" + r.pairName + "`"
		}
		return "`" + strings.TrimPrefix(r.path, f.Within+".") + "`"
	}
	return "none"
}
