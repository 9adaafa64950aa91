package event_test

import (
	"math/big"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"trailkeep/internal/event"
)

func TestFoldJoinsCasesAndCompositions(t *testing.T) {
	for _, alike := range [][]string{
		{"ΟΔΟΣ", "οδος", "οδοσ"}, {"Straße", "STRASSE", "straẞe"}, {"résumé", "RE\u0301SUME\u0301"},
		{"결제", "\u1100\u1167\u11af\u110c\u1166"}, {"İstanbul", "I\u0307stanbul", "istanbul"}, {"\u212A", "k"},
	} {
		for _, text := range alike {
			if got, want := event.Fold(text), event.Fold(alike[0]); got != want || event.Fold(got) != got {
				t.Errorf("%q folds to %q, and %q to %q", text, got, alike[0], want)
			}
		}
	}
	if event.Fold("résumé") == event.Fold("resume") {
		t.Error("an accent was dropped")
	}
}

func TestAppendLowerChangesOnlyCapitalsOfASCII(t *testing.T) {
	for c := range 256 {
		for position := range 10 {
			text, want := []byte("@[`{@[`{@["), []byte("@[`{@[`{@[")
			text[position], want[position] = byte(c), byte(c)
			if 'A' <= c && c <= 'Z' {
				want[position] += 'a' - 'A'
			}
			if got := event.AppendLower(nil, string(text)); string(got) != string(want) {
				t.Fatalf("%q gives %q", text, got)
			}
			if event.IsASCII(string(text)) != (c < 128) {
				t.Fatalf("IsASCII(%q) is wrong", text)
			}
		}
	}
}

func TestNumberTermsSortAsTheirNumbers(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	number := func() string {
		return pick("", "-") + pick("0", "1", "10", "007", "9223372036854775807", "9223372036854775808", strconv.Itoa(random.IntN(200))) +
			pick("", "", ".0", ".10", ".1", ".001", ".999") + pick("", "", "e1", "E-2", "e+400", "e-400")
	}
	for range 20_000 {
		a, b := number(), number()
		exactA, _ := new(big.Rat).SetString(strings.Replace(a, "007", "7", 1))
		exactB, _ := new(big.Rat).SetString(strings.Replace(b, "007", "7", 1))
		termA, okA := event.AppendNumberTerm(nil, a)
		termB, okB := event.AppendNumberTerm(nil, b)
		if !okA || !okB || strings.Compare(string(termA), string(termB)) != exactA.Cmp(exactB) {
			t.Fatalf("%s gives %q, and %s gives %q", a, termA, b, termB)
		}
	}
	for _, text := range []string{"", "-", "1.", ".5", "1.2.3", "0x10", "1e", "1e999", "12ab", "1e5f", " 1", "NaN", "+1"} {
		if term, isNumber := event.AppendNumberTerm(nil, text); isNumber {
			t.Errorf("%q gives %q", text, term)
		}
	}
}

func TestTheAddressOfAForwardedListIsTheClients(t *testing.T) {
	for text, want := range map[string]string{
		"203.0.113.7, 10.0.0.2": "203.0.113.7", "203.0.113.7:443,10.0.0.2": "203.0.113.7", " 203.0.113.7 10.0.0.2": "203.0.113.7",
		`For="[2001:db8::1]:80";proto=https, for=10.0.0.2`: "2001:db8::1", "[2001:db8::1]": "2001:db8::1",
		"unknown, 10.0.0.2": "invalid IP", "AWS Internal": "invalid IP",
	} {
		if got, _ := (&event.Event{SourceIP: text}).Address(); got.String() != want {
			t.Errorf("%q gives %s, want %s", text, got, want)
		}
	}
}
