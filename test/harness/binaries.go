// Package harness runs the built programs as a user would.
package harness

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

// Root is the top of the checkout.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..")
}

// Sample gives the path of a public sample, and skips the test where the samples are absent.
func Sample(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(Root(), "..", "shared", "samples", name)
	if _, err := os.Stat(path); err != nil {
		t.Skipf("the public samples are not beside the checkout: %v", err)
	}
	return path
}

var builds sync.Map

// Binary builds trail or trail-agent into bin/, once a test process, and gives its path.
func Binary(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(Root(), "bin", name)
	build, _ := builds.LoadOrStore(name, sync.OnceValue(func() error {
		command := exec.Command("go", "build", "-ldflags=-s -w", "-o", path, "./cmd/"+name)
		command.Dir = Root()
		if output, err := command.CombinedOutput(); err != nil {
			return fmt.Errorf("build %s: %w\n%s", name, err, output)
		}
		return nil
	}))
	if err := build.(func() error)(); err != nil {
		t.Fatal(err)
	}
	return path
}

// Command is one run of trail or trail-agent.
type Command struct {
	Name string
	// Folder, if it is set, holds the programs of another release, which are run in place of this checkout's.
	Folder string
	Args   []string
	// Env adds to the test's environment, from which all TRAIL_ variables are taken out.
	Env []string
	Dir string
}

// Trail is a run of trail.
func Trail(args ...string) Command { return Command{Name: "trail", Args: args} }

// Agent is a run of trail-agent.
func Agent(args ...string) Command { return Command{Name: "trail-agent", Args: args} }

// With adds variables of the form NAME=value.
func (c Command) With(env ...string) Command {
	c.Env = slices.Concat(c.Env, env)
	return c
}

// From runs the program in a folder. The empty folder stands for this checkout.
func (c Command) From(folder string) Command {
	c.Folder = folder
	return c
}

// Cmd gives the command, ready to be started.
func (c Command) Cmd(ctx context.Context, t testing.TB) *exec.Cmd {
	t.Helper()
	program := filepath.Join(c.Folder, c.Name)
	if c.Folder == "" {
		program = Binary(t, c.Name)
	}
	command := exec.CommandContext(ctx, program, c.Args...)
	for _, variable := range os.Environ() {
		if !strings.HasPrefix(variable, "TRAIL_") {
			command.Env = append(command.Env, variable)
		}
	}
	command.Env = append(command.Env, c.Env...)
	command.Dir = c.Dir
	return command
}

// Result is what a finished command left.
type Result struct {
	Stdout, Stderr string
	Code           int
}

const longestRun = 10 * time.Minute

// Run waits for the command, whatever its exit code.
func (c Command) Run(t testing.TB) Result {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), longestRun)
	defer cancel()
	var stdout, stderr bytes.Buffer
	command := c.Cmd(ctx, t)
	command.Stdout, command.Stderr = &stdout, &stderr
	err := command.Run()
	if command.ProcessState == nil || ctx.Err() != nil {
		t.Fatalf("%s %q: %v\n%s", c.Name, c.Args, err, &stderr)
	}
	return Result{Stdout: stdout.String(), Stderr: stderr.String(), Code: command.ProcessState.ExitCode()}
}

// Succeed is Run for a command that must exit with 0.
func (c Command) Succeed(t testing.TB) Result {
	t.Helper()
	result := c.Run(t)
	if result.Code != 0 {
		t.Fatalf("%s %q exited with %d\n%s%s", c.Name, c.Args, result.Code, result.Stdout, result.Stderr)
	}
	return result
}
