package format

import (
	"slices"
	"strings"

	"trailkeep/internal/event"
)

// State says which attributes describe the event's resource, and so can be compared between events.
// allEvents says that every earlier event of the resource counts, and not only changes that succeeded.
func State(e *event.Event) (describes func(key string) bool, allEvents bool) {
	f := storedFormat(e)
	if f == nil {
		inspect(e, func(found *findings) { f = found.format })
	}
	if f.State == "" {
		return func(string) bool { return true }, true
	}
	return func(key string) bool { return f.describes(e, event.FoldKey(key)) }, false
}

func (f *format) describes(e *event.Event, key string) bool {
	covers := func(path string) bool { return event.Under(key, path) }
	switch {
	case f.state != nil && !slices.ContainsFunc(f.state, covers), slices.ContainsFunc(f.notInState, covers):
		return false
	case f.notState != nil && f.notState(e, key):
		return false
	default:
		return f.text != "" || !ofTheCall.matches(key[strings.LastIndexByte(key, '.')+1:])
	}
}

// ofTheCall has the folded keys that belong to a call and not to its resource, whoever the vendor is.
var ofTheCall = newPattern("*token|*requestid|marker|nextmarker|maxresults|maxitems|maxrecords|pagesize|" +
	"dryrun|etag|xmlns|@type|callerreference|secretaccesskey|clientsecret|keymaterial")

// Issuer gives the key and value of the temporary credential that an event used, and the keys under
// which the event that issued it has that value. All are empty where it used none.
func Issuer(e *event.Event) (usedKey, value string, issuedUnder []string) {
	if f := storedFormat(e); f != nil && f.Credential.Used == "" {
		return "", "", nil
	}
	inspect(e, func(found *findings) {
		if !found.has(credentialSlot) {
			return
		}
		used := found.winners[credentialSlot]
		usedKey, value = strings.Clone(found.leaves[used.ordinal].Path), strings.Clone(used.text)
		issuedUnder = slices.Clone(found.format.issuedUnder)
	})
	return usedKey, value, issuedUnder
}
