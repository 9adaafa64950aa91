// Package manifest encodes, reads and checks the signed files that commit an archive's records.
// The writer, the verifier and the search all build on it. docs/archive.md describes the format.
package manifest

import (
	"context"
	"crypto/ed25519"
	"encoding/json"
	"errors"
	"io/fs"
	"slices"
	"time"

	"trailkeep/internal/archive/failure"
	"trailkeep/internal/archive/layout"
	"trailkeep/internal/archive/storage"
	"trailkeep/internal/store"
)

// FormatVersion covers the manifest and the layout. Each record carries its own version. Version 2 only
// adds the pending file that lists uploads, so all that version 1 wrote is read as it is.
const FormatVersion = 2

// MaxBytes is the most that is read of a manifest, a seal or a list of uploads.
const MaxBytes = 16 << 20

// Manifest commits a batch of data files, and the position in the store up to which all is copied.
type Manifest struct {
	FormatVersion int   `json:"format_version"`
	Sequence      int64 `json:"sequence"`
	// Previous is the SHA-256 of the manifest before, and empty in the first.
	Previous string    `json:"previous"`
	Time     time.Time `json:"time"`
	// CompleteUntil is the start of the last run that copied all there was.
	CompleteUntil time.Time `json:"complete_until,omitzero"`
	// RetainedFrom is the latest start of the retention that any run has seen. It never moves back,
	// because a longer retention does not bring deleted events back.
	RetainedFrom time.Time `json:"retained_from"`
	PublicKey    string    `json:"public_key"`
	// Recopy marks the start of a second copy of the store. Lost is the newest manifest that the
	// writer knew of, if the archive no longer held it then.
	Recopy bool       `json:"recopy,omitempty"`
	Lost   Checkpoint `json:"lost,omitzero"`
	Files  []File     `json:"files"`
	// Positions has an entry for each store that has written here, under its store.Info.Name.
	Positions map[string]store.Position `json:"positions"`

	// Checksum is the SHA-256 of the manifest's own file. Sign and Read set it.
	Checksum string `json:"-"`
}

// Checkpoint names the manifest.
func (m Manifest) Checkpoint() Checkpoint {
	return Checkpoint{Sequence: m.Sequence, SHA256: m.Checksum}
}

// Signer gives the key that the manifest names, or nil.
func (m Manifest) Signer() PublicKey {
	key, _ := parsePublicKey([]byte(m.PublicKey))
	return key
}

// Sign gives the manifest's file.
func (m *Manifest) Sign(key ed25519.PrivateKey) ([]byte, error) {
	m.FormatVersion = FormatVersion
	m.PublicKey = PublicKeyOf(key).String()
	text, err := SignedFile(m, key)
	m.Checksum = Checksum(text)
	return text, err
}

// Read gives a manifest that the key has signed. A nil key accepts the one that the manifest names.
// With failure.Damaged and failure.KeyChanged it also gives what it could read, which must not be trusted.
func Read(ctx context.Context, from storage.Storage, sequence int64, key PublicKey) (Manifest, error) {
	name := layout.ManifestName(sequence)
	text, err := storage.ReadAll(ctx, from, name, MaxBytes)
	if err != nil {
		return Manifest{}, err
	}
	var m Manifest
	// A newer format may not parse, so this error waits until the version has been checked.
	parseErr := json.Unmarshal(firstLine(text), &m)
	m.Checksum = Checksum(text)

	signer, hasSigner := parsePublicKey([]byte(m.PublicKey))
	switch {
	case !hasSigner || !isSigned(text, signer):
		return m, failure.Damaged.Detailf("%s does not fit its signature", name)
	case key != nil && !slices.Equal(key, signer):
		return m, failure.KeyChanged.Detailf("%s is signed with %s, not with %s", name, signer, key)
	case m.FormatVersion > FormatVersion:
		return m, failure.NewerFormat.Detailf("%s has format version %d", name, m.FormatVersion)
	case parseErr != nil || m.Sequence != sequence:
		return m, failure.Damaged.Detailf("%s is not manifest %d", name, sequence)
	default:
		return m, nil
	}
}

// CheckHeld gives failure.Truncated if the archive has lost a manifest that it once held.
func CheckHeld(ctx context.Context, from storage.Storage, known Checkpoint) error {
	if known.Sequence == 0 {
		return nil
	}
	name := layout.ManifestName(known.Sequence)
	text, err := storage.ReadAll(ctx, from, name, MaxBytes)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if Checksum(text) != known.SHA256 {
		return failure.Truncated.Detailf("%s is no longer the manifest that was written", name)
	}
	return nil
}

// Newest gives the last manifest of the chain, which is the zero manifest in an empty archive.
// Known is a manifest that the caller has seen there before, or zero.
//
// If the chain once went further, the error is failure.Truncated, and lost is the old end if that is
// known. With failure.Damaged the manifest has only its number and checksum.
func Newest(
	ctx context.Context, from storage.Storage, key PublicKey, known Checkpoint,
) (m Manifest, lost Checkpoint, err error) {
	truncated := CheckHeld(ctx, from, known)
	if truncated != nil {
		if !errors.Is(truncated, failure.Truncated) {
			return Manifest{}, lost, truncated
		}
		lost = known
		known = Checkpoint{}
	}

	// Only the manifests after the known one need to be listed.
	later, err := storage.List(ctx, from, layout.ManifestFolder, layout.ManifestName(known.Sequence))
	if err != nil {
		return Manifest{}, lost, err
	}
	newest := max(layout.Manifests.Highest(later), known.Sequence)
	if newest > 0 {
		m, err = Read(ctx, from, newest, key)
	}
	switch {
	case errors.Is(err, failure.Damaged):
		return Manifest{Sequence: newest, Checksum: m.Checksum}, lost, err
	case err != nil:
		return Manifest{}, lost, err
	case truncated != nil:
		return m, lost, truncated
	}

	lost, err = checkSeal(ctx, from, newest, key)
	return m, lost, err
}
