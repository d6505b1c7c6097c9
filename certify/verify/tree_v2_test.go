package verify_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
)

// The bytes of the second version that these tests use.
const surrogateLeaf, colouringLeaf, xInThree = 16, 24, 32 + 24 + 1

func joined(steps ...[]byte) change { return setBytes(proof.TreeSection, slices.Concat(steps...)...) }

func TestEachFaultOfASecondVersionTreeIsNamed(t *testing.T) {
	// The two matches are 1 apart in the source and 2 in the target, so they fit together only if their bounds are above 0.707.
	pair := func(bound float64) []geometry.Match {
		return []geometry.Match{{Bound: bound}, {Source: r3.Vector{X: 1}, Target: r3.Vector{X: 2}, Bound: bound}}
	}
	secondVersion := func(matches []geometry.Match) *proof.Proof {
		oneColour := slices.Repeat([]byte{colouringLeaf, 0, 0}, 4)
		return altered(t, bareTree(matches, proof.ScopePose, 1), set(proof.TreeVersionSection, 2), joined(oneColour))
	}
	matches, leaf := pair(0.707), []byte{colouringLeaf, 0, 0}
	p, rest := secondVersion(matches), slices.Repeat(leaf, 3)
	require.NoError(t, verify.Matches(t.Context(), matches, p))
	require.NoError(t, verify.Matches(t.Context(), matches, altered(t, p, joined([]byte{xInThree}, rest, rest))))
	requireRejections(t, matchesCheck(t, matches), p,
		because("not allowed", drop(proof.TreeVersionSection)),
		because("not known", set(proof.TreeVersionSection, 3)),
		because("not known", set(proof.TreeVersionSection, 2, 2)),
		because("too many colours", func(p *proof.Proof) { p.Bound = 1 + 1e-9 }),
		because("too many colours", joined([]byte{colouringLeaf, 0, 1}, rest)),
		because("too many colours", joined([]byte{colouringLeaf, 0}, slices.Repeat([]byte{0xff}, 9), []byte{1}, rest)),
		because("in a colouring", joined(rest, []byte{colouringLeaf, 0})),
		because("may cost less", joined([]byte{surrogateLeaf}, rest)),
		because("ends early", joined([]byte{xInThree}, leaf, leaf, rest)),
		because("not allowed", joined([]byte{32}, rest)),
		because("not allowed", joined([]byte{32 + 7, 0}, rest, rest)),
		because("not allowed", joined([]byte{65}, rest, leaf, leaf)),
		because("not allowed", joined(slices.Repeat([]byte{25}, 48), []byte{xInThree}, slices.Repeat(leaf, 54))),
		because("may cost less", joined([]byte{xInThree, 0}, leaf, leaf, rest)),
		because("may cost less", joined([]byte{xInThree}, leaf, []byte{0}, leaf, rest)),
		because("may cost less", joined([]byte{xInThree}, leaf, leaf, []byte{0}, rest)),
	)
	matches = pair(0.7072)
	require.Less(t, leastCost(matches, proof.ScopePose), 1.0)
	requireRejections(t, matchesCheck(t, matches), secondVersion(matches), because("may fit together"))
}

// A forger has the honest tree for matches with one clear optimum, and uses it for others that have a slightly better one
// elsewhere, from half a turn to a fraction of a bound away. Removals would give that away, so there are none.
func TestATreeForOtherMatchesHidesNoOptimum(t *testing.T) {
	set, err := synthetic.PoseMatches(synthetic.MatchOptions{Count: 24, Noise: 0.02, Seed: 3})
	require.NoError(t, err)
	for i := range set.Matches {
		set.Matches[i].Bound *= 0.4
	}
	honest := proveMatches(t, set.Matches, proof.ScopePose, certify.BranchAndBound)
	require.Empty(t, honest.Bytes[proof.RemovedSection])
	require.NoError(t, verify.Matches(t.Context(), set.Matches, honest))
	best, err := honest.Motion(proof.PoseSection)
	require.NoError(t, err)
	random := synthetic.NewRandom(1)
	for round := range quickOr(60, 1000) {
		matches := hideOptimum(random, set.Matches, best, 3/float64(int(1)<<(round%10)), honest.Bound)
		cost := geometry.TruncatedCost(matches, best)
		requireRejections(t, matchesCheck(t, matches), honest, because("a leaf of its tree",
			func(p *proof.Proof) { p.InputHash = proof.HashMatches(matches) },
			claim(proof.StatusUnknown, cost, honest.Bound)))
	}
}

// hideOptimum moves the targets to another motion, and shrinks their residuals just until that motion costs less than the bound.
func hideOptimum(random *rand.Rand, matches []geometry.Match, best geometry.Pose, angle, bound float64) []geometry.Match {
	hidden, moved := best.Mul(geometry.Pose{Rotation: geometry.RotationFromVector(synthetic.Direction(random).Mul(angle))}), slices.Clone(matches)
	for share := 1.0; ; share *= 0.999 {
		for i, m := range matches {
			moved[i].Target = hidden.Apply(m.Source).Add(m.Target.Sub(best.Apply(m.Source)).Mul(share))
		}
		if geometry.TruncatedCost(moved, hidden) < bound {
			return moved
		}
	}
}

// The bound asks for cliques of just the size of the true one, so none of its matches may be removed. The forger tries every number of
// parts, and screens whatever the checker lets pass.
func TestNoScreenRemovesAClique(t *testing.T) {
	const count, inliers = 24, 9
	for seed := range uint64(quickOr(3, 30)) {
		drawn, err := synthetic.PoseMatches(synthetic.MatchOptions{Count: count, Outliers: 1 - float64(inliers)/count, Noise: 0.001, Seed: seed})
		require.NoError(t, err)
		check, all := matchesCheck(t, drawn.Matches), synthetic.NewRandom(seed).Perm(count)
		p := altered(t, bareTree(drawn.Matches, proof.ScopePose, count-inliers+1), set(proof.TreeVersionSection, 2))
		for parts := 1; parts <= count; parts++ {
			// The tree is cut short, so a screen passes if that is what the checker then finds.
			screen := func(screened, removed []int) change {
				return func(p *proof.Proof) {
					p.Numbers[proof.PartsSection], p.Bytes[proof.TreeSection] = []float64{float64(parts)}, nil
					p.Bytes[proof.ScreenedSection], p.Bytes[proof.RemovedSection] = proof.EncodeRemoved(screened), proof.EncodeRemoved(removed)
				}
			}
			outlier := all[slices.IndexFunc(all, func(row int) bool { return !slices.Contains(drawn.Inliers, row) })]
			var screened []int
			for _, row := range all {
				if err := check(altered(t, p, screen(append(screened, row), []int{outlier}))); strings.Contains(err.Error(), "ends early") {
					screened = append(screened, row)
				}
			}
			require.True(t, parts >= inliers || len(screened) > 0, "%d parts", parts)
			for _, row := range drawn.Inliers {
				requireRejections(t, check, p, because("may be an inlier", screen(screened, []int{row})))
			}
		}
		one := setBytes(proof.RemovedSection, 0)
		requireRejections(t, check, p,
			because("number of parts", one, set(proof.PartsSection, 0)),
			because("number of parts", one, set(proof.PartsSection, 1.5)),
			because("number of parts", one, set(proof.PartsSection, count+1)),
			because("number of parts", one, set(proof.PartsSection)),
			because("malformed", one, set(proof.PartsSection, 2), setBytes(proof.ScreenedSection, 0x80)),
			because("malformed", one, set(proof.PartsSection, 2), setBytes(proof.ScreenedSection, 1, 1)),
			because("malformed", one, set(proof.PartsSection, 2), setBytes(proof.ScreenedSection, count)))
	}
}
