package verify

import (
	"math"
	"slices"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/geometry"
)

const (
	// mostPairs is ten times what the solver takes. Each of their rows is compared with every other.
	mostPairs = 1000
	// inlierRoom widens the bounds of a pair by a sixteenth, as the solver rounds when it lists its inliers.
	inlierRoom = 1 + 1.0/16
)

// subject returns the matches that the proof speaks of: the given ones, or differences of pairs of them.
func subject(matches []geometry.Match, p *proof.Proof) ([]geometry.Match, error) {
	if !p.Has(proof.PairsSection) {
		return matches, nil
	}
	pairs, err := p.Pairs()
	if err != nil {
		return nil, reject("%w", err)
	}
	if p.Scope != proof.ScopeRotation || len(pairs) > mostPairs {
		return nil, reject("it has %d pairs for the scope %q; a rotation may have up to %d", len(pairs), p.Scope, mostPairs)
	}
	if err := checkPairs(matches, pairs); err != nil {
		return nil, err
	}
	differences := make([]geometry.Match, len(pairs))
	for k, pair := range pairs {
		a, b := matches[pair[0]], matches[pair[1]]
		differences[k] = geometry.Match{Source: a.Source.Sub(b.Source), Target: a.Target.Sub(b.Target), Bound: a.Bound + b.Bound}
	}
	return differences, nil
}

// checkPairs checks that the pairs are a sample of what can be the inliers of one pose, in which no match
// outweighs the others.
func checkPairs(matches []geometry.Match, pairs [][2]int) error {
	var sides [2][]int
	for _, pair := range pairs {
		if pair[0] == pair[1] {
			return reject("it pairs row %d with itself", pair[0])
		}
		for side, row := range pair {
			if row >= len(matches) {
				return reject("its pairs name the row %d, which does not exist", row)
			}
			if slices.Contains(sides[side], row) {
				return reject("its pairs name the row %d twice on one side", row)
			}
			sides[side] = append(sides[side], row)
		}
	}
	if slices.Equal(pairs, [][2]int{{0, 1}, {1, 0}}) {
		return nil // what the solver saves if it finds no two inliers
	}
	rows := slices.Concat(sides[0], sides[1])
	for k, i := range rows {
		for _, j := range rows[:k] {
			a, b := matches[i], matches[j]
			if math.Abs(a.Source.Distance(b.Source)-a.Target.Distance(b.Target)) > inlierRoom*(a.Bound+b.Bound) {
				return reject("its pairs name the rows %d and %d, which are not inliers of one pose", j, i)
			}
		}
	}
	return nil
}
