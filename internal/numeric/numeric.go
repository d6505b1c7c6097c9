// Package numeric holds the definitions that the solvers must agree on. The checker, certify/verify, keeps its
// own, so that a mistake here cannot pass it.
package numeric

import "math"

// Roundoff is the unit roundoff of float64: the largest relative error of one rounding.
const Roundoff = 0x1p-53

// RelativeGap is the STRIDE paper's relative suboptimality, |a - b| / (1 + |a| + |b|).
// It is NaN unless both are finite.
func RelativeGap(a, b float64) float64 { return math.Abs(a-b) / (1 + math.Abs(a) + math.Abs(b)) }
