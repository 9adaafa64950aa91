package event

import (
	"cmp"
	"time"
)

// Event is one action. Every string is valid UTF-8, and an empty one is a missing field.
type Event struct {
	ID           string
	Organization string
	// Source names the agent that read the event: its host, by default.
	Source        string
	Time          time.Time
	TimeEstimated bool
	// ReceivedAt is when the agent read the event, which may be long before it was stored.
	ReceivedAt time.Time
	Type       Type

	SourceID     string
	Name         string
	Service      string
	Channel      Channel
	Outcome      Outcome
	Region       string
	ProjectID    string
	ProjectName  string
	UserID       string
	UserLogin    string
	SourceIP     string
	UserAgent    string
	ResourceType string
	ResourceName string
	ResourceID   string
	Effect       Effect
	// Title is the action as people call it, where that says more than Name: create pods/exec.
	Title string
	// UserAlias is the name of the person behind the login, or as whom the login acted.
	UserAlias string

	// Format names the format that the event was read by. It is empty in an event of format version 1.
	Format string
	// FormatDefinition is set where an input defined that format, so that any program can read Raw by it.
	FormatDefinition string

	// Raw is the original text: one JSON object.
	Raw string
	// RawBytes holds the original where that was not UTF-8 or not quite JSON, and is nil otherwise.
	RawBytes []byte
	// Wrapper, if set, is a JSON object with the members of what the event came wrapped in. They are
	// attributes, but never fields, and have no part in the ID.
	Wrapper string
	// Mapped numbers, in ascending order, the values of Raw that became the fields above,
	// counting scalars and empty containers from 0. All other values are attributes.
	Mapped []int
}

// Field names a searchable text field. Its value is the field's key in the stored document.
type Field string

// The searchable text fields.
const (
	FieldID           Field = "id"
	FieldOrganization Field = "organization"
	FieldSource       Field = "source"
	FieldType         Field = "type"
	FieldSourceID     Field = "source_id"
	FieldName         Field = "name"
	FieldService      Field = "service"
	FieldChannel      Field = "channel"
	FieldOutcome      Field = "outcome"
	FieldRegion       Field = "region"
	FieldProjectID    Field = "project_id"
	FieldProjectName  Field = "project_name"
	FieldUserID       Field = "user_id"
	FieldUserLogin    Field = "user_login"
	// FieldUser is the login, or the user's ID where there is no login. It serves counts by user.
	FieldUser         Field = "user"
	FieldSourceIP     Field = "source_ip"
	FieldUserAgent    Field = "user_agent"
	FieldResourceType Field = "resource_type"
	FieldResourceName Field = "resource_name"
	FieldResourceID   Field = "resource_id"
	FieldEffect       Field = "effect"
	FieldTitle        Field = "title"
	FieldUserAlias    Field = "user_alias"
)

// Definition declares a field. Its storage, index, search names, facet and export follow from it.
type Definition struct {
	Field Field
	// Value points to the field in an event. It is nil for a field that is made of others.
	Value func(*Event) *string
	// Key is the field's key in a native event, and its name in an input's fields: map. It is empty
	// for a field that is not the text of one key.
	Key string
	// Path is the field's place in GraphQL's Event and in exports. It is empty for one that is not shown.
	Path string
	// Names are those of the search language, without dots and underscores. Fields may share one.
	Names []string
	// Facet is the field's value of GraphQL's FacetField, if it has one.
	Facet string
	// Choices lists the values of a field that has few. GraphQL and exports give them in capitals.
	Choices []string
	// FreeWords says that a word without a key is looked for in the field.
	FreeWords bool
	// Reservable says that the field policy takes the Path as a name.
	Reservable bool
	// ReservedWith, if set, is a reservable field that hides this one too.
	ReservedWith Field
	// AfterVersion1 marks a field that events of format version 1 lack. It is read from their text
	// whenever they are decoded.
	AfterVersion1 bool
}

// Definitions lists every field, in the order of the stored document. A new one goes last.
var Definitions = []Definition{{
	Field: FieldID, Value: func(e *Event) *string { return &e.ID },
	Path: "id", Names: []string{"id"},
}, {
	Field: FieldOrganization, Value: func(e *Event) *string { return &e.Organization },
}, {
	Field: FieldSource, Value: func(e *Event) *string { return &e.Source },
	Path: "source", Names: []string{"source"},
}, {
	Field: FieldType, Value: func(e *Event) *string { return (*string)(&e.Type) },
	Path: "type", Names: []string{"type"}, Facet: "TYPE",
	Choices: []string{string(TypeOrganization), string(TypeProject)},
}, {
	Field: FieldSourceID, Value: func(e *Event) *string { return &e.SourceID },
	Key: "event_id", Path: "sourceId", Names: []string{"sourceid", "eventid"},
}, {
	Field: FieldName, Value: func(e *Event) *string { return &e.Name },
	Key: "event_name", Path: "name", Names: []string{"name", "eventname"}, Facet: "NAME", FreeWords: true,
}, {
	Field: FieldService, Value: func(e *Event) *string { return &e.Service },
	Key: "event_source", Path: "service", Names: []string{"service"}, Facet: "SERVICE", FreeWords: true,
}, {
	Field: FieldChannel, Value: func(e *Event) *string { return (*string)(&e.Channel) },
	Path: "channel", Names: []string{"channel"}, Facet: "CHANNEL",
	Choices: []string{string(ChannelConsole), string(ChannelOpenAPI), string(ChannelService)},
}, {
	Field: FieldOutcome, Value: func(e *Event) *string { return (*string)(&e.Outcome) },
	Path: "outcome", Names: []string{"outcome"}, Facet: "OUTCOME",
	Choices: []string{string(OutcomeSuccess), string(OutcomeFailure)},
}, {
	Field: FieldRegion, Value: func(e *Event) *string { return &e.Region },
	Key: "region", Path: "region", Names: []string{"region"}, Facet: "REGION",
}, {
	Field: FieldProjectID, Value: func(e *Event) *string { return &e.ProjectID },
	Key: "project_id", Path: "project.id", Names: []string{"projectid", "project"}, Facet: "PROJECT", FreeWords: true,
}, {
	Field: FieldProjectName, Value: func(e *Event) *string { return &e.ProjectName },
	Key: "project_name", Path: "project.name", Names: []string{"projectname", "project"}, FreeWords: true,
}, {
	Field: FieldUserID, Value: func(e *Event) *string { return &e.UserID },
	Key: "user_id", Path: "user.id", Names: []string{"userid", "user"}, FreeWords: true,
}, {
	Field: FieldUserLogin, Value: func(e *Event) *string { return &e.UserLogin },
	Key: "user_name", Path: "user.login", Names: []string{"userlogin", "username", "user"},
	FreeWords: true, Reservable: true,
}, {
	Field: FieldUser, Facet: "USER",
}, {
	Field: FieldSourceIP, Value: func(e *Event) *string { return &e.SourceIP },
	Key: "source_ip_address", Path: "sourceIp", Names: []string{"ip", "sourceip", "sourceipaddress"},
	Facet: "SOURCE_IP", FreeWords: true, Reservable: true,
}, {
	Field: FieldUserAgent, Value: func(e *Event) *string { return &e.UserAgent },
	Key: "user_agent", Path: "userAgent", Names: []string{"useragent"}, Reservable: true,
}, {
	Field: FieldResourceType, Value: func(e *Event) *string { return &e.ResourceType },
	Key: "resource_type", Path: "resource.type", Names: []string{"resourcetype"},
	Facet: "RESOURCE_TYPE", FreeWords: true,
}, {
	Field: FieldResourceName, Value: func(e *Event) *string { return &e.ResourceName },
	Key: "resource_name", Path: "resource.name", Names: []string{"resourcename", "resource"}, FreeWords: true,
}, {
	Field: FieldResourceID, Value: func(e *Event) *string { return &e.ResourceID },
	Key: "resource_id", Path: "resource.id", Names: []string{"resourceid", "resource"}, FreeWords: true,
}, {
	// It is searched as is:read. Under its own name it would take the place of the attribute effect.
	Field: FieldEffect, Value: func(e *Event) *string { return (*string)(&e.Effect) },
	Path: "effect", Facet: "EFFECT", Choices: []string{string(EffectRead), string(EffectChange)}, AfterVersion1: true,
}, {
	Field: FieldTitle, Value: func(e *Event) *string { return &e.Title },
	Path: "title", Names: []string{"name"}, FreeWords: true, AfterVersion1: true,
}, {
	Field: FieldUserAlias, Value: func(e *Event) *string { return &e.UserAlias },
	Path: "user.alias", Names: []string{"user"}, ReservedWith: FieldUserLogin, AfterVersion1: true,
}}

var (
	// Fields lists every Field.
	Fields = FieldsWith(func(Definition) bool { return true })
	// StoredFields are those that a document holds under their own names.
	StoredFields = FieldsWith(func(d Definition) bool { return d.Value != nil })
	// ReservableFields are those that a policy can reserve by name.
	ReservableFields = FieldsWith(func(d Definition) bool { return d.Reservable })
)

// FieldsWith lists the fields whose definitions pass a test.
func FieldsWith(test func(Definition) bool) (fields []Field) {
	for _, d := range Definitions {
		if test(d) {
			fields = append(fields, d.Field)
		}
	}
	return fields
}

var definitionOf = func() map[Field]*Definition {
	all := map[Field]*Definition{}
	for i, d := range Definitions {
		all[d.Field] = &Definitions[i]
	}
	return all
}()

// Definition gives nil for a name that is no field.
func (f Field) Definition() *Definition { return definitionOf[f] }

// Value gives the whole text of a field, which is empty where the field is missing.
func (e *Event) Value(f Field) string {
	if f == FieldUser {
		return cmp.Or(e.UserLogin, e.UserID)
	}
	if d := definitionOf[f]; d != nil {
		return *d.Value(e)
	}
	return ""
}

// Term gives the searchable copy of a field.
func (e *Event) Term(f Field) string { return Term(e.Value(f)) }

// Without gives a copy of the event that lacks some of its stored fields.
func (e *Event) Without(fields ...Field) *Event {
	copied := *e
	for _, field := range fields {
		*field.Definition().Value(&copied) = ""
	}
	return &copied
}
