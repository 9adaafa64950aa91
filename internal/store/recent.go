package store

// RecentKeeper is a Backend that can keep what it has just written, so that Arrivals need not read it back.
type RecentKeeper interface {
	KeepRecent(after Position)
}

// KeepRecent is for a process that follows all arrivals for as long as it runs, and says how far it has come.
// Arrivals then may give the very events that Write was given, so nobody may change one afterwards. It does
// nothing on other back ends.
func (s *Store) KeepRecent(after Position) {
	if keeper, ok := s.backend.(RecentKeeper); ok {
		keeper.KeepRecent(after)
	}
}
