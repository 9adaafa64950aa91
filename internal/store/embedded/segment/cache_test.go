package segment

import (
	"strings"
	"testing"
)

func TestTheCacheTurnsToWhatIsAskedForNow(t *testing.T) {
	var c Cache
	const partBytes = 64 << 10
	data := textPart(strings.Repeat("x", partBytes))
	scan := func(name string, share float64) (hits float64) {
		c.requests.Add(1)
		count := int64(share * cacheBytes / partBytes)
		for segment := range count {
			if key := (partKey{segment, name}); c.get(key) != nil {
				hits++
			} else {
				c.put(key, data)
			}
		}
		return hits / float64(count)
	}
	scan("too much", 1.5)
	if hits := scan("too much", 1.5); hits < 0.25 || c.bytes > cacheBytes {
		t.Errorf("a scan that does not fit has %.2f hits, in %d bytes", hits, c.bytes)
	}
	scan("next", 0.7)
	scan("next", 0.7)
	if hits := scan("next", 0.7); hits < 0.97 {
		t.Errorf("the third scan of what fits has %.2f hits", hits)
	}
}
