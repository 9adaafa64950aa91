package delivery

import (
	"context"
	"crypto/sha256"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"trailkeep/internal/alert"
	"trailkeep/internal/alert/rule"
	"trailkeep/internal/auth/access"
	"trailkeep/internal/event"
)

// sender makes one try. Its error holds no secret.
type sender func(context.Context, message) error

// message is all that a destination is told of an alert. Its JSON is the data of a webhook.
type message struct {
	// ID is the same at each try.
	ID           string        `json:"id"`
	Time         time.Time     `json:"time"`
	Organization string        `json:"organization"`
	Type         event.Type    `json:"type"`
	Project      string        `json:"project,omitempty"`
	Rule         string        `json:"rule"`
	Title        string        `json:"title"`
	Description  string        `json:"description,omitempty"`
	Author       string        `json:"author,omitempty"`
	Severity     rule.Severity `json:"severity"`
	Group        []alert.Value `json:"group,omitempty"`
	// Withheld says that the project and the group are left out, because the rule reads something reserved.
	Withheld bool   `json:"withheld,omitempty"`
	URL      string `json:"url"`
}

// newMessage treats a destination as a reader from whom all is hidden that the policy reserves.
func newMessage(a alert.Alert, policy access.Policy, publicURL string) message {
	m := message{
		ID:           a.ID,
		Time:         a.Time,
		Organization: a.Organization,
		Type:         a.Type,
		Rule:         a.Rule,
		Title:        a.Title,
		Description:  a.Description,
		Author:       a.Author,
		Severity:     a.Severity,
	}
	isRead := func(entry string) bool { return !slices.Contains(a.IndependentOf, entry) }
	m.Withheld = slices.ContainsFunc(policy.Entries(), isRead)

	link := url.Values{}
	if m.Withheld {
		// An alert's ID is a hash of its group, against which a receiver could test guesses.
		sum := sha256.Sum256([]byte(a.Sender + a.ID))
		m.ID = fmt.Sprintf("%x", sum[:len(a.ID)/2])
		second := a.Time.Truncate(time.Second)
		link.Set("page", "alerts")
		link.Set("rule", a.Title)
		link.Set("from", second.Format(time.RFC3339))
		link.Set("to", second.Add(time.Second).Format(time.RFC3339))
	} else {
		m.Project = a.Project
		m.Group = a.Group
		link.Set("alert", a.ID)
	}
	m.URL = strings.TrimSuffix(publicURL, "/") + "/?" + link.Encode()
	return m
}

// subject holds nothing from an event.
func (m message) subject() string { return fmt.Sprintf("[%s] %s", m.Severity, oneLine(m.Title)) }

// lines gives the facts for a person.
func (m message) lines() (lines []string) {
	add := func(label, value string) {
		if value != "" {
			lines = append(lines, oneLine(label)+": "+oneLine(value))
		}
	}
	add("Time", m.Time.Format(time.RFC3339))
	add("Organization", m.Organization)
	add("Project", m.Project)
	for _, v := range m.Group {
		add(v.Key, v.Value)
	}
	if m.Withheld {
		add("Values", "left out, because the rule reads a reserved field")
	}
	add("Rule", m.Rule)
	add("Rule's author", m.Author)
	add("Description", strings.Join(strings.Fields(m.Description), " "))
	return lines
}

// maxValueLength keeps a line within a block of Slack's, even if each character needs an escape.
const maxValueLength = 280

// oneLine shortens a text, and spells out what could begin a new line or reorder this one.
func oneLine(text string) string {
	var line []rune
	for _, r := range text {
		if len(line) >= maxValueLength {
			return string(line) + "…"
		}
		if unicode.IsPrint(r) {
			line = append(line, r)
		} else {
			line = append(line, []rune(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))...)
		}
	}
	return string(line)
}
