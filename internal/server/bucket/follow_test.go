package bucket

import (
	"flag"
	"fmt"
	"html"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"

	"trailkeep/internal/auth/access"
	"trailkeep/internal/base/s3conn"
	"trailkeep/internal/event"
	"trailkeep/internal/input"
	"trailkeep/internal/store"
	"trailkeep/internal/store/embedded"
)

var oldObjects = flag.Int("old-objects", 40_000, "how many the bucket holds before it is followed")

// fakeServer counts requests and injects faults. test/inputs has the tests against a whole S3 server.
type fakeServer struct {
	mutex sync.Mutex
	keys  []string
	// bodies lacks the objects that are empty, and so are only listed.
	bodies   map[string]string
	lists    int
	reads    map[string]int
	failRead func(key string) (status int, code string)
}

func (s *fakeServer) put(key, body string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if i, found := slices.BinarySearch(s.keys, key); !found {
		s.keys = slices.Insert(s.keys, i, key)
	}
	s.bodies[key] = body
}

func (s *fakeServer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if key := strings.TrimPrefix(r.URL.Path, "/logs/"); key != "" {
		s.reads[key]++
		w.Header().Set("Last-Modified", time.Now().UTC().Format(http.TimeFormat))
		status, code := s.failRead(key)
		if code == "cut" {
			w.Header().Set("Content-Length", strconv.Itoa(len(s.bodies[key])))
			fmt.Fprint(w, s.bodies[key][:10])
		} else if status != 0 {
			w.WriteHeader(status)
			fmt.Fprintf(w, "<Error><Code>%s</Code></Error>", code)
		} else {
			fmt.Fprint(w, s.bodies[key])
		}
		return
	}
	s.lists++
	query := r.URL.Query()
	most, _ := strconv.Atoi(query.Get("max-keys"))
	first, _ := slices.BinarySearch(s.keys, max(query.Get("start-after"), query.Get("continuation-token"))+"\x00")
	page := s.keys[first:min(first+most, len(s.keys))]
	fmt.Fprint(w, "<ListBucketResult>")
	if first+most < len(s.keys) {
		fmt.Fprintf(w, "<IsTruncated>true</IsTruncated><NextContinuationToken>%s</NextContinuationToken>", page[len(page)-1])
	}
	for _, key := range page {
		size := len(s.bodies[key])
		fmt.Fprintf(w, "<Contents><Key>%s</Key><Size>%d</Size><ETag>%[2]d</ETag></Contents>", html.EscapeString(key), size)
	}
	fmt.Fprint(w, "</ListBucketResult>")
}

type rig struct {
	*testing.T
	*fakeServer
	store *store.Store
	// restart gives a new follower on the same state.
	restart func()
	f       *follower
}

func (r *rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func newRig(t *testing.T, keys []string) *rig {
	slices.Sort(keys)
	r := &rig{T: t, fakeServer: &fakeServer{keys: keys, bodies: map[string]string{}, reads: map[string]int{}}}
	r.failRead = func(string) (int, string) { return 0, "" }
	server := httptest.NewServer(r.fakeServer)
	t.Cleanup(server.Close)
	t.Setenv("AWS_ACCESS_KEY_ID", "id")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "secret")
	b, err := Open("s3://logs", s3conn.Options{Endpoint: server.URL, Region: "here"})
	r.must(err)
	backend, err := embedded.Open(t.TempDir())
	r.must(err)
	t.Cleanup(func() { _ = backend.Close() })
	r.store = store.New(backend)
	options := FollowOptions{
		Common: input.Options{Source: "test"}, Store: r.store, StateDir: t.TempDir(), Logger: hclog.NewNullLogger(),
		Retention: func() time.Duration { return 90 * event.Day },
	}
	r.restart = func() {
		r.f, err = b.newFollower(t.Context(), options)
		r.must(err)
	}
	r.restart()
	return r
}

func (r *rig) putEvent(key string) { r.put(key, `{"event_name":"`+key+`"}`) }

// poll gives the number of listings.
func (r *rig) poll() int {
	r.Helper()
	r.lists = 0
	r.must(r.f.poll(r.Context()))
	return r.lists
}

// stored gives the names of the events, and the texts of the rejected records.
func (r *rig) stored() (all []string) {
	records, _, err := r.store.Arrivals(r.Context(), access.Custodian(), nil, 100_000)
	r.must(err)
	for _, record := range records {
		if record.Event != nil {
			all = append(all, record.Event.Name)
		} else {
			all = append(all, record.Rejected.Text)
		}
	}
	slices.Sort(all)
	return all
}

func trailKey(region, day, number int) string {
	date := time.Date(2020, 1, 1+day, 0, 0, 0, 0, time.UTC).Format("2006/01/02")
	return fmt.Sprintf("AWSLogs/120210101123/CloudTrail/region-%d/%s/%06d.json", region, date, number)
}

func TestAPollListsLittleOfALargeBucketAndMissesNothing(t *testing.T) {
	const regions, perDay = 4, 100
	days := *oldObjects / regions / perDay
	var keys []string
	for i := range *oldObjects {
		keys = append(keys, trailKey(i%regions, i/regions/perDay, i))
	}
	r := newRig(t, keys)
	all := r.poll()
	r.restart()
	for region := range regions {
		r.putEvent(trailKey(region, days, 0))
	}
	lists := r.poll()
	if lists > regions+2+all/quietShare || len(r.stored()) != regions {
		t.Fatalf("a poll took %d of %d listings, and found %q", lists, all, r.stored())
	}

	r.putEvent(trailKey(1, days/2, 999_999))
	r.putEvent("AWSLogs/000/new-account.json")
	polls := 0
	for ; len(r.stored()) < regions+2; polls++ {
		if polls > all {
			t.Fatalf("the late objects were not found: %q", r.stored())
		}
		r.poll()
	}
	t.Logf("%d objects: %d listings at first, then %d a poll; %d polls to find two in old places", *oldObjects, all, lists, polls)
	if most := slices.Max(slices.Collect(maps.Values(r.reads))); most != 1 {
		t.Errorf("an object was read %d times", most)
	}
}

func TestEachObjectIsStoredOnceWhateverHappens(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	r := newRig(t, nil)
	var want []string
	for round := range 30 {
		for range 150 {
			r.put(fmt.Sprintf("%x/filler", random.Uint64()), "")
		}
		for range 10 {
			want = append(want, fmt.Sprintf("%x/%d", random.Uint64(), round))
			r.putEvent(want[len(want)-1])
		}
		faults := random.IntN(3)
		r.failRead = func(string) (int, string) {
			if random.IntN(3) >= faults {
				return 0, ""
			}
			return http.StatusForbidden, []string{"cut", "AccessDenied"}[random.IntN(2)]
		}
		_ = r.f.poll(t.Context())
		if random.IntN(3) == 0 {
			r.restart()
		}
	}
	r.failRead = func(string) (int, string) { return 0, "" }
	r.restart()
	for range r.f.ranges.all {
		r.poll()
	}
	slices.Sort(want)
	if got := r.stored(); !slices.Equal(got, want) {
		t.Errorf("%d stored of %d", len(got), len(want))
	}

	// Once a lifecycle rule has emptied the bucket, the state shrinks too.
	r.keys = nil
	for range len(r.f.ranges.all) {
		r.poll()
	}
	r.restart()
	if len(r.f.ranges.all) != 1 {
		t.Errorf("%d ranges are left", len(r.f.ranges.all))
	}
}

func TestOddObjects(t *testing.T) {
	r := newRig(t, nil)
	r.put("a-damaged", "\x1f\x8b\x08 is no gzip")
	r.putEvent("b-frozen")
	r.putEvent("c-grows")
	r.putEvent("archive/_trailkeep/manifests/000000000001.jsonl")
	r.putEvent("archive/acme/trail/rejected/2026/01/01/000000000001-0123456789abcdef.jsonl.gz")
	r.failRead = func(key string) (int, string) {
		if key == "b-frozen" {
			return http.StatusForbidden, "InvalidObjectState"
		}
		return 0, ""
	}
	r.poll()
	r.f.ranges.all[0].retry.at = time.Now().Add(time.Hour)
	r.poll()
	if fmt.Sprint(r.reads) != "map[a-damaged:1 b-frozen:1 c-grows:1]" {
		t.Errorf("reads: %v", r.reads)
	}

	r.put("c-grows", r.bodies["c-grows"]+`{"event_name":"more"}`)
	r.failRead = func(string) (int, string) { return 0, "" }
	r.f.ranges.all[0].retry.at = time.Now()
	r.poll()
	if got := strings.Join(r.stored(), "|"); got != `b-frozen|c-grows|more|object "s3://logs/a-damaged" with the ETag "14"` {
		t.Errorf("stored: %s", got)
	}
}

func TestSeriesOf(t *testing.T) {
	for key, want := range map[string]string{
		"AWSLogs/202101011234/CloudTrail/eu-west-1/2026/12/20/x.json.gz": "AWSLogs/202101011234/CloudTrail/eu-west-1",
		"trail/project_event/2026/12/20/a":                               "trail/project_event",
		"app/year=2026/month=12/day=20/a":                                "app/year",
		"app/web-20261220T10.log":                                        "app/web",
		"app/no-date":                                                    "app/",
	} {
		if got := seriesOf(key); got != want {
			t.Errorf("%s: %s", key, got)
		}
	}
}
