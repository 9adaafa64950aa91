package opened

import (
	"cmp"
	"context"
	"crypto/subtle"
	"encoding/json"
	"net/http"
	"slices"
	"time"

	"trailkeep/internal/auth/access"
	"trailkeep/internal/auth/identity"
	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
)

// Organization is what the store holds of one.
type Organization struct {
	Name   string `json:"name"`
	Events int64  `json:"events"`
	// First and Last are the times of its events, and zero without any.
	First time.Time `json:"first,omitzero"`
	Last  time.Time `json:"last,omitzero"`
	// Token sees all of them.
	Token string `json:"token"`
}

// Organizations lists those that have records, the one with most events first. It leaves Token empty.
func Organizations(ctx context.Context, records *store.Store) ([]Organization, error) {
	sources, err := records.Sources(ctx, access.Custodian())
	if err != nil {
		return nil, err
	}
	var all []Organization
	for _, s := range sources {
		if len(all) == 0 || all[len(all)-1].Name != s.Organization {
			all = append(all, Organization{Name: s.Organization})
		}
		o := &all[len(all)-1]
		// The console lists the gateway's own events only when it is asked to.
		if s.Name != event.GatewaySource {
			o.Events += s.Events
		}
	}
	for i := range all {
		if err := all[i].findSpan(ctx, records); err != nil {
			return nil, err
		}
	}
	slices.SortStableFunc(all, func(a, b Organization) int { return cmp.Compare(b.Events, a.Events) })
	return all, nil
}

func (o *Organization) findSpan(ctx context.Context, records *store.Store) error {
	where := filter.OneOf(event.FieldOrganization, o.Name)
	pages, err := records.Search(ctx, access.Custodian(),
		store.Search{Where: where, Order: store.OldestFirst, Limit: 1},
		store.Search{Where: where, Order: store.NewestFirst, Limit: 1})
	if err == nil && len(pages[0]) > 0 {
		o.First, o.Last = pages[0][0].Time, pages[1][0].Time
	}
	return err
}

// tokenLifetime is long, because whoever has the link gets a new token anyway.
const tokenLifetime = 30 * event.Day

// WithState tells whoever has the secret from the printed link what is loaded, with a token for it.
// Other requests go to next.
func (l *Loader) WithState(secret string, signer *identity.Signer, next http.Handler) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("/", next)
	mux.HandleFunc("GET /open/state", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		if subtle.ConstantTimeCompare([]byte(r.Header.Get("Authorization")), []byte("Bearer "+secret)) != 1 {
			http.Error(w, "open the link that this run of trail open printed", http.StatusUnauthorized)
			return
		}
		reply, err := l.state(r.Context(), signer)
		if err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(reply) // Only a visitor who has left makes this fail.
	})
	return mux
}

type state struct {
	Loading       bool           `json:"loading"`
	Percent       int            `json:"percent"`
	Rejected      int64          `json:"rejected"`
	Faults        int64          `json:"faults"`
	Organizations []Organization `json:"organizations"`
}

func (l *Loader) state(ctx context.Context, signer *identity.Signer) (state, error) {
	// This comes first, so that a state which says that all is loaded covers all.
	progress := l.Progress()
	all, err := Organizations(ctx, l.options.Store)
	if len(all) == 0 {
		all = []Organization{{Name: event.DefaultOrganization}}
	}
	for i := 0; i < len(all) && err == nil; i++ {
		all[i].Token, err = signer.Token(access.Caller{
			Login:            "admin",
			Organization:     all[i].Name,
			OrganizationRole: access.OrganizationAdmin,
			Projects:         map[string]access.Role{"*": access.ProjectAdmin},
		}, tokenLifetime)
	}
	return state{
		Loading:       !progress.Finished,
		Percent:       progress.Percent,
		Rejected:      progress.Rejected,
		Faults:        progress.Faults,
		Organizations: all,
	}, err
}
