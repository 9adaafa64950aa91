package agent

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"trailkeep/internal/elasticsearch/bulk/bulktest"
)

// Each rotation is played under a running agent, and between two of its runs.
func TestRotations(t *testing.T) {
	for name, rotate := range map[string]func(w *world){
		"rename, and the writer goes on": func(w *world) {
			w.rename("a.log", "a.log.1")
			w.append("a.log", w.events(3))
			w.pass(10 * time.Second)
			w.append("a.log.1", w.events(3))
		},
		"rename to any name": func(w *world) {
			w.rename("a.log", "previous")
			w.pass(10 * time.Second)
			w.append("previous", w.events(3))
		},
		"copytruncate, with regrowth past the old offset": func(w *world) {
			w.append("a.log.1", w.text("a.log"))
			w.rewrite("a.log", w.events(200))
		},
		"copytruncate to any name": func(w *world) {
			w.append("old/copy.txt", w.text("a.log"))
			w.rewrite("a.log", w.events(1))
		},
		"copytruncate under a writer that leaves a hole": func(w *world) {
			w.append("a.log-20000101", w.text("a.log"))
			w.rewrite("a.log", strings.Repeat("\x00", 1<<20)+w.events(3))
		},
		"gzip to any name": func(w *world) {
			w.compress("a.log", "archive/0001.bin")
			w.append("a.log", w.events(100))
		},
		"gzip, with several batches unread": func(w *world) {
			w.append("a.log", w.events(200))
			w.compress("a.log", "archive/0001.bin")
		},
		"two rotations and gzip": func(w *world) {
			w.compress("a.log", "a.log.2.gz")
			w.append("a.log", w.events(5))
			w.compress("a.log", "a-2000-01-01T00-00-05.000.log.gz")
			w.append("a.log", w.events(5))
		},
		"a copy within the glob": func(w *world) { w.append("a.1.log", w.text("a.log")) },
	} {
		for _, running := range []bool{true, false} {
			t.Run(name+map[bool]string{false: ", while stopped"}[running], func(t *testing.T) {
				inWorld(t, func(w *world) {
					w.append("a.log", w.events(50))
					w.start()
					if w.settle(); !running {
						w.stop()
					}
					w.append("a.log", w.events(20))
					w.append("unrelated.txt", `{"event_name":"Not Ours"}`+"\n")
					rotate(w)
					w.start()
					w.settle()
					w.kill()
					w.start()
					w.settle()
					w.sentNothingTwice()
				})
			})
		}
	}
}

func TestFilesThatAreDeletedWhileTheStoreIsDownAreStillRead(t *testing.T) {
	inWorld(t, func(w *world) {
		w.store.Set(bulktest.Faults{Down: true})
		w.start()
		for range 3 {
			w.append("a.log", w.events(500))
			w.pass(5 * time.Minute)
			w.remove("a.log")
		}
		w.store.Set(bulktest.Faults{})
		w.settle()
	})
}

func TestALossThatCannotBeHelpedIsReported(t *testing.T) {
	inWorld(t, func(w *world) {
		w.store.Set(bulktest.Faults{Down: true})
		w.append("a.log", w.events(2000))
		w.start()
		w.rewrite("a.log", "")
		w.store.Set(bulktest.Faults{})
		w.pass(5 * time.Minute)
		w.logged(1, "deleted or truncated before all of it was read")
	})
}

func TestACopyMadeBeforeTheLastLinesIsNotSentAgain(t *testing.T) {
	inWorld(t, func(w *world) {
		w.append("a.log", w.events(100))
		w.start()
		w.pass(time.Second)
		before := w.text("a.log")
		w.append("a.log", w.events(2))
		w.settle()
		w.append("a.log.1", before)
		w.rewrite("a.log", w.events(1))
		w.settle()
		w.sentNothingTwice()
	})
}

// The files have one size, and share more at both ends than any sample covers.
func TestAReusedInodeIsToldByItsWholeText(t *testing.T) {
	inWorld(t, func(w *world) {
		pad := func(id string) string {
			return w.expect(`{"event_id":"` + id + `","event_time":946684800,"pad":"` + strings.Repeat("x", 9000) + `"}`)
		}
		first, last := pad("first"), pad("last")
		w.append("a.log", first+w.events(1)+last)
		w.append("b.log", first+w.events(1)+last)
		w.must(w.once())
		w.pass(time.Minute)
		w.rewrite("a.log", first+w.events(1)+last)
		w.must(w.once())
		w.compare()
	})
}

func TestRegrowthAfterALongCommonBeginningIsFound(t *testing.T) {
	inWorld(t, func(w *world) {
		banner := w.expect(`{"event_id":"banner","event_time":946684800,"pad":"` + strings.Repeat("x", 9000) + `"}`)
		w.append("a.log", banner+w.events(10))
		w.start()
		w.rewrite("a.log", banner+w.events(20))
		w.settle()
	})
}

func TestARewriteWithinOneTickOfTheClockIsFound(t *testing.T) {
	inWorld(t, func(w *world) {
		w.append("a.log", w.events(1))
		w.start()
		w.rewrite("a.log", w.events(1))
		w.settle()
	})
}

func TestTheLastLine(t *testing.T) {
	inWorld(t, func(w *world) {
		text := w.events(1)
		w.start()
		w.append("a.log", text[:40])
		if w.pass(time.Hour); len(w.store.Texts()) > 0 {
			w.Fatalf("half a line was sent: %q", w.store.Texts())
		}
		w.append("a.log", text[40:len(text)-1])
		w.settle()
		w.kill()
		w.append("a.log", "\n"+w.events(1))
		w.start()
		w.settle()
		w.sentNothingTwice()
	})
}

func TestHalfALineInARotatedFileIsKeptAndCanStillBeFinished(t *testing.T) {
	inWorld(t, func(w *world) {
		w.start()
		w.append("a.log", w.events(1)+`{"event_name":"sl`)
		w.rename("a.log", "a.log.1")
		w.settle()
		w.expect(`{"event_name":"sl`)
		w.pass(time.Minute)
		w.compare()
		w.expect(`{"event_name":"slow"}`)
		w.append("a.log.1", `ow"}`)
		w.settle()
	})
}

func TestLinksAndFoldersThatComeLater(t *testing.T) {
	inWorld(t, func(w *world) {
		w.config.Inputs[0].Paths = []string{w.path("links/*/current.log")}
		w.start()
		w.pass(time.Minute)
		w.logged(1, "does not exist")
		link := w.path("links/app/current.log")
		w.must(os.MkdirAll(filepath.Dir(link), 0o755))
		w.append("real/one", w.events(3))
		w.must(os.Symlink(w.path("real/one"), link))
		w.settle()
		w.append("real/two", w.events(3))
		w.must(os.Remove(link))
		w.must(os.Symlink(w.path("real/two"), link))
		w.settle()
		w.append("real/one", w.events(1))
		w.settle()

		w.stop()
		for _, rotated := range []string{"real/two.20000101-000100", "real/two.20000101-000200"} {
			w.append("real/two", w.events(2))
			w.rename("real/two", rotated)
		}
		w.append("real/two", w.events(2))
		w.start()
		w.settle()
		w.sentNothingTwice()
	})
}

func TestWhatIsNotAskedForIsNotRead(t *testing.T) {
	inWorld(t, func(w *world) {
		const other = `{"event_name":"Not Ours"}` + "\n"
		w.config.StateDir = w.path("state")
		w.config.Inputs = []Input{{Paths: []string{w.path("a.log"), w.path("state/**"), w.path("b*")}, Exclude: []string{"*.debug"}}}
		w.append("a.log.1", other)
		w.pass(time.Second)
		w.append("a.log", w.events(1))
		w.append("b.log", w.events(1))
		w.start()
		for _, name := range []string{"a-2.log", "a.log.bak", "a.logger", "b.debug", "state/x.log"} {
			w.append(name, other)
		}
		w.settle()
		w.stop()
		w.config.Inputs[0].Paths = []string{w.path("b*")}
		w.append("a.log", other)
		w.start()
		w.settle()
	})
}

func TestOneBusyFileStarvesNoOther(t *testing.T) {
	inWorld(t, func(w *world) {
		w.store.Set(bulktest.Faults{Delay: time.Second})
		w.append("a.log", w.events(5000))
		w.start()
		quiet := w.events(1)
		w.append("z.log", quiet)
		w.pass(4 * time.Second)
		if texts := w.store.Texts(); len(texts) > 2500 || texts[len(texts)-1]+"\n" != quiet {
			w.Fatalf("%d events are stored, the last of them %s", len(texts), texts[len(texts)-1])
		}
	})
}

func TestACompressedFileIsReadAsItGrows(t *testing.T) {
	inWorld(t, func(w *world) {
		packed := gzipped(w.events(3000))
		w.start()
		for _, part := range []string{packed[:1], packed[1:5], packed[5 : len(packed)/2], packed[len(packed)/2:], gzipped(w.events(5))} {
			w.append("a.log", part)
			w.pass(time.Second)
		}
		w.settle()
		w.sentNothingTwice()
		w.logged(0, "cannot read")
	})
}

func TestFilesThatCannotBeReadAreReportedOnce(t *testing.T) {
	inWorld(t, func(w *world) {
		packed := gzipped(w.events(10))
		w.append("cut.log", packed[:len(packed)-4])
		w.append("xz.log", "\xfd7zXZ\x00....")
		w.must(os.Symlink("loop.log", w.path("loop.log")))
		w.append("good.log", w.events(1))
		w.start()
		w.pass(time.Minute)
		w.compare()
		for _, cause := range []string{"ends early", "compressed with xz", "too many levels of symbolic links"} {
			w.logged(1, cause)
		}
		w.stop()
		if err := w.once(); err == nil || !strings.Contains(err.Error(), "3 paths could not be read") {
			w.Fatalf("a single pass gave %v", err)
		}
	})
}
