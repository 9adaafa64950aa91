//go:build benchmark && linux

package scale

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"trailkeep/test/harness"
)

type victoriaLogs struct {
	*exec.Cmd
	url, folder string
	client      http.Client
}

func (v *victoriaLogs) pid() int { return v.Process.Pid }

func startVictoriaLogs(t *testing.T, log *eventLog, into figures) *victoriaLogs {
	address := harness.FreeAddress(t)
	v := &victoriaLogs{url: "http://" + address, folder: t.TempDir()}
	v.client.Transport = &http.Transport{MaxIdleConnsPerHost: 16}
	v.Cmd = exec.CommandContext(t.Context(), "victoria-logs",
		"-httpListenAddr", address, "-storageDataPath", v.folder, "-retentionPeriod", "100d")
	if err := v.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = v.Wait() })
	harness.Eventually(t, func() error {
		_, err := v.post("/health", nil)
		return err
	})

	log.warm()
	began := time.Now()
	if err := v.ingest(log); err != nil {
		t.Fatal(err)
	}
	noteIngest(began, v.pid(), into)
	return v
}

// ingest sends as the agent does: four requests of 2 MiB at a time.
func (v *victoriaLogs) ingest(log *eventLog) error {
	file := must(os.Open(log.path))
	defer file.Close()
	var sending errgroup.Group
	sending.SetLimit(4)
	for in, more := bufio.NewReader(file), true; more; {
		body := make([]byte, 2<<20, 2<<20+64<<10)
		n, err := io.ReadFull(in, body)
		rest, _ := in.ReadBytes('\n')
		body, more = append(body[:n], rest...), err == nil
		sending.Go(func() error {
			_, err := v.post("/insert/jsonline?_time_field=eventTime&_msg_field=eventName", body)
			return err
		})
	}
	if err := sending.Wait(); err != nil {
		return err
	}
	_, err := v.post("/internal/force_flush", nil)
	return err
}

func (v *victoriaLogs) post(path string, body []byte) ([]byte, error) {
	response, err := v.client.Post(v.url+path, "application/stream+json", bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	reply, err := io.ReadAll(response.Body)
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s: %s: %s", path, response.Status, reply)
	}
	return reply, err
}

func (v *victoriaLogs) stop(t *testing.T) int64 {
	_ = v.Process.Signal(syscall.SIGTERM)
	_ = v.Wait()
	return bytesOf(t, v.folder, "")
}

// facetFields are those behind Trailkeep's five facets.
var facetFields = []string{"_msg", "eventSource", "recipientAccountId", "awsRegion", "sourceIPAddress"}

// ask sends all parts of a question at once.
func (v *victoriaLogs) ask(t *testing.T, q question, value string) (got answer) {
	type row struct {
		Time time.Time `json:"_time"`
		N    string
	}
	var asking errgroup.Group
	query := func(pipe, parameters string, take func(r row, n int)) {
		asking.Go(func() error {
			text := strings.ReplaceAll(q.logsQL, "VALUE", value) + pipe
			reply, err := v.post("/select/logsql/query?query="+url.QueryEscape(text)+parameters, nil)
			for line := range bytes.Lines(reply) {
				var r row
				if err := json.Unmarshal(line, &r); err != nil {
					return err
				}
				n, _ := strconv.Atoi(r.N)
				take(r, n)
			}
			return err
		})
	}

	got.days = map[string]int{}
	// With a limit it gives the newest, by a quicker way than a sort.
	query("", "&limit=50", func(r row, _ int) { got.page = append(got.page, r.Time) })
	if !q.pageOnly {
		query(" | stats count() n", "", func(_ row, n int) { got.count = n })
	}
	if q.console {
		query(" | stats by (_time:1d) count() n", "", func(r row, n int) { got.days[r.Time.Format(time.DateOnly)] = n })
		for i, field := range facetFields {
			pipe := fmt.Sprintf(" %s:* | stats by (%[1]s) count() n | sort by (n desc) limit 10", field)
			query(pipe, "", func(_ row, n int) { got.facets[i] = append(got.facets[i], n) })
		}
	}
	if err := asking.Wait(); err != nil {
		t.Fatal(err)
	}
	if q.pageOnly {
		got.count = len(got.page)
	}
	slices.SortFunc(got.page, func(a, b time.Time) int { return b.Compare(a) })
	return got
}
