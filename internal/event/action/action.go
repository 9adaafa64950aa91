// Package action reads from the words of an action's name what it does, and to which part of a resource.
// That decides whether one event's values are the earlier values of another's.
package action

import (
	"regexp"
	"slices"
	"strings"

	"trailkeep/internal/event"
)

// Kind says what an action does to the values that it names.
type Kind int

// The kinds.
const (
	// Other names values that take the place of none, as an attachment or a command does.
	Other Kind = iota
	// Creates begins a thing.
	Creates
	// Sets replaces a thing's values.
	Sets
	// Removes takes away the values that it names.
	Removes
	// Deletes ends a thing. The values that it names only say which.
	Deletes
)

// Verbs has the words that tell each kind.
var Verbs = map[Kind][]string{
	Creates: {"create", "insert"},
	Sets:    {"put", "set", "update", "modify", "patch", "replace", "change", "edit", "write", "rename", "resize"},
	Removes: {"remove", "detach", "revoke", "disassociate", "untag"},
	Deletes: {"delete", "destroy"},
	Other: {
		"add", "attach", "authorize", "associate", "tag", "start", "stop", "send", "run", "register", "deregister",
	},
}

var kindOfVerb = func() map[string]Kind {
	all := map[string]Kind{}
	for kind, verbs := range Verbs {
		for _, verb := range verbs {
			all[verb] = kind
			// Some producers write the past tense.
			all[strings.TrimSuffix(verb, "e")+"ed"] = kind
		}
	}
	return all
}()

// Action is a name, taken apart.
type Action struct {
	Kind Kind
	// Subject is the name's words without the verb, in lower case: bucket and policy for PutBucketPolicy.
	Subject []string
}

var (
	// word takes PutDBInstance apart as Put, DBInstance: a run of capitals stays with what follows it.
	word = regexp.MustCompile(`\p{Lu}*[\p{Ll}\p{Lo}]+|\p{Lu}+`)
	// version is as in UpdateFunctionCode20150331v2 and v1.compute.instances.insert.
	version = regexp.MustCompile(`v?\d+`)
)

// Of reads a name. A verb stands first or last in it, or else is the first that it holds.
func Of(name string) Action {
	words := word.FindAllString(version.ReplaceAllString(name, " "), -1)
	for i := range words {
		words[i] = strings.ToLower(words[i])
	}
	isVerb := func(word string) bool {
		_, known := kindOfVerb[word]
		return known
	}
	at := slices.IndexFunc(words, isVerb)
	if at < 0 {
		return Action{Subject: words}
	}
	if last := len(words) - 1; at > 0 && isVerb(words[last]) {
		at = last
	}
	kind := kindOfVerb[words[at]]
	return Action{Kind: kind, Subject: slices.Delete(words, at, at+1)}
}

// Follows reports whether an earlier action on the same resource set, began or ended what this one sets.
// CreateFunction does so for UpdateFunctionConfiguration, but PutRolePolicy not for UpdateAssumeRolePolicy.
func (a Action) Follows(earlier Action) bool {
	switch earlier.Kind {
	case Sets:
		return slices.Equal(a.Subject, earlier.Subject)
	case Creates, Deletes:
		return slices.Equal(a.Subject[:min(len(a.Subject), len(earlier.Subject))], earlier.Subject)
	default:
		return false
	}
}

// Identifies reports whether a key says which of several parts the action is about, as policyName
// does for PutRolePolicy.
func (a Action) Identifies(key string) bool {
	key = event.FoldKey(key)
	return slices.ContainsFunc(a.Subject, func(noun string) bool {
		return strings.HasSuffix(key, noun+"name") || strings.HasSuffix(key, noun+"id")
	})
}

// Concerns reports whether the action's Kind holds for a key. What a removal responds with is not what it removed.
func (a Action) Concerns(key string) bool {
	return a.Kind != Removes || !strings.Contains(event.FoldKey(key), "response")
}

// IsStep reports whether a key holds what is added or removed, and so has no earlier value.
func IsStep(key string) bool {
	return slices.ContainsFunc(word.FindAllString(key, -1), func(w string) bool {
		return strings.EqualFold(w, "add") || strings.EqualFold(w, "remove")
	})
}
