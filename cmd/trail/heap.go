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
	garbageBytes   = 64 << 20
	garbagePercent = 40
)

// tuneGarbageCollector gives the collector a limit near the memory that requests may take. A limit alone
// is not enough: by Go's default an idle gateway collects after every few pages, which shows in their
// times, and with a high percentage a busy one grows to the limit. An operator's GOMEMLIMIT or GOGC wins.
func tuneGarbageCollector(requestBytes int) {
	if os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	debug.SetMemoryLimit(max(int64(requestBytes)+heapBesideRequests, minHeapLimit))
	if os.Getenv("GOGC") == "" {
		updateGCPercent(0)
	}
}

// updateGCPercent fits the collector's percentage to the live heap, now and after each collection.
func updateGCPercent(lastPercent int) {
	// Go treats a smaller heap as one of this size.
	const smallestHeap = 4 << 20
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	percent := garbagePercent + int(100*garbageBytes/max(live[0].Value.Uint64(), smallestHeap))
	// A change stops the program for a moment, so small ones are ignored.
	percent -= percent % 10
	if percent != lastPercent {
		debug.SetGCPercent(percent)
	}
	// Nothing points to this object, so the next collection runs its cleanup.
	runtime.AddCleanup(new([64]byte), updateGCPercent, percent)
}
