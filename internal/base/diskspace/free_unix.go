//go:build unix

// Package diskspace says how much room a file system has left.
package diskspace

import "golang.org/x/sys/unix"

// Free gives the bytes that this user can still write in a folder.
func Free(folder string) (uint64, error) {
	var stats unix.Statfs_t
	err := unix.Statfs(folder, &stats)
	return stats.Bavail * uint64(stats.Bsize), err
}
