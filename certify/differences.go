package certify

import (
	"context"
	"errors"
	"fmt"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/consensus"
)

// mostDifferences keeps the SDP for a pose's rotation small.
const mostDifferences = 100

// certifyDifferences certifies the rotation of a pose, and nothing more, on differences of its inliers, from
// which the translation drops out.
func (j *job) certifyDifferences(ctx context.Context, start consensus.Candidate) (Result, error) {
	if len(j.matches) < 2 {
		return Result{}, errors.New("the method sdp certifies a pose's rotation on differences of matches, and needs two matches or more")
	}
	support := consensus.NewSupport(j.matches, j.model, start.Pose)
	pairs, differences := pairUp(j.matches, support.Inliers)
	options := j.options
	options.Start, options.TimeLimit = &start.Pose, 0 // ctx has the limit
	turned, err := certifyMotion(ctx, differences, ScopeRotation, j.estimate, options)
	if err != nil {
		return Result{}, fmt.Errorf("the differences of the matches: %w", err)
	}
	// A rotation becomes the pose that leaves the centre of the inliers where it was.
	poseOf := func(r geometry.Rotation) consensus.Candidate {
		return consensus.Evaluate(j.matches, geometry.Pose{Rotation: r, Translation: start.Pose.Apply(support.Centre).Sub(r.Apply(support.Centre))})
	}
	answer := poseOf(turned.Pose.Rotation)
	if j.estimate != nil {
		answer = consensus.Evaluate(j.matches, *j.estimate)
	}
	result := Result{
		Pose: answer.Pose, Cost: answer.Cost, Inliers: geometry.Inliers(j.matches, answer.Pose),
		Certificate: turned.Certificate, Proof: turned.Proof,
	}
	result.Certificate.Assumption = fmt.Sprintf("the cost is that of %d differences of inliers; nothing is proved of the whole pose", len(differences))
	if turned.Better != nil {
		result.Better = newAlternative(poseOf(turned.Better.Pose.Rotation), answer.Pose, support.Centre)
	}
	j.nameRival(&result, finding{best: start, support: support})
	if result.Proof != nil {
		result.Proof.Numbers[proof.PairsSection] = proof.EncodePairs(pairs)
		bindToMatches(result.Proof, j.matches)
	}
	return result, nil
}

// pairUp returns differences of the given rows, and the two rows of each. Rows that are far apart in the list
// are paired, as neighbours in a file are often neighbours in space.
func pairUp(matches []geometry.Match, rows []int) (pairs [][2]int, differences []geometry.Match) {
	if len(rows) < 2 {
		rows = []int{0, 1}
	}
	// A step of exactly half the rows would give each pair twice.
	step, count := max((len(rows)-1)/2, 1), min(len(rows), mostDifferences)
	for k := range count {
		place := k * len(rows) / count
		first, second := rows[place], rows[(place+step)%len(rows)]
		a, b := matches[first], matches[second]
		pairs = append(pairs, [2]int{first, second})
		differences = append(differences, geometry.Match{Source: a.Source.Sub(b.Source), Target: a.Target.Sub(b.Target), Bound: a.Bound + b.Bound})
	}
	return pairs, differences
}
