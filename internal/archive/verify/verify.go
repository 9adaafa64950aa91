// Package verify proves that an archive is untouched, and that the store still holds what was archived.
// It does not import the writer.
package verify

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"time"

	"trailkeep/internal/archive/failure"
	"trailkeep/internal/archive/layout"
	"trailkeep/internal/archive/manifest"
	"trailkeep/internal/archive/storage"
	"trailkeep/internal/event"
	"trailkeep/internal/store"
)

// Verifier checks an archive against a public key. It writes nothing, and may run beside a writer.
type Verifier struct {
	Storage storage.Options
	Key     manifest.PublicKey
	// Checkpoint, unless it is zero, is a manifest that the archive must hold.
	Checkpoint manifest.Checkpoint
	// LastRun, unless it is zero, is the newest manifest that this machine wrote. The archive must hold it too.
	LastRun manifest.Checkpoint
	// Store, unless it is nil, must still hold each archived event within the retention, unchanged.
	Store *store.Store
	// RetentionDays is the store's retention. Zero means event.DefaultRetentionDays.
	RetentionDays int
	// Found is told each finding.
	Found func(Finding)
	// Now is the clock. Nil means time.Now.
	Now func() time.Time
	// Progress, unless it is nil, is told how far a step has come. The total is -1 if it is not known.
	Progress func(step string, done, total int64)
}

// verification is the state of one call of Verifier.Run.
type verification struct {
	Verifier
	storage storage.Storage
	summary Summary
	// unlisted holds the files that nothing has accounted for so far.
	unlisted map[string]bool
	// sound has the checksum of each manifest that the key signed.
	sound map[int64]string
	// reported has each finding so far, without its detail.
	reported map[Finding]bool
	// suspects has the findings that a later file may still clear, by the event's key.
	suspects map[string]Finding
	// newest is the highest number among the manifests.
	newest int64
	// retainedFrom is the start of what the store must still hold.
	retainedFrom time.Time
}

// Run gives an error only if it could not finish. What it finds is counted in the Summary.
func (v Verifier) Run(ctx context.Context) (Summary, error) {
	v.RetentionDays = cmp.Or(v.RetentionDays, event.DefaultRetentionDays)
	if v.Now == nil {
		v.Now = time.Now
	}
	if v.Progress == nil {
		v.Progress = func(string, int64, int64) {}
	}
	files, err := storage.Open(v.Storage)
	if err != nil {
		return Summary{}, err
	}
	state := &verification{
		Verifier: v,
		storage:  files,
		unlisted: map[string]bool{},
		sound:    map[int64]string{},
		reported: map[Finding]bool{},
		suspects: map[string]Finding{},
	}
	err = state.run(ctx)
	return state.summary, err
}

func (v *verification) run(ctx context.Context) error {
	sequences, err := v.list(ctx)
	if err != nil {
		return err
	}
	if len(sequences) == 0 && len(v.unlisted) == 0 && v.LastRun.Sequence == 0 {
		return v.Storage.NoArchiveError()
	}
	if err := v.readEnds(ctx, sequences); err != nil {
		return err
	}

	var last int64
	for i, sequence := range sequences {
		v.Progress("Verifying manifests", int64(i), int64(len(sequences)))
		v.reportGap(last+1, sequence-1, "the chain has a gap")
		if err := v.checkManifest(ctx, sequence); err != nil {
			return err
		}
		last = sequence
	}

	for _, key := range slices.Sorted(maps.Keys(v.suspects)) {
		v.report(v.suspects[key])
	}

	// A chain whose end was cut off is sound in itself, so the end is checked against other evidence.
	v.checkHeld(v.Checkpoint, "the checkpoint")
	v.checkHeld(v.LastRun, "this machine's last run")
	if err := v.checkEndIsSealed(ctx); err != nil {
		return err
	}
	if err := v.checkSealFiles(ctx); err != nil {
		return err
	}
	v.reportUnlisted()
	return nil
}

// list notes every file, and gives the numbers of the manifests. It lists those last, so that they
// cover each file that a writer has added meanwhile.
func (v *verification) list(ctx context.Context) ([]int64, error) {
	for name, err := range v.storage.Files(ctx, "", "") {
		if err != nil {
			return nil, err
		}
		v.unlisted[name] = true
		v.Progress("Listing files", int64(len(v.unlisted)), -1)
	}

	names, err := storage.List(ctx, v.storage, layout.ManifestFolder, "")
	if err != nil {
		return nil, err
	}
	var sequences []int64
	for _, name := range names {
		if sequence := layout.Manifests.Sequence(name); sequence > 0 {
			sequences = append(sequences, sequence)
			v.newest = sequence
		}
	}
	return sequences, nil
}

// readEnds takes the start of the retention from the last manifest. If another key signed both that
// and the first, it stops the verification, because the key is most likely the wrong one.
func (v *verification) readEnds(ctx context.Context, sequences []int64) error {
	if len(sequences) == 0 {
		return nil
	}
	last, err := manifest.Read(ctx, v.storage, v.newest, v.Key)
	if err == nil {
		v.retainedFrom = last.RetainedFrom
	}
	// Any other error comes up again when the manifests are checked one by one.
	if !errors.Is(err, failure.KeyChanged) {
		return nil
	}
	_, err = manifest.Read(ctx, v.storage, sequences[0], v.Key)
	if errors.Is(err, failure.KeyChanged) {
		return fmt.Errorf("either this is not the archive's public key, or the whole archive was replaced: %s",
			failure.Of(err).Detail)
	}
	return nil
}

func (v *verification) checkManifest(ctx context.Context, sequence int64) error {
	name := layout.ManifestName(sequence)
	delete(v.unlisted, name)
	m, err := manifest.Read(ctx, v.storage, sequence, v.Key)
	if errors.Is(err, failure.Damaged) || errors.Is(err, failure.KeyChanged) {
		v.report(Finding{Changed, name, failure.Of(err).Detail})
		return nil
	}
	if err != nil {
		return err
	}

	if previous, known := v.sound[sequence-1]; known && previous != m.Previous {
		const detail = "the next manifest follows another one: the chain is broken here"
		v.report(Finding{Changed, layout.ManifestName(sequence - 1), detail})
	}
	if m.Recopy {
		detail := "the store was copied again from " + m.Time.Format(time.RFC3339)
		if m.Lost.Sequence > 0 {
			detail += ", after the archive had lost manifest " + m.Lost.String()
		}
		v.report(Finding{Notice, name, detail})
	}

	v.sound[sequence] = m.Checksum
	v.summary.Manifests++
	v.summary.Newest = m.Checkpoint()
	v.summary.Written = m.Time
	return v.checkFiles(ctx, m)
}

// checkHeld looks for a manifest that is known to have existed. The witness says how that is known.
func (v *verification) checkHeld(known manifest.Checkpoint, witness string) {
	evidence := fmt.Sprintf("%s shows that the chain reached manifest %d", witness, known.Sequence)
	v.reportGap(v.newest+1, known.Sequence, evidence)
	if sum, isSound := v.sound[known.Sequence]; isSound && sum != known.SHA256 {
		detail := witness + " names another manifest with this number: the chain was written anew"
		v.report(Finding{Changed, layout.ManifestName(known.Sequence), detail})
	}
}

func (v *verification) checkEndIsSealed(ctx context.Context) error {
	last, sealed, err := manifest.LastSeal(ctx, v.storage, v.Key)
	// checkSealFiles names a seal that is damaged.
	if err != nil && !errors.Is(err, failure.Damaged) {
		return err
	}
	if last < v.newest-1 {
		v.report(Finding{Removed, layout.SealName(v.newest), "without it, manifests may have been cut off the end"})
	}
	// A seal past the end is in order if a writer has added its manifest meanwhile.
	if sealed.Sequence > v.newest {
		err := manifest.CheckHeld(ctx, v.storage, sealed)
		if !errors.Is(err, failure.Truncated) {
			return err
		}
	}
	v.checkHeld(sealed, "the seal")
	return nil
}

func (v *verification) checkSealFiles(ctx context.Context) error {
	for name := range v.unlisted {
		sequence := layout.Seals.Sequence(name)
		if sequence < 0 {
			continue
		}
		delete(v.unlisted, name)
		_, err := manifest.ReadSeal(ctx, v.storage, sequence, v.Key)
		switch {
		case errors.Is(err, failure.Damaged):
			v.report(Finding{Changed, name, "it does not fit its signature"})
		case errors.Is(err, fs.ErrNotExist):
			// A writer has replaced it since it was listed.
		case err != nil:
			return err
		}
	}
	return nil
}
