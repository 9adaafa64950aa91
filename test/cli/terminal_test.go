package cli

import (
	"io"
	"strings"
	"testing"

	"github.com/creack/pty"

	"trailkeep/test/harness"
)

// onTerminal runs a command on a pseudo-terminal, and gives every byte that reached it.
func onTerminal(t *testing.T, c harness.Command, columns uint16) (screen string, code int) {
	t.Helper()
	command := c.Cmd(t.Context(), t)
	terminal, err := pty.StartWithSize(command, &pty.Winsize{Rows: 50, Cols: columns})
	if err != nil {
		t.Fatal(err)
	}
	defer terminal.Close()
	output, _ := io.ReadAll(terminal) // Linux ends the output with EIO.
	_ = command.Wait()                // The exit code is read from ProcessState.
	return strings.ReplaceAll(string(output), "\r\n", "\n"), command.ProcessState.ExitCode()
}
