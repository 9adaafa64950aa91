package normalise

import "trailkeep/internal/event/jsonscan"

// Leaves gives the values of the last Read's event. They last as long as its record.
func (n *Normaliser) Leaves() []jsonscan.Leaf { return n.scanner.Leaves }

// WarnWrapperNotUTF8 is for the caller that took the wrapper off.
const WarnWrapperNotUTF8 Warning = "the text around the event is not UTF-8, and some of its letters are lost: " +
	"set the input's encoding (such as windows-1252 or euc-kr). " +
	"With encoding set, a file that is read again from its start is stored twice"

// Warn adds to the warnings of the last Read.
func (n *Normaliser) Warn(w Warning) { n.warnings = append(n.warnings, w) }
