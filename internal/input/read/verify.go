package read

import (
	"cmp"
	"errors"
	"hash/crc32"
	"io"
	"slices"

	"trailkeep/internal/input/content"
)

// verifyStepBytes is how much text one call of Verify covers, so that a large file holds up no other.
const verifyStepBytes = 32 * chunkBytes

// Verification finds the furthest of some cursors that a file can go on from. It checks all the text
// before each cursor against the cursor's checksum.
type Verification struct {
	// Best is the furthest cursor that has passed so far.
	Best Cursor

	// candidates are yet to be checked, nearest first.
	candidates []Cursor
	// sum is the checksum of the file's text up to offset.
	offset int64
	sum    uint32
}

// NewVerification takes cursors of one member.
func NewVerification(candidates []Cursor) *Verification {
	slices.SortFunc(candidates, func(a, b Cursor) int { return cmp.Compare(a.Offset, b.Offset) })
	return &Verification{candidates: candidates}
}

// hasMember reports whether the file has the cursor's member, after the same ones as before.
func hasMember(file *content.File, c Cursor) bool {
	if c.Member == 0 {
		return true
	}
	member, found, _ := file.Member(c.Member) // An error comes again when the file is read.
	return found && (c.Earlier == 0 || c.Earlier == member.Earlier)
}

// Verify does one step, and reports whether the verification is finished.
func (r *Reader) Verify(file *content.File, v *Verification) (finished bool, err error) {
	stepEnd := v.offset + verifyStepBytes
	for len(v.candidates) > 0 {
		c := v.candidates[0]
		if c.Offset == v.offset {
			v.candidates = v.candidates[1:]
			// Check the tail too, as Read will. Otherwise a sum that matches by chance would be accepted
			// here and refused there, over and over.
			if c.Sum == v.sum && hasMember(file, c) && (c.Offset == 0 || r.HasTail(file, c)) {
				v.Best = c
			}
			continue
		}
		if v.offset >= stepEnd {
			return false, nil
		}

		text, err := file.Text(c.Member)
		if err != nil {
			return false, err
		}
		block := r.scratch(int(min(c.Offset-v.offset, chunkBytes)))
		n, err := text.ReadAt(block, v.offset)
		if n < len(block) && errors.Is(err, io.EOF) {
			// The file ends before the remaining cursors.
			return true, nil
		}
		if n < len(block) {
			return false, err
		}
		v.offset += int64(len(block))
		v.sum = crc32.Update(v.sum, castagnoli, block)
	}
	return true, nil
}
