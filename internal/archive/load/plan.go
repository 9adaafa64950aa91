// Package load reads an archive's records back, from files that it has checked against their manifests.
package load

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"trailkeep/internal/archive/failure"
	"trailkeep/internal/archive/layout"
	"trailkeep/internal/archive/manifest"
	"trailkeep/internal/archive/storage"
	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
)

// Options say what to read.
type Options struct {
	Storage storage.Options
	// Key must have signed the manifests. If it is nil, they must all be signed with the key of the newest.
	Key manifest.PublicKey
	// Span is the time of the wanted records: an event's own, or that at which text was rejected.
	Span filter.Between
}

// Plan is the files that may hold wanted records.
type Plan struct {
	// Key has signed the manifests.
	Key manifest.PublicKey
	// TooOld counts the wanted records that are past the retention. It is whole after Read.
	TooOld int64
	// Damage names what is missing or was changed, and so is not read. It is whole after Read.
	Damage []string

	options Options
	storage storage.Storage
	files   []plannedFile
	// oldest is the start of the retention, or zero.
	oldest time.Time
}

type plannedFile struct {
	manifest.File
	day      time.Time
	kind     event.Kind
	sequence int64
	// pending has the content of a file that its writer has not yet put in place.
	pending []byte
}

// NewPlan reads the manifests. Damage to some of them is no error.
func NewPlan(ctx context.Context, o Options) (*Plan, error) {
	files, err := storage.Open(o.Storage)
	if err != nil {
		return nil, err
	}
	p := &Plan{Key: o.Key, options: o, storage: files}
	newest, _, err := manifest.Newest(ctx, files, o.Key, manifest.Checkpoint{})
	switch {
	case errors.Is(err, failure.KeyChanged):
		return nil, fmt.Errorf("either this is not the archive's public key, or the archive was replaced: %s",
			failure.Of(err).Detail)
	case errors.Is(err, failure.Truncated):
		p.addDamage(err)
	case err != nil && !errors.Is(err, failure.Damaged):
		return nil, err
	}
	if newest.Sequence == 0 {
		return nil, o.Storage.NoArchiveError()
	}
	if err := p.readManifests(ctx, newest.Sequence); err != nil {
		return nil, err
	}
	// An event that was archived twice must get the copy that a verification compares last:
	// the newest that is not late.
	slices.SortStableFunc(p.files, func(a, b plannedFile) int {
		return cmp.Or(b.day.Compare(a.day), cmp.Compare(a.kind, b.kind), cmp.Compare(b.sequence, a.sequence))
	})
	return p, nil
}

// Keep leaves out the records from before the start of a retention, and counts them.
func (p *Plan) Keep(oldest time.Time) {
	p.oldest = oldest
	p.files = slices.DeleteFunc(p.files, func(file plannedFile) bool {
		ended := !file.day.Add(event.Day).After(oldest)
		if ended {
			p.TooOld += file.Records
		}
		return ended
	})
}

// Bytes is the size of the files.
func (p *Plan) Bytes() (bytes int64) {
	for _, file := range p.files {
		bytes += file.Bytes
	}
	return bytes
}

func (p *Plan) addDamage(err error) { p.Damage = append(p.Damage, failure.Of(err).Detail) }

func (p *Plan) readManifests(ctx context.Context, newest int64) error {
	names, err := storage.List(ctx, p.storage, layout.ManifestFolder, "")
	if err != nil {
		return err
	}
	// later is the sound manifest after the one in hand, or zero.
	var later manifest.Manifest
	expected := newest
	for _, name := range slices.Backward(append([]string{layout.ManifestName(0)}, names...)) {
		sequence := layout.Manifests.Sequence(name)
		if sequence < 0 || sequence > expected {
			continue
		}
		if sequence < expected {
			p.Damage = append(p.Damage, fmt.Sprintf("the manifests from %d to %d are missing", sequence+1, expected))
		}
		expected = sequence - 1
		if sequence == 0 {
			break
		}
		m, err := p.readManifest(ctx, sequence, later)
		if errors.Is(err, failure.Damaged) || errors.Is(err, failure.KeyChanged) {
			p.addDamage(err)
			continue
		}
		if err != nil {
			return err
		}
		p.addFiles(ctx, m, sequence == newest)
		later = m
	}
	return nil
}

func (p *Plan) readManifest(ctx context.Context, sequence int64, later manifest.Manifest) (manifest.Manifest, error) {
	m, err := manifest.Read(ctx, p.storage, sequence, p.Key)
	if err != nil {
		return m, err
	}
	if later.Sequence == sequence+1 && later.Previous != m.Checksum {
		return m, failure.Damaged.Detailf("%s was replaced", layout.ManifestName(sequence))
	}
	if p.Key == nil {
		p.Key = m.Signer()
	}
	return m, nil
}

func (p *Plan) addFiles(ctx context.Context, m manifest.Manifest, isNewest bool) {
	var pending manifest.Pending
	if isNewest {
		// Usually there is none. If one is needed and cannot be read, its files are named as missing.
		pending, _ = manifest.ReadPending(ctx, p.storage, m)
	}
	for i, file := range m.Files {
		day := layout.DayOfDataFile(file.Name)
		if !p.options.Span.Overlaps(day, day.Add(event.Day)) {
			continue
		}
		partition, _ := event.ParsePartition(file.Partition)
		planned := plannedFile{File: file, day: day, kind: partition.Kind, sequence: m.Sequence}
		if pending.Contents != nil {
			planned.pending = pending.Contents[i]
		}
		p.files = append(p.files, planned)
	}
}
