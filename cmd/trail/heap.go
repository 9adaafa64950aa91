package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

const (
	// heapBesideRequests is room for the embedded store's cache and for the program itself.
	heapBesideRequests = 96 << 20
	// minHeapLimit leaves room for uploads and subscriptions, which a small limits.memory_bytes does not bound.
	minHeapLimit = 448 << 20

	// Below the limit, a collection starts when the garbage reaches so many bytes plus this share of the live heap.
	garbageBytes   = 16 << 20
	garbagePercent = 40
	// Heavy ingest would then spend a tenth of its time on collections. So each record that was written
	// since the last one allows some more garbage.
	garbageForRecord = 16 << 10
	maxIngestGarbage = 48 << 20
)

// tuneGarbageCollector gives the collector a limit near the memory that requests may take. A limit alone
// is not enough: by Go's default an idle gateway collects after every few pages, which shows in their
// times, and with a high percentage a busy one grows to the limit. An operator's GOMEMLIMIT or GOGC wins.
// written counts the records so far.
func tuneGarbageCollector(requestBytes int, written func() int64) {
	if os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	debug.SetMemoryLimit(max(int64(requestBytes)+heapBesideRequests, minHeapLimit))
	if os.Getenv("GOGC") == "" {
		collectorPace{written: written}.update()
	}
}

// collectorPace is how things stood after the last collection.
type collectorPace struct {
	written     func() int64
	lastWritten int64
	percent     int
}

// update fits the collector's percentage to the live heap, now and after each collection.
func (p collectorPace) update() {
	written := p.written()
	garbage := garbageBytes + uint64(min(garbageForRecord*(written-p.lastWritten), maxIngestGarbage))
	// Go treats a smaller heap as one of this size.
	const smallestHeap = 4 << 20
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	percent := garbagePercent + int(100*garbage/max(live[0].Value.Uint64(), smallestHeap))
	// A change stops the program for a moment, so small ones are ignored.
	percent -= percent % 10
	if percent != p.percent {
		debug.SetGCPercent(percent)
	}
	p.lastWritten, p.percent = written, percent
	// Nothing points to this object, so the next collection runs its cleanup.
	runtime.AddCleanup(new([64]byte), collectorPace.update, p)
}
