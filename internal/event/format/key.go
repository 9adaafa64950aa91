package format

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"trailkeep/internal/event"
)

// key is one entry of a Definition's list of keys.
type key struct {
	// path is dotted, as the definition spells it.
	path string
	// topOnly says that the definition's Within does not apply.
	topOnly bool
	// inArray lets the value lie in an array, and first takes it from the first element alone.
	inArray, first bool
	// list, pairKey and pairName pick the value of the list's element whose pairKey is pairName.
	list, pairKey, pairName string
	// textName picks a value from name="value" text.
	textName string

	pattern pattern
	// word, if set, stands in for the value.
	word string
	// condition, if set, must hold in the same event, or with unless must not.
	condition *key
	unless    bool
}

// parseKey reads one of these, and then any of =PATTERN, >WORD, and ?CONDITION or ?!CONDITION, in that order.
//
//	actor.name                  a dotted path; ^ before it turns Within off
//	users[].name                the first value in an array
//	target[0].id                the value of an array's first element
//	attributes[key=ip].value    the value of one pair in a list
//	message[ip]                 the value of ip=... or ip="..." in a text
func parseKey(text string) (k key, err error) {
	rest, condition, conditional := strings.Cut(text, "?")
	if conditional {
		condition, k.unless = strings.CutPrefix(condition, "!")
		if strings.ContainsAny(condition, "?>") {
			return k, fmt.Errorf("%q: a condition is a key, or a key with =PATTERN", text)
		}
		k.condition = new(key)
		*k.condition, err = parseKey(condition)
		if err != nil {
			return k, err
		}
	}
	rest, word, hasWord := strings.Cut(rest, ">")
	if hasWord {
		k.word = word
		err = checkWord(word)
	}
	rest, k.topOnly = strings.CutPrefix(rest, "^")
	if err == nil {
		err = k.parsePath(rest)
	}
	if err != nil {
		return k, fmt.Errorf("%q: %w", text, err)
	}
	return k, nil
}

func (k *key) parsePath(text string) error {
	if open := strings.IndexAny(text, "[="); open >= 0 && text[open] == '[' {
		selector, rest, closed := strings.Cut(text[open+1:], "]")
		if !closed {
			return errors.New("the [ has no ]")
		}
		if err := k.parseSelector(text[:open], selector, strings.HasPrefix(rest, ".")); err != nil {
			return err
		}
		if rest != "" && rest[0] != '.' && rest[0] != '=' {
			return errors.New("put a dot after the ]")
		}
		text = text[:open] + rest
	}
	path, values, hasPattern := strings.Cut(text, "=")
	k.path = path
	if hasPattern && values == "" {
		return errors.New("the = has no value after it")
	}
	k.pattern = newPattern(values)
	return checkPath(path)
}

func (k *key) parseSelector(list, selector string, hasMember bool) error {
	pairKey, pairName, isPair := strings.Cut(selector, "=")
	switch {
	case selector == "" || selector == "0":
		k.inArray, k.first = true, selector == "0"
	case isPair && hasMember && pairKey != "" && pairName != "":
		k.inArray, k.list, k.pairKey, k.pairName = true, list, pairKey, pairName
	case isPair:
		return errors.New("write the value of a pair as list[key=NAME].value")
	case hasMember || isDigit(selector[0]) || selector == "*":
		return errors.New("use [] for any element of an array, or [0] for the first")
	default:
		k.textName = selector
	}
	return nil
}

func checkPath(path string) error {
	switch {
	case event.FoldKey(path) == "" || len(path) > event.MaxKeyBytes || event.KeyTerm(path) != path:
		return fmt.Errorf("use a dotted path of 1 to %d bytes", event.MaxKeyBytes)
	case strings.ContainsAny(path, "[]*|,"):
		return errors.New("a path cannot hold any of [ ] * | and the comma; put spaces between keys")
	default:
		return nil
	}
}

const maxWordBytes = 128

// checkWord tests a text that a definition puts into a field. Documents are written on the promise that
// a field needs no escape where the event's text has none.
func checkWord(word string) error {
	plain := utf8.ValidString(word) && event.KeyTerm(word) == word && !strings.ContainsAny(word, `"\`)
	if !plain || len(word) > maxWordBytes {
		return fmt.Errorf("use 1 to %d bytes of text without quotes, backslashes or control characters", maxWordBytes)
	}
	return nil
}

// under gives the key as it stands below a path.
func (k key) under(path string) key {
	if k.list != "" {
		k.list = path + "." + k.list
	}
	k.path = path + "." + k.path
	return k
}

// isPlain reports whether the key gives its leaf's whole value.
func (k *key) isPlain() bool { return k.list == "" && k.textName == "" && k.word == "" }
