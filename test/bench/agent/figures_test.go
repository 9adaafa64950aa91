//go:build benchmark && linux

package agent

import (
	"math"
	"slices"
)

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// ratio compares figures round by round, since a shared machine's speed drifts between rounds.
// It gives the geometric mean, and two standard errors.
func ratio(above, below []float64) (mean, margin float64) {
	var sum, squares float64
	for i := range above {
		logarithm := math.Log(above[i] / below[i])
		sum, squares = sum+logarithm, squares+logarithm*logarithm
	}
	n := float64(len(above))
	mean = math.Exp(sum / n)
	return mean, 2 * mean * math.Sqrt((squares-sum*sum/n)/(n-1)/n)
}
