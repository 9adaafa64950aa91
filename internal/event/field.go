package event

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
)

// Fields lists every Field.
var Fields = []Field{
	FieldID, FieldOrganization, FieldSource, FieldType, FieldSourceID, FieldName, FieldService,
	FieldChannel, FieldOutcome, FieldRegion, FieldProjectID, FieldProjectName, FieldUserID,
	FieldUserLogin, FieldUser, FieldSourceIP, FieldUserAgent, FieldResourceType, FieldResourceName,
	FieldResourceID,
}

// Term gives the searchable copy of a field, which is empty where the field is missing.
func (e *Event) Term(f Field) string {
	if f == FieldUser && e.UserLogin != "" {
		f = FieldUserLogin
	} else if f == FieldUser {
		f = FieldUserID
	}
	if text := e.text(f); text != nil {
		return Term(*text)
	}
	return ""
}

// text points to the whole value of a field, and is nil for a field that is not stored by itself.
func (e *Event) text(f Field) *string {
	switch f {
	case FieldID:
		return &e.ID
	case FieldOrganization:
		return &e.Organization
	case FieldSource:
		return &e.Source
	case FieldType:
		return (*string)(&e.Type)
	case FieldSourceID:
		return &e.SourceID
	case FieldName:
		return &e.Name
	case FieldService:
		return &e.Service
	case FieldChannel:
		return (*string)(&e.Channel)
	case FieldOutcome:
		return (*string)(&e.Outcome)
	case FieldRegion:
		return &e.Region
	case FieldProjectID:
		return &e.ProjectID
	case FieldProjectName:
		return &e.ProjectName
	case FieldUserID:
		return &e.UserID
	case FieldUserLogin:
		return &e.UserLogin
	case FieldSourceIP:
		return &e.SourceIP
	case FieldUserAgent:
		return &e.UserAgent
	case FieldResourceType:
		return &e.ResourceType
	case FieldResourceName:
		return &e.ResourceName
	case FieldResourceID:
		return &e.ResourceID
	default:
		return nil
	}
}
