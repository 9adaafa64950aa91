package verify

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"golang.org/x/sync/errgroup"

	"trailkeep/internal/archive/failure"
	"trailkeep/internal/archive/manifest"
	"trailkeep/internal/archive/storage"
)

// outcome is what the check of one data file has found.
type outcome struct {
	findings          []Finding
	compared, expired int64
	// cleared has the keys of earlier files' suspects that this file has as the store does.
	suspects []suspect
	cleared  []string
}

// suspect is a finding on an event that stands unless a later file clears it.
type suspect struct {
	key string
	Finding
}

func outcomeOf(f Finding) outcome { return outcome{findings: []Finding{f}} }

func (o *outcome) add(other outcome) {
	o.findings = append(o.findings, other.findings...)
	o.suspects = append(o.suspects, other.suspects...)
	o.cleared = append(o.cleared, other.cleared...)
	o.compared += other.compared
	o.expired += other.expired
}

// checkFiles checks several files at once, and reports in the manifest's order.
func (v *verification) checkFiles(ctx context.Context, m manifest.Manifest) error {
	outcomes := make([]outcome, len(m.Files))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(storage.Transfers)
	for i, file := range m.Files {
		group.Go(func() (err error) {
			outcomes[i], err = v.checkFile(ctx, m, file)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	for i, file := range m.Files {
		delete(v.unlisted, file.Name)
		v.summary.Files++
		v.summary.Records += file.Records
		v.summary.Compared += outcomes[i].compared
		v.summary.Expired += outcomes[i].expired
		for _, finding := range outcomes[i].findings {
			v.report(finding)
		}
		for _, s := range outcomes[i].suspects {
			v.suspects[s.key] = s.Finding
		}
		for _, key := range outcomes[i].cleared {
			delete(v.suspects, key)
		}
	}
	return nil
}

func (v *verification) checkFile(ctx context.Context, m manifest.Manifest, file manifest.File) (outcome, error) {
	data, err := manifest.ReadFile(ctx, v.storage, file)
	// The newest manifest's files may not be in place yet.
	if errors.Is(err, fs.ErrNotExist) && m.Sequence == v.newest {
		pending, pendingErr := manifest.ReadPending(ctx, v.storage, m)
		if pendingErr == nil {
			return outcomeOf(pendingNotice(m, pending)), nil
		}
		// Its writer may have finished just now.
		data, err = manifest.ReadFile(ctx, v.storage, file)
	}

	switch {
	case errors.Is(err, fs.ErrNotExist):
		detail := fmt.Sprintf("manifest %d lists it", m.Sequence)
		return outcomeOf(Finding{Removed, file.Name, detail}), nil
	case errors.Is(err, failure.Damaged):
		detail := fmt.Sprintf("its SHA-256 is not that in manifest %d", m.Sequence)
		return outcomeOf(Finding{Changed, file.Name, detail}), nil
	case err != nil || v.Store == nil:
		return outcome{}, err
	default:
		return v.compare(ctx, file, data)
	}
}

func pendingNotice(m manifest.Manifest, pending manifest.Pending) Finding {
	format := "it holds the files of manifest %d, whole; a run has yet to put them in place"
	if pending.Uploads != nil {
		format = "it lists uploads of manifest %d, which cannot be checked until a run has put them in place"
	}
	return Finding{Notice, m.PendingName(), fmt.Sprintf(format, m.Sequence)}
}
