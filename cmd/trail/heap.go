package main

import (
	"os"
	"runtime/debug"
)

// ballast is never touched, so it takes no memory. The collector counts it all the same.
// It is in pieces because Go clears the whole of one that overlaps memory used before.
var ballast [][]byte

// paceCollector leaves room for 16 MiB of garbage plus 40% of the live heap. By Go's default an
// idle gateway would collect after every few pages, and a busy one would hold twice what it needs.
func paceCollector() {
	if os.Getenv("GOGC") == "" && os.Getenv("GOMEMLIMIT") == "" && ballast == nil {
		for range 40 {
			ballast = append(ballast, make([]byte, 1<<20))
		}
		debug.SetGCPercent(40)
	}
}
