//go:build unix

package inputs

import (
	"bytes"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"trailkeep/test/harness"
)

func piped(t *testing.T, command harness.Command, from io.Reader) (*exec.Cmd, *bytes.Buffer) {
	process, output := command.Cmd(t.Context(), t), new(bytes.Buffer)
	process.Stdin, process.Stdout, process.Stderr = from, output, output
	must(t, process.Start())
	return process, output
}

func agentFor(t *testing.T, s harness.Store, url string, args ...string) harness.Command {
	return harness.Agent(append([]string{"--url", url}, args...)...).With("TRAIL_API_KEY=" + s.Token(t, "--ingest"))
}

func TestStandardInputIsReadToItsEnd(t *testing.T) {
	harness.OnBothStores(t, func(t *testing.T, s harness.Store) {
		g := s.Serve(t)
		lines, names := numbered("e", 3000, time.Hour)
		text := joined(lines) + `{"event_name":"undated"}`
		// Piped in again, only the event with no time and no ID is a new one.
		for _, again := range []string{text, gzipped(text)} {
			process, output := piped(t, agentFor(t, s, g.URL, "-"), strings.NewReader(again))
			if err := process.Wait(); err != nil {
				t.Fatalf("%v: %s", err, output)
			}
		}
		awaitExactly(t, g, names, []string{"undated", "undated"})
	})
}

func TestAWriterWaitsWhileTheStoreIsDown(t *testing.T) {
	s, address := harness.Embedded(t), harness.FreeAddress(t)
	reader, writer, err := os.Pipe()
	must(t, err)
	process, output := piped(t, agentFor(t, s, "http://"+address, "-"), reader)
	lines, names := numbered("e", 5000, time.Hour, "pad", strings.Repeat("x", 1000))
	text := joined(lines)
	must(t, writer.SetWriteDeadline(time.Now().Add(time.Second)))
	taken, err := writer.WriteString(text)
	if !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Fatalf("the agent took %d bytes with no store: %v", taken, err)
	}

	g := s.Serve(t, "--listen", address)
	must(t, writer.SetWriteDeadline(time.Time{}))
	_, err = writer.WriteString(text[taken:])
	must(t, err)
	// The last line is shipped although the pipe stays open.
	awaitExactly(t, g, names)
	_, err = writer.WriteString(harness.Line("last", 0))
	must(t, errors.Join(err, process.Process.Signal(syscall.SIGTERM)))
	if err := process.Wait(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	awaitExactly(t, g, names, []string{"last"})
}

func TestANamedPipeOutlastsItsWriters(t *testing.T) {
	s, dir := harness.Embedded(t), t.TempDir()
	g, fifo := s.Serve(t), filepath.Join(dir, "events.pipe")
	must(t, syscall.Mkfifo(fifo, 0o600))
	file := write(t, filepath.Join(dir, "beside.log"), harness.Line("file", 0)+"\n")
	agent := g.Agent(t, "default", filepath.Join(dir, "state"), fifo, file).Start(t)
	same := harness.Line("same", 0) + "\n"
	want := []string{"file"}
	for _, text := range []string{same, gzipped(same), same} {
		write(t, fifo, text)
		want = append(want, "same")
		awaitExactly(t, g, want)
	}
	if code := agent.Stop(t); code != 0 {
		t.Errorf("exit %d: %s", code, agent.Output())
	}

	once := agentFor(t, s, g.URL, "--once", fifo).Start(t)
	write(t, fifo, harness.Line("once", 0))
	if code := once.Wait(t); code != 0 {
		t.Errorf("exit %d: %s", code, once.Output())
	}
	awaitExactly(t, g, want, []string{"once"})
}

func TestAPipesLossIsNamed(t *testing.T) {
	g := harness.Embedded(t).Serve(t)
	for words, c := range map[string]struct {
		command harness.Command
		text    string
	}{
		"must be sent again: 1; gave up": {agentFor(t, harness.Embedded(t), g.URL, "-"), harness.Line("e", 0)},
		"standard input: the file is":    {agentFor(t, g.Store, g.URL, "-"), "\xfd7zXZ\x00"},
	} {
		process, output := piped(t, c.command, strings.NewReader(c.text))
		if err := process.Wait(); err == nil || !strings.Contains(output.String(), words) {
			t.Errorf("want %q: %v, %s", words, err, output)
		}
	}
	process, output := piped(t, harness.Agent("--dry-run", "-"), strings.NewReader(harness.Line("shown", 0)))
	if err := process.Wait(); err != nil || !strings.Contains(output.String(), `"name":"shown"`) {
		t.Errorf("%v: %s", err, output)
	}
}
