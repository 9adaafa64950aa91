package gateway_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"trailkeep/internal/auth/access"
	"trailkeep/internal/event"
)

// world draws a caller, a policy, events and filters from few values, so that they often meet.
// It has a model of who sees what that shares no code with the product's.
type world struct {
	*rand.Rand
	caller access.Caller
	policy access.Policy
	// start is where the events' two days begin.
	start time.Time
	made  int
}

var (
	projectRoles = []access.Role{access.ProjectAdmin, access.ProjectMember, access.ProjectReader}
	words        = []string{"red", "green", "삭제"}
	logins       = []string{"kim@example.com", "lee@example.com", "red"}
	addresses    = []string{"10.0.0.1", "10.0.1.1", "green"}
	keys         = []string{"tags.owner", "Tags.OWNER", "tags.team", "secret", "secret.inner", "open",
		"user_name", "User-Name", "user", "user.name", "ip", "userIdentity.invokedBy", "sourceIPs",
		"eventName", "action", "message", "userIdentity.arn", "client_ip"}
	projects = []string{"p", "q", "r"}
)

func pick[T any](w *world, from ...T) T { return from[w.IntN(len(from))] }

func newWorld(seed uint64) *world {
	w := &world{Rand: rand.New(rand.NewPCG(seed, 0)), policy: access.Policy{}, start: event.DayOf(time.Now()).Add(-3 * event.Day)}
	w.caller = access.Caller{Login: "u", Organization: fmt.Sprint("org", seed), Projects: roles{"p": pick(w, projectRoles...)},
		OrganizationRole: pick(w, "", access.OrganizationViewer, access.OrganizationAdmin)}
	for project, oneIn := range []int{2, 4} {
		if w.IntN(oneIn) == 0 {
			w.caller.Projects[[]string{"q", "*"}[project]] = pick(w, projectRoles...)
		}
	}
	for _, field := range reservedAtTimes {
		if w.IntN(3) > 0 {
			all := append([]access.Role{access.OrganizationAdmin, access.OrganizationViewer}, projectRoles...)
			w.policy[field] = slices.DeleteFunc(all, func(access.Role) bool { return w.IntN(2) == 0 })
		}
	}
	return w
}

// rolesIn gives the caller's roles in a project, or for "" in the organization.
func (w *world) rolesIn(project string) []access.Role {
	held := []access.Role{w.caller.OrganizationRole}
	if project != "" {
		held = []access.Role{w.caller.Projects[project], w.caller.Projects["*"]}
	}
	return slices.DeleteFunc(held, func(r access.Role) bool { return r == "" })
}

func (w *world) hides(field, project string) bool {
	allowed, reserved := w.policy[field]
	return reserved && !slices.ContainsFunc(w.rolesIn(project), func(r access.Role) bool { return slices.Contains(allowed, r) })
}

func (w *world) hidesPath(path, project string) bool {
	for field := range w.policy {
		reserved, ok := strings.CutPrefix(strings.ToLower(field), "attributes.")
		if ok && strings.HasPrefix(strings.ToLower(path)+".", reserved+".") && w.hides(field, project) {
			return true
		}
	}
	return false
}

// twins gives an event without what is hidden from the caller, and the same event with it.
// audience is the project whose event it is, or "" for the organization.
func (w *world) twins(t *testing.T, organization, audience string, at time.Time) (bare, full event.Record) {
	project, kind := audience, event.TypeProject
	if audience == "" {
		project, kind = pick(w, projects...), event.TypeOrganization
	}
	shown, all := object{}, object{}
	for _, key := range pick(w, logFormats...)(w, project, at) {
		if !key.always && w.IntN(3) == 0 {
			continue
		}
		nest(all, key.path, key.value)
		if !w.hides(key.field, audience) && !w.hidesPath(key.path, audience) {
			nest(shown, key.path, key.value)
		} else if key.decoy != nil {
			nest(shown, key.path, key.decoy)
		}
	}
	maybe := func(key, field string, value any) {
		if w.IntN(3) == 0 {
			return
		}
		if all[key] = value; !w.hides(field, audience) {
			shown[key] = value
		}
	}
	maybe("open", "", pick(w, words...))
	maybe("tags.team", "", pick(w, words...))
	maybe("tags", "attributes.tags.owner", pick[any](w, object{"owner": pick(w, words...)}, []any{object{"owner": pick(w, words...)}}))
	maybe("Tags.OWNER", "attributes.tags.owner", pick(w, words...))
	maybe("secret", "attributes.secret", pick[any](w, pick(w, words...), object{"inner": pick(w, words...)}, words, nil, 3))
	maybe("size", "", w.IntN(5))
	if organization != w.caller.Organization || len(w.rolesIn(audience)) == 0 {
		all["unseen"] = true
	}
	text := encode(all)
	if w.hides("raw", audience) {
		text = "{ " + text[1:]
	}
	pair := records(t, organization, encode(shown), text)
	// An ID is a hash of the whole text, and so differs between twins unless it is set.
	w.made++
	for _, r := range pair {
		r.Event.ID, r.Event.ReceivedAt, r.Late = fmt.Sprintf("%012x%032x", at.UnixMilli(), w.made), w.start, false
		r.Event.Type = kind
		if w.made%7 == 0 {
			r.Event.Source = oldSource
		}
	}
	return pair[0], pair[1]
}

// events gives what the caller may see, and the same with all that the caller may not.
func (w *world) events(t *testing.T, count int) (bare, full []event.Record) {
	for range count {
		organization, audience := w.caller.Organization, pick(w, "", "p", "p", "q", "r")
		at := w.start.Add(time.Duration(w.IntN(48)) * time.Hour)
		seen := len(w.rolesIn(audience)) > 0
		switch w.IntN(8) {
		case 0:
			organization, seen = organization+"-other", false
		case 1:
			at, seen = w.start.Add(-90*event.Day), false
		}
		without, with := w.twins(t, organization, audience, at)
		if full = append(full, with); seen {
			bare = append(bare, without)
		}
	}
	return bare, full
}

func (w *world) filter(depth int) object {
	switch kind := w.IntN(9); {
	case kind < 2 && depth > 0:
		return object{"any": []any{w.filter(depth - 1), w.filter(depth - 1)}}
	case kind < 4 && depth > 0:
		return object{"not": w.filter(depth - 1)}
	}
	word, key := pick(w, words...), pick(w, keys...)
	return pick(w,
		object{}, object{"names": []string{word}}, object{"projectIds": []string{pick(w, projects...)}}, object{"from": w.start.Add(-100 * event.Day)},
		object{"users": []string{pick(w, logins...), "u1"}}, object{"users": []string{"red"}},
		object{"sourceIps": []string{pick(w, "10.0.0.0/24", "10.0.1.1", "green")}},
		object{"attributes": []any{object{"key": key, "equals": word}}}, object{"attributes": []any{object{"key": key, "prefix": ""}}},
		object{"attributes": []any{object{"key": strings.Split(key, ".")[0], "exists": w.IntN(2) == 0}}},
		object{"query": pick(w, word, "-"+word, "kim", "10.0", key+":"+word, "tags:*", "user:*", "-user:red", "ip:*", "useragent:"+word)},
		object{"query": pick(w, "name", "service", "resource", "user.id", "-name", "-resource") + ":" + pick(w, word, "*", "*kim*")},
		object{"outcomes": []string{pick(w, "SUCCESS", "FAILURE")}}, object{"channels": []string{pick(w, "CONSOLE", "SERVICE")}},
		object{"effects": []string{pick(w, "READ", "CHANGE")}}, object{"query": pick(w, "secret", "size", "status") + pick(w, ":>2", ":1..200")},
		object{"query": pick(w, word, "example.com")})
}
