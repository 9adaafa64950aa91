package opened

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/hashicorp/go-hclog"

	"trailkeep/internal/archive/load"
	"trailkeep/internal/archive/storage"
	"trailkeep/internal/event"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/input"
	"trailkeep/internal/input/read"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/server/bucket"
	"trailkeep/internal/server/ingest"
	"trailkeep/internal/store"
)

// source names the reader in every record. It is a constant, so that opening the same logs again stores nothing twice.
const source = "trail open"

// Options say how the sources are loaded.
type Options struct {
	Sources *Sources
	// Input has the settings for logs. An archive's records stay as they are.
	Input input.Input
	// Span is the time of the wanted events.
	Span   filter.Between
	Store  *store.Store
	Logger hclog.Logger
	// Finish, if set, is called once all is stored, and before Progress says so.
	Finish func(context.Context) error
}

// Loader loads the sources once. Its Progress may be asked for meanwhile.
type Loader struct {
	options Options
	writer  *ingest.Writer
	log     *input.RecordLog
	output  read.Output
	// doneBytes and totalBytes are those of files and archives.
	doneBytes, totalBytes atomic.Int64
	outside, faults       atomic.Int64
	finished              atomic.Bool
}

// Progress says how far the loading has come.
type Progress struct {
	ingest.Counts
	Finished bool
	// Percent is -1 where the size of a source is not known.
	Percent int
	// Outside counts the events that lie outside the span, and Faults what could not be read to its end.
	Outside, Faults int64
}

// NewLoader gives one that writes until ctx ends.
func NewLoader(ctx context.Context, o Options) *Loader {
	l := &Loader{options: o, writer: ingest.NewWriter(ctx, o.Store, nil), log: input.NewRecordLog(o.Logger)}
	l.output = spanFilter{Output: l.log.Wrap(l.writer), loader: l}
	for _, file := range o.Sources.files {
		l.totalBytes.Add(file.Size)
	}
	return l
}

// spanFilter passes on the events within the span, and all rejected records.
type spanFilter struct {
	read.Output
	loader *Loader
}

func (f spanFilter) Add(n *normalise.Normaliser, r event.Record, from read.Origin) {
	if r.Event != nil && !f.loader.options.Span.Contains(r.Event.Time) {
		f.loader.outside.Add(1)
		return
	}
	f.Output.Add(n, r, from)
}

// Progress is safe for concurrent use.
func (l *Loader) Progress() Progress {
	p := Progress{Finished: l.finished.Load(), Percent: -1, Outside: l.outside.Load(), Faults: l.faults.Load()}
	p.Counts = l.writer.Counts()
	sources := l.options.Sources
	hasPipe := slices.ContainsFunc(sources.files, func(f input.File) bool { return f.Path == input.StandardInput })
	if total := l.totalBytes.Load(); total > 0 && len(sources.buckets) == 0 && !hasPipe {
		p.Percent = int(min(100*l.doneBytes.Load()/total, 100))
	}
	return p
}

// Run goes on past a source that cannot be read, which it logs. It fails if the store does.
func (l *Loader) Run(ctx context.Context) error {
	defer l.finished.Store(true)
	sources := l.options.Sources
	var steps []func() error
	for _, place := range sources.archives {
		steps = append(steps, l.planArchive(ctx, place))
	}
	reader, err := l.newFileReader()
	if err != nil {
		return err
	}
	for _, file := range sources.files {
		steps = append(steps, func() error { return wrap(file.Path, reader.Read(ctx, file.Path)) })
	}
	for _, b := range sources.buckets {
		steps = append(steps, func() error { return l.loadBucket(ctx, b) })
	}
	for _, step := range steps {
		err := step()
		if ctx.Err() != nil || l.writer.Err() != nil {
			break
		}
		l.reportFault(err)
	}
	err = l.writer.Flush()
	err = cmp.Or(ctx.Err(), err)
	l.log.Summarise(0, 0)
	if err == nil && l.options.Finish != nil {
		err = l.options.Finish(ctx)
	}
	return err
}

func wrap(name string, err error) error {
	if err != nil {
		return fmt.Errorf("%q: %w", name, err)
	}
	return nil
}

func (l *Loader) reportFault(err error) {
	if err == nil {
		return
	}
	// The rest are only counted.
	const mostLogged = 100
	if faults := l.faults.Add(1); faults <= mostLogged {
		l.options.Logger.Error("cannot read, so events are missing", "error", err)
	}
}

func (l *Loader) newFileReader() (*input.FileReader, error) {
	compiled, err := input.Compile(l.options.Input, input.Options{Source: source})
	var sent time.Time
	progress := func(bytes int64) error {
		l.doneBytes.Add(bytes)
		// The first events show at once, and a slow pipe's do not wait for a full batch.
		if time.Since(sent) > time.Second {
			sent = time.Now()
			l.writer.Send()
		}
		return l.writer.Err()
	}
	return &input.FileReader{Input: compiled, Output: l.output, Progress: progress}, err
}

// planArchive reads the manifests now, so that the total is known, and gives the step that loads the files.
func (l *Loader) planArchive(ctx context.Context, place storage.Options) func() error {
	plan, err := load.NewPlan(ctx, load.Options{Storage: place, Span: l.options.Span})
	if err != nil {
		return func() error { return err }
	}
	l.totalBytes.Add(plan.Bytes())
	return func() error {
		err := plan.Read(ctx, load.Visitor{
			Record: func(r event.Record, file string) { l.writer.Put(r, read.Origin{File: file}) },
			FileDone: func(bytes int64) error {
				l.doneBytes.Add(bytes)
				return l.writer.Err()
			},
		})
		for _, damage := range plan.Damage {
			l.reportFault(wrap(place.Destination, errors.New(damage)))
		}
		return err
	}
}

func (l *Loader) loadBucket(ctx context.Context, b bucketSource) error {
	reader, err := b.NewReader(bucket.ReaderOptions{
		Input:     l.options.Input,
		Common:    input.Options{Source: source},
		Output:    l.output,
		OutputErr: l.writer.Err,
	})
	if err != nil {
		return err
	}
	if b.named != nil {
		return l.loadObjects(ctx, reader, b.named)
	}
	for after := ""; ; {
		objects, err := b.List(ctx, after, "", bucket.PageKeys, bucket.PageKeys)
		if err != nil || len(objects) == 0 {
			return err
		}
		after = objects[len(objects)-1].Key
		objects = slices.DeleteFunc(objects, func(o bucket.Object) bool { return !o.MayHold(l.options.Span) })
		if err := l.loadObjects(ctx, reader, objects); err != nil {
			return err
		}
	}
}

func (l *Loader) loadObjects(ctx context.Context, reader *bucket.Reader, objects []bucket.Object) error {
	// Small steps let the first events show soon.
	const step = 100
	for some := range slices.Chunk(objects, step) {
		unread, err := reader.Read(ctx, some)
		if err != nil {
			return err
		}
		for _, why := range unread {
			l.reportFault(why)
		}
		l.writer.Send()
	}
	return nil
}
