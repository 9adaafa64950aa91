// Package layout names the files and folders of an archive. docs/archive.md describes them.
package layout

import (
	"fmt"
	"path"
	"regexp"
	"strconv"
	"strings"
	"time"

	"trailkeep/internal/event"
)

// The folders that hold no records. No organization's name begins with an underscore, so none can clash.
const (
	MetadataFolder = "_trailkeep/"
	ManifestFolder = MetadataFolder + "manifests/"
	PendingFolder  = MetadataFolder + "pending/"
	SealFolder     = MetadataFolder + "seal/"
)

// DataSuffix ends the name of each data file.
const DataSuffix = ".jsonl.gz"

// invalidOrganization takes the records whose organization cannot be a folder's name. Only a writer
// with its own key to Elasticsearch can store such a record.
const invalidOrganization = "_invalid"

// The kinds of record. An organization has a folder for each.
const (
	organizationEvents = "domain_event"
	projectEvents      = "project_event"
	rejectedRecords    = "rejected"
)

const dayFormat = "2006/01/02"

// checksumDigits is how much of a file's SHA-256 is in its name, to keep two attempts apart.
const checksumDigits = 16

func organizationFolder(organization string) string {
	if event.CheckOrganization(organization) != nil {
		organization = invalidOrganization
	}
	return organization + "/"
}

func kindFolder(topFolder, kind string) string { return topFolder + "trail/" + kind + "/" }

// EventFolders gives the folders below an organization's that hold events, day by day.
func EventFolders(topFolder string) []string {
	return []string{kindFolder(topFolder, organizationEvents), kindFolder(topFolder, projectEvents)}
}

// DayFolder gives the folder of one UTC day below that of a kind of record.
func DayFolder(parent string, day time.Time) string {
	return parent + day.UTC().Format(dayFormat) + "/"
}

// FolderOf files an event under its own day, however late it came, so that a search of that day finds it.
func FolderOf(record event.Record) string {
	top := organizationFolder(record.Organization())
	switch {
	case record.Event == nil:
		return DayFolder(kindFolder(top, rejectedRecords), record.ReceivedAt())
	case record.Event.Type == event.TypeProject:
		return DayFolder(kindFolder(top, projectEvents), record.Event.Time)
	default:
		return DayFolder(kindFolder(top, organizationEvents), record.Event.Time)
	}
}

// DayOf reads the day from the name of a data file below one of the EventFolders.
func DayOf(name, parent string) (time.Time, bool) {
	day, err := time.Parse(dayFormat, path.Dir(strings.TrimPrefix(name, parent)))
	return day, err == nil
}

// DayOfDataFile is DayOf for a name that a manifest lists.
func DayOfDataFile(name string) time.Time {
	folder := path.Dir(name)
	day, _ := time.Parse(dayFormat, folder[max(len(folder)-len(dayFormat), 0):]) // The writer made the name.
	return day
}

// padded gives a manifest's number as it begins every file's base name. The zeros make the names sort.
func padded(sequence int64) string { return fmt.Sprintf("%012d", sequence) }

// ManifestName names a manifest.
func ManifestName(sequence int64) string { return ManifestFolder + padded(sequence) + ".jsonl" }

// SealName names the seal of a manifest.
func SealName(sequence int64) string { return SealFolder + padded(sequence) + ".jsonl" }

// PendingName names the pending file of the manifest with this number and checksum.
func PendingName(sequence int64, checksum string) string {
	return PendingFolder + padded(sequence) + "-" + checksum[:checksumDigits]
}

// DraftName is the pattern for the temporary file that a folder writes before it creates a file.
// It lies among the pending files, so the next run clears away what a crash leaves.
func DraftName(name string) string { return PendingFolder + path.Base(name) + ".*.part" }

// DataName names a data file by its manifest's number and its own checksum.
func DataName(folder string, sequence int64, checksum string) string {
	return folder + padded(sequence) + "-" + checksum[:checksumDigits] + DataSuffix
}

// HasChecksum reports whether a data file's name was made from this checksum.
func HasChecksum(name, checksum string) bool {
	return strings.HasSuffix(name, checksum[:checksumDigits]+DataSuffix)
}

// Pattern recognises the names of one kind of file.
type Pattern struct{ names *regexp.Regexp }

// The kinds of file. Pending also covers drafts.
var (
	Manifests = Pattern{regexp.MustCompile(`^` + ManifestFolder + `([0-9]{12})\.jsonl$`)}
	Seals     = Pattern{regexp.MustCompile(`^` + SealFolder + `([0-9]{12})\.jsonl$`)}
	Pending   = Pattern{regexp.MustCompile(`^` + PendingFolder + `([0-9]{12})(?:-[0-9a-f]{16}|[^/]*\.part)$`)}
	DataFiles = Pattern{regexp.MustCompile(`/([0-9]{12})-[0-9a-f]{16}\.jsonl\.gz$`)}
)

// Sequence gives the manifest's number in a name of this kind, and -1 for any other name.
func (p Pattern) Sequence(name string) int64 {
	match := p.names.FindStringSubmatch(name)
	if match == nil {
		return -1
	}
	sequence, _ := strconv.ParseInt(match[1], 10, 64) // Twelve digits always fit.
	return sequence
}

// Highest gives the highest number among the names of this kind, and -1 if there is none.
func (p Pattern) Highest(names []string) int64 {
	highest := int64(-1)
	for _, name := range names {
		highest = max(highest, p.Sequence(name))
	}
	return highest
}
