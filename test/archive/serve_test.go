package archive

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"trailkeep/internal/event"
	"trailkeep/test/harness"
)

func (t *trail) awaitArchived(names ...string) {
	t.Helper()
	slices.Sort(names)
	harness.Eventually(t, func() error {
		found := t.values("name", t.auditor("archive", "search", "--", "-service:Trailkeep").Run(t).Stdout)
		if !slices.Equal(found, names) {
			return fmt.Errorf("the archive has %q, want %q", found, names)
		}
		return nil
	})
}

func TestServeArchivesOnScheduleAndCatchesUp(t *testing.T) {
	everywhere(t, func(t *trail) {
		g := harness.StartGateway(t, t.command("serve").With(t.config("archive:\n  interval: 1s")))
		g.Store = t.store
		g.Ship(t, "acme", harness.Line("Recent", 0), harness.Line("Late", 400*event.Day), "no JSON")
		t.awaitArchived("Recent", "Late")
		t.command("verify", "--public-key", t.publicKey()).Succeed(t)
		if b, isBucket := t.place.(*bucket); isBucket {
			undo := b.denyWrites()
			g.Await(t, "archive-denied")
			g.Ship(t, "globex", harness.Line("Meanwhile", 0))
			undo()
			g.Await(t, "the archive works again")
			t.awaitArchived("Recent", "Late", "Meanwhile")
		}
		if code := g.Stop(t); code != 0 {
			t.Errorf("trail serve exited with %d", code)
		}
		if t.archive(); !strings.Contains(t.zcat("acme/trail/rejected/"), "no JSON") {
			t.Error("the rejected record is missing")
		}
	})
}

func TestServeRetiresDay91ToItsDataFolder(t *testing.T) {
	s := harness.Embedded(t)
	tr := &trail{T: t, store: s, place: folder(filepath.Join(s.DataDir, "archive"))}
	tr.storeAgo(day91, harness.Line("Old", day91))
	tr.storeAgo(0, harness.Line("Recent", 89*event.Day))
	g := s.Serve(t)
	g.Await(t, "deleted from the store")
	tr.wantEqual(g.Names(t, s.Auditor(t, "acme"), nil), "Recent")
	tr.wantEqual(tr.values("name", s.Trail("archive", "search", "--to", dateAgo(day91)).Succeed(t).Stdout), "Old")
}
