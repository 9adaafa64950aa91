package access

import (
	"testing"

	"trailkeep/internal/search/filter"
)

func TestOnlyTheFormatOfAProvenanceMayBeAskedFor(t *testing.T) {
	var h Hidden
	h.add(UserLogin)
	if h.HidesCondition(filter.OfFormat("okta")) {
		t.Error("a Sigma rule's events cannot be found")
	}
	if !h.HidesCondition(filter.Provenance{Terms: []string{"format=okta", "user_login=actor"}}) {
		t.Error("the key that a hidden field came from can be asked for")
	}
}
