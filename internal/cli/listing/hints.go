package listing

import (
	"fmt"
	"io"

	"trailkeep/internal/search/hint"
)

// PrintHints writes each hint, with its corrected query below it.
func PrintHints(out io.Writer, hints []hint.Hint) {
	for _, h := range hints {
		fmt.Fprintln(out, "Hint:", Inert(h.Message))
		if h.Query != "" {
			fmt.Fprintln(out, "  Try:", Inert(h.Query))
		}
	}
}
