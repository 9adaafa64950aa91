package format

import (
	"strings"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
)

// State says which attributes describe the event's resource, and so can be compared between events.
// allEvents says that every earlier event of the resource counts, and not only changes that succeeded.
func State(e *event.Event) (describes func(key string) bool, allEvents bool) {
	name := e.Format
	if name == "" {
		inspect(e, func(r *Reader) { name = r.format.name })
	}
	switch name {
	case "cloudtrail":
		return func(key string) bool {
			last := event.FoldKey(key[strings.LastIndexByte(key, '.')+1:])
			passing := strings.HasSuffix(last, "token") || last == "requestid" || last == "host" || last == "return"
			return !passing && event.Paths{"requestparameters", "responseelements"}.Cover(key) &&
				!event.Paths{"responseelements.credentials"}.Cover(key)
		}, false
	case "kubernetes":
		return event.Paths{"requestobject"}.Cover, false
	case "google-cloud":
		return event.Paths{"protopayload.request"}.Cover, false
	default:
		return func(string) bool { return true }, true
	}
}

// Issuer gives the key and value of the temporary credential that an event used, and the keys under
// which the event that issued it has that value. All are empty where it used none.
func Issuer(e *event.Event) (usedKey, value string, issuedUnder []string) {
	inspect(e, func(r *Reader) {
		for _, l := range r.found.leaves {
			if r.format.name == "cloudtrail" && l.Path == "userIdentity.accessKeyId" && strings.HasPrefix(l.Text, "ASIA") {
				usedKey, value = strings.Clone(l.Path), strings.Clone(l.Text)
				issuedUnder = []string{"responseElements.credentials.accessKeyId"}
			}
		}
	})
	return usedKey, value, issuedUnder
}

func inspect(e *event.Event, use func(*Reader)) {
	s := jsonscan.Borrow()
	defer s.Return()
	// Text that is no JSON has no leaves.
	_ = s.Scan(e.Raw, jsonscan.AnyDepth)
	r := plainReaders.Get().(*Reader)
	defer plainReaders.Put(r)
	r.Find(s.Leaves)
	use(r)
}

// PlainTime is the function of that name for the event that was just traced.
func (t *Tracer) PlainTime(e *event.Event) (time.Time, bool) {
	return PlainTime(e.Raw)
}
