package verify

import (
	"context"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/geometry"
)

// boundChecks has, for each kind of proof about matches, the check that no motion of the proof's scope costs
// less than its bound.
var boundChecks = map[proof.Kind]func(context.Context, []geometry.Match, *proof.Proof) error{
	proof.KindTree:         checkTree,
	proof.KindRotationDual: checkRotationDual,
}

// Matches re-checks a proof about a rotation or a pose. It returns nil if the proof was made for these matches,
// its motion has the stated cost, no motion of its scope costs less than its bound, and its status follows.
// That holds for a proof of any status. If ctx ends first, it returns the context's error.
//
// A proof with proof.PairsSection is about those differences of the matches, and not the matches themselves.
func Matches(ctx context.Context, matches []geometry.Match, p *proof.Proof) error {
	if err := geometry.CheckMatches(matches); err != nil {
		return err
	}
	if err := checkHeader(p, proof.HashMatches(matches), "other matches, or for another noise bound"); err != nil {
		return err
	}
	checkBound, ok := boundChecks[p.Kind]
	if !ok {
		return reject("its kind %q is not about matches", p.Kind)
	}
	if err := checkStatus(p); err != nil {
		return err
	}
	matches, err := subject(matches, p)
	if err != nil {
		return err
	}
	if err := checkCosts(matches, p); err != nil {
		return err
	}
	return checkBound(ctx, matches, p)
}
