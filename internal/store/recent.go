package store

// RecentKeeper is a Backend that can keep what it has just written, so that Arrivals need not read it back.
type RecentKeeper interface {
	KeepRecent()
}

// KeepRecent is for a process that follows all arrivals for as long as it runs. Arrivals then may give the very
// events that Write was given, so nobody may change one afterwards. It does nothing on other back ends.
func (s *Store) KeepRecent() {
	if keeper, ok := s.backend.(RecentKeeper); ok {
		keeper.KeepRecent()
	}
}
