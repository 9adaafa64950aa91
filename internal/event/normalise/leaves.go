package normalise

import "trailkeep/internal/event/jsonscan"

// Leaves gives the values of the last Read's event. They last as long as its record.
func (n *Normaliser) Leaves() []jsonscan.Leaf { return n.scanner.Leaves }
