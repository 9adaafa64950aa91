package demo

import (
	"crypto/rand"
	"fmt"
	"maps"
	"strings"
	"time"
)

// storyAge is how long ago the story began.
const storyAge = 3 * time.Hour

// story gives the events of a break-in at acme, which set off the built-in rules: someone guesses a
// password, makes the account an admin, turns the logging off and deletes the backups.
func (g *generator) story(start time.Time) (lines []any) {
	at := start
	add := func(pause time.Duration, name, service string, more map[string]any) {
		at = at.Add(pause)
		e := map[string]any{
			"event_id":          strings.ToLower(rand.Text()),
			"event_time":        at.UTC().Format(timeLayout),
			"event_name":        name,
			"event_source":      service,
			"outcome":           "success",
			"region":            "kr-central-2",
			"user_id":           stableID(g.name, "intern"),
			"user_name":         "intern@" + g.name + ".example",
			"source_ip_address": "198.51.100.66",
			"user_agent":        "python-requests/2.32",
		}
		maps.Copy(e, more)
		lines = append(lines, e)
	}
	on := func(resourceType, name string) map[string]any {
		return map[string]any{"resource_type": resourceType, "resource_name": name}
	}
	inCheckout := func(resourceType, name, region string) map[string]any {
		more := on(resourceType, name)
		maps.Copy(more, map[string]any{"project_id": "checkout", "project_name": "Checkout", "region": region})
		return more
	}

	for range 14 {
		add(9*time.Second, "Console Login", "IAM", map[string]any{"outcome": "failure", "error_code": "WrongPassword"})
	}
	add(9*time.Second, "Console Login", "IAM", nil)
	add(4*time.Minute, "Role Grant", "IAM", on("Role", "admin"))
	add(2*time.Minute, "Access Key Create", "IAM", on("Access Key", "maintenance"))
	add(6*time.Minute, "Instance Create", "Virtual Machine", inCheckout("Instance", "miner-1", "eu-north-1"))
	add(11*time.Minute, "StopLogging", "Audit", inCheckout("Trail", "checkout-audit", "kr-central-2"))
	for day := range 60 {
		backup := inCheckout("Backup", fmt.Sprintf("orders-%02d", day+1), "kr-central-2")
		add(2*time.Second, "Backup Delete", "OpenAPI", backup)
	}
	return lines
}
