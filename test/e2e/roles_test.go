package e2e

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"trailkeep/test/harness"
)

func TestWhoSeesWhat(t *testing.T) {
	harness.OnBothStores(t, func(t *testing.T, s harness.Store) {
		g := s.Serve(t)
		g.Ship(t, "acme", harness.Line("login", 0), harness.Line("Project Create", 0, "project_id", "p"),
			harness.Line("in p", 0, "project_id", "p"), harness.Line("in q", 0, "project_id", "q"))
		g.Ship(t, "other", harness.Line("their login", 0), harness.Line("in their p", 0, "project_id", "p", "organization", "acme"))
		ours, _ := g.Find(t, s.Auditor(t, "acme"), nil)
		theirs, _ := g.Find(t, s.Auditor(t, "other"), nil)
		all := slices.Concat(ours, theirs)
		if len(all) != 6 {
			t.Fatalf("stored: %v", all)
		}
		for roles, want := range map[string][]string{
			"acme --project p=admin":                    {"in p"},
			"acme --project p=member":                   {"in p"},
			"acme --project p=reader":                   {"in p"},
			"acme --project p=reader --project q=admin": {"in p", "in q"},
			"acme --org-role admin":                     {"Project Create", "login"},
			"acme --org-role viewer":                    {"Project Create", "login"},
			"acme --org-role admin --project p=reader":  {"Project Create", "in p", "login"},
			"acme --org-role viewer --project q=member": {"Project Create", "in q", "login"},
			"acme --project *=reader":                   {"in p", "in q"},
			"acme --org-role viewer --project *=reader": {"Project Create", "in p", "in q", "login"},
			"acme":                    {},
			"other --project p=admin": {"in their p"},
			"other --org-role admin --project *=admin": {"in their p", "their login"},
			"third --org-role admin --project p=admin": {},
		} {
			token := s.Token(t, slices.Concat([]string{"--user", "u@example.com", "--organization"}, strings.Fields(roles))...)
			if _, total := g.Find(t, token, nil); total != len(want) || !slices.Equal(g.Names(t, token, nil), want) {
				t.Errorf("%s: %q, of %d; want %q", roles, g.Names(t, token, nil), total, want)
			}
			for _, e := range all {
				if eventsByID(t, g, token, e.ID) != slices.Contains(want, e.Name) {
					t.Errorf("%s: event(id) is wrong for %q", roles, e.Name)
				}
			}
		}
	})
}

func TestOnlyAGoodUserTokenReads(t *testing.T) {
	harness.OnBothStores(t, func(t *testing.T, s harness.Store) {
		g, good := s.Serve(t), s.Auditor(t, "acme")
		claims := jwt.MapClaims{}
		if _, _, err := jwt.NewParser().ParseUnverified(good, claims); err != nil {
			t.Fatal(err)
		}
		unsigned, err := jwt.NewWithClaims(jwt.SigningMethodNone, claims).SignedString(jwt.UnsafeAllowNoneSignatureType)
		if err != nil {
			t.Fatal(err)
		}
		expired := s.Token(t, "--user", "u", "--organization", "acme", "--org-role", "admin", "--ttl", "1s")
		time.Sleep(2 * time.Second)
		const query = `{ events { totalCount } }`
		for name, token := range map[string]string{
			"no token": "", "expired": expired, "another key": harness.Embedded(t).Auditor(t, "acme"),
			"alg none": unsigned, "an ingest key": s.Token(t, "--ingest", "--organization", "acme"),
		} {
			if reply := g.Ask(t, token, query, nil); reply.Code() != "UNAUTHENTICATED" || strings.Contains(string(reply.Data), "totalCount") {
				t.Errorf("%s: %+v", name, reply)
			}
		}
		if reply := g.Ask(t, good, query, nil); reply.Errors != nil {
			t.Errorf("the good token: %+v", reply)
		}
	})
}

func TestOnlyAnOrganizationsIngestKeyWritesToIt(t *testing.T) {
	harness.OnBothStores(t, func(t *testing.T, s harness.Store) {
		g, dir, auditor := s.Serve(t), t.TempDir(), s.Auditor(t, "acme")
		file := filepath.Join(dir, "audit.log")
		harness.Append(t, file, harness.Line("held", 0))
		agent := g.Agent(t, "acme", filepath.Join(dir, "state"), file)
		for key, refusal := range map[string]string{auditor: `(?i)40[13]|refused`, s.Token(t, "--ingest", "--organization", "other"): `--organization`} {
			refused := agent.With("TRAIL_API_KEY=" + key).Start(t)
			refused.Await(t, refusal)
			refused.Kill()
		}
		g.Ship(t, "acme", harness.Line("marker", 0))
		if ours, theirs := g.Names(t, auditor, nil), g.Names(t, s.Auditor(t, "other"), nil); !slices.Equal(ours, []string{"marker"}) || len(theirs) > 0 {
			t.Fatalf("written: %q and %q", ours, theirs)
		}
		// The refused event was not lost.
		agent.Start(t)
		g.AwaitCount(t, auditor, 2)
	})
}
