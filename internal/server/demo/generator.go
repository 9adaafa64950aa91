package demo

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"maps"
	"math"
	mathrand "math/rand/v2"
	"slices"
	"strings"
	"time"
)

// generator makes one organization's events. It remembers each resource's settings, so that a
// resource's history is consistent.
type generator struct {
	organization
	random   *mathrand.Rand
	settings map[string]map[string]any
}

func newGenerator(o organization, seed uint64) *generator {
	return &generator{
		organization: o,
		random:       mathrand.New(mathrand.NewPCG(seed, uint64(o.perDay))),
		settings:     map[string]map[string]any{},
	}
}

func pick[T any](g *generator, choices []T) T { return choices[g.random.IntN(len(choices))] }

func stableID(parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, "/")))
	return hex.EncodeToString(sum[:8])
}

const timeLayout = "2006-01-02T15:04:05.000Z"

// hourlyRate is the number of events in a working hour of some age. The last weeks are the busiest, so that
// a visitor sees events arrive, and yet the history is quick to load.
func (g *generator) hourlyRate(age time.Duration) float64 {
	const growth, doubling = 20, 4 * 24 * time.Hour
	return float64(g.perDay) / 16 * (1 + growth*math.Exp2(-age.Hours()/doubling.Hours()))
}

// eventTimes gives the times of one hour's events: more by day than by night, and fewer at weekends.
func (g *generator) eventTimes(hour, now time.Time) []time.Time {
	expected := g.hourlyRate(now.Sub(hour))
	if hour.Hour() < 8 || hour.Hour() > 18 {
		expected *= 0.6
	}
	if hour.Weekday() == time.Saturday || hour.Weekday() == time.Sunday {
		expected *= 0.7
	}
	// Now and then an incident makes a burst.
	if g.random.IntN(300) == 0 {
		expected *= 4
	}
	times := make([]time.Time, int(expected*(0.5+g.random.Float64())+0.5))
	for i := range times {
		times[i] = hour.Add(time.Duration(g.random.Int64N(int64(time.Hour))))
	}
	slices.SortFunc(times, time.Time.Compare)
	return times
}

func (g *generator) event(at time.Time) map[string]any {
	k := pick(g, kinds)
	name := pick(g, k.names)
	e := map[string]any{
		"event_id":      strings.ToLower(rand.Text()),
		"event_time":    at.UTC().Format(timeLayout),
		"event_source":  k.service,
		"region":        pick(g, []string{"kr-central-2", "kr-central-2", "kr-central-1"}),
		"resource_type": k.resourceType,
		"resource_name": name,
	}

	project := ""
	if !k.organizationWide {
		project = pick(g, g.projects)
		team := project
		if project == "checkout" {
			team = "core"
		}
		e["project_id"] = project
		e["project_name"] = strings.ToUpper(project[:1]) + project[1:]
		e["tags"] = map[string]any{"team": team, "cost_center": "cc-" + stableID(project)[:4]}
	}

	id := stableID(g.name, project, k.resourceType, name)
	e["resource_id"] = id
	g.addActor(e, k)
	g.addAction(e, k, id)
	return e
}

func (g *generator) addActor(e map[string]any, k *kind) {
	account := pick(g, g.accounts)
	e["user_id"] = stableID(g.name, account)
	e["user_name"] = account + "@" + g.name + ".example"

	host := 10 + slices.Index(g.accounts, account)
	channel := "Console"
	e["source_ip_address"] = fmt.Sprintf("203.0.113.%d", host)
	e["user_agent"] = "Mozilla/5.0 (X11; Linux x86_64)"
	if account == "deploy-bot" || account == "terraform" {
		channel = "OpenAPI"
		e["source_ip_address"] = fmt.Sprintf("10.0.%d.%d", g.random.IntN(4), host)
		e["user_agent"] = account + "/2.4"
	}
	if !k.organizationWide && g.random.IntN(5) == 0 {
		e["event_source"] = channel
	}
}

func (g *generator) addAction(e map[string]any, k *kind, id string) {
	keys := slices.Sorted(maps.Keys(k.settings))
	if g.settings[id] == nil {
		g.settings[id] = map[string]any{}
		for _, key := range keys {
			g.settings[id][key] = k.settings[key][0]
		}
	}

	e["event_name"] = pick(g, k.reads)
	e["outcome"] = "success"
	changes := g.random.IntN(3) == 0
	if changes {
		e["event_name"] = pick(g, k.changes)
	}
	if g.random.IntN(14) == 0 {
		e["outcome"] = "failure"
		e["error_code"] = pick(g, []string{"AccessDenied", "QuotaExceeded", "Conflict"})
	} else if changes {
		key := pick(g, keys)
		g.settings[id][key] = pick(g, k.settings[key])
	}
	maps.Copy(e, g.settings[id])
}

// projectCreation is an organization event that carries a project ID.
func (g *generator) projectCreation(at time.Time, project string) map[string]any {
	return map[string]any{
		"event_name":    "Project Create",
		"event_source":  "IAM",
		"event_time":    at.UTC().Format(time.RFC3339),
		"outcome":       "success",
		"user_name":     "admin@" + g.name + ".example",
		"project_id":    project,
		"resource_type": "Project",
		"resource_name": project,
	}
}
