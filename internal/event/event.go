// Package event is the model of an event: its fields and attributes, its ID and its type.
package event

import (
	"fmt"
	"regexp"
	"time"
)

// The default limits on one event. Past them the text becomes a rejected record.
const (
	DefaultMaxBytes = 1 << 20
	DefaultMaxDepth = 100
)

// Day is the length of a partition, and the unit of retention.
const Day = 24 * time.Hour

// DefaultRetentionDays is how long events stay searchable.
const DefaultRetentionDays = 90

// DefaultOrganization owns the events of an agent that names none.
const DefaultOrganization = "default"

// Type says who the audience of an event is.
type Type string

// The types of event.
const (
	TypeOrganization Type = "organization"
	TypeProject      Type = "project"
)

// Channel says how an action was asked for. Empty means unknown.
type Channel string

// The channels.
const (
	ChannelConsole Channel = "console"
	ChannelOpenAPI Channel = "openapi"
	ChannelService Channel = "service"
)

// Outcome says whether an action worked. Empty means unknown.
type Outcome string

// The outcomes.
const (
	OutcomeSuccess Outcome = "success"
	OutcomeFailure Outcome = "failure"
)

// Effect says whether an action reads or changes. Empty means unknown.
type Effect string

// The effects.
const (
	EffectRead   Effect = "read"
	EffectChange Effect = "change"
)

// Rejected is input that could not be read as an event.
type Rejected struct {
	ID           string
	Organization string
	Source       string
	ReceivedAt   time.Time
	File         string
	// Position is the byte offset of the text in the file's decoded content.
	Position int64
	Reason   string
	// Text is the input, or its beginning where Size is larger.
	Text string
	// TextBytes holds the original of Text where that was not UTF-8, and is nil otherwise.
	TextBytes []byte
	Size      int64
}

var organizationName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$`)

// CheckOrganization refuses a name that would be unsafe as a folder in an archive.
func CheckOrganization(name string) error {
	if !organizationName.MatchString(name) {
		return fmt.Errorf("organization %q: use 1 to 64 letters, digits, '.', '_' or '-', "+
			"starting with a letter or digit", name)
	}
	return nil
}
