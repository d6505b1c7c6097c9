package verify_test

import (
	"slices"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/geometry"
)

func setBytes(name string, data ...byte) change {
	return func(p *proof.Proof) { p.Bytes[name] = data }
}

// bareTree is a proof of the first version about the identity, in the matches' own frame.
func bareTree(matches []geometry.Match, scope string, bound float64) *proof.Proof {
	p := bareProof(matches, scope, identity)
	p.Kind, p.Status, p.Cost, p.Bound = proof.KindTree, proof.StatusUnknown, geometry.TruncatedCost(matches, identity), bound
	p.Numbers[proof.SourceFrameSection], p.Numbers[proof.TargetFrameSection] = []float64{0, 0, 0, 1, 0, 0, 0}, []float64{0, 0, 0, 1, 0, 0, 0}
	p.Numbers[proof.ReachSection], p.Bytes = []float64{8}, map[string][]byte{proof.TreeSection: {0, 0, 0, 0}}
	return p
}

func TestEachFaultOfATreeIsNamed(t *testing.T) {
	matches := twoGroups(1, r3.Vector{})
	p := bareTree(matches, proof.ScopePose, 0)
	require.NoError(t, verify.Matches(t.Context(), matches, p))
	tree := func(steps ...byte) change { return setBytes(proof.TreeSection, steps...) }
	scope := func(scope string) change { return func(p *proof.Proof) { p.Scope = scope } }
	bound := func(bound float64) change { return func(p *proof.Proof) { p.Bound = bound } }
	requireRejections(t, matchesCheck(t, matches), p,
		because("not between", bound(9)),
		because("not between", bound(-1)),
		because("may cost less", bound(1)),
		because("may cost less", bound(1), tree(8, 8, 8, 8)),
		because("is malformed", setBytes(proof.RemovedSection, 0x80)),
		because("is malformed", setBytes(proof.RemovedSection, 8)),
		because("is malformed", setBytes(proof.RemovedSection, 7, 7)),
		because("may be an inlier", bound(4), setBytes(proof.RemovedSection, 0)),
		because("only a proof about a pose", scope(proof.ScopeRotation), setBytes(proof.RemovedSection, 7)),
		because("no section", drop(proof.SourceFrameSection)),
		because("no frame", set(proof.TargetFrameSection, 0, 0, 0, 2, 0, 0, 0)),
		because("no frame", set(proof.TargetFrameSection, 0, 0, 0, 1, 1e33, 0, 0)),
		because("no frame", scope(proof.ScopeRotation), set(proof.TargetFrameSection, 0, 0, 0, 1, 1, 0, 0)),
		because("no frame", scope(proof.ScopeYawPose), set(proof.SourceFrameSection, 1, 0, 0, 1, 0, 0, 0)),
		because("no section", drop(proof.ReachSection)),
		because("power of two", set(proof.ReachSection, 7)),
		because("power of two", set(proof.ReachSection, 0x1p200)),
		because("beyond its reach", set(proof.ReachSection, 2)),
		because("ends early", tree(0, 0, 0)),
		because("goes on", tree(0, 0, 0, 0, 0)),
		because("not allowed", tree(16, 0, 0, 0, 0, 0)),
		because("not allowed", scope(proof.ScopeRotation), tree(4, 0, 0, 0, 0, 0)),
		because("not allowed", scope(proof.ScopeYawPose), tree(1, 0, 0, 0)),
		because("not allowed", tree(slices.Concat(slices.Repeat([]byte{1}, 60), make([]byte, 64))...)),
		because("does not exist", tree(7, 8, 0, 0, 0, 0, 0)),
		because("does not exist", tree(7)),
		because("ends early", tree(7, 0, 7, 0, 0, 16, 0, 0, 0, 0, 0, 0)),
		because("ends early", tree(7, 0, 7, 0, 0, 7)),
		because("too deep", scope(proof.ScopeRotation), tree(slices.Concat([]byte{7, 0, 0}, slices.Repeat([]byte{7, 0, 4, 0, 0}, 4100), make([]byte, 4))...)),
	)
}

func TestRemovalsAreLimitedToWhatFitsInMemory(t *testing.T) {
	matches := slices.Repeat([]geometry.Match{{Bound: 1}}, 1<<15+1)
	requireRejections(t, matchesCheck(t, matches), bareTree(matches, proof.ScopePose, 0), because("at most", setBytes(proof.RemovedSection, 0)))
}

// A search may branch on a match that the check has settled, and then make one subtree for a cost that the match
// does not have.
func TestABranchOnASettledMatchNeedsOnlyOneSubtree(t *testing.T) {
	matches := append(twoGroups(1, r3.Vector{}), geometry.Match{Target: r3.Vector{X: 9}, Bound: 1})
	p := bareTree(matches, proof.ScopeRotation, 0.5)
	const settled, impossible = 8, 4 // a rotation has no translation to halve
	for _, steps := range [][]byte{{7, settled, 0, impossible, 0, 0}, {7, settled, impossible, 0, 0, 0}} {
		require.NoError(t, verify.Matches(t.Context(), matches, altered(t, p, setBytes(proof.TreeSection, append(steps, 0, 0, 0)...))))
	}
	requireRejections(t, matchesCheck(t, matches), p,
		because("may cost less", claim(proof.StatusUnknown, p.Cost, 6), setBytes(proof.TreeSection, 7, settled, 0, 0, 0, 0, 0)))
}

// Each subtree in turn is replaced by a leaf, which is how a forger would hide the optimum.
func TestNoPrunedTreeHidesTheOptimum(t *testing.T) {
	matches := twoGroups(4, r3.Vector{})
	p := proveMatches(t, matches, proof.ScopeRotation, certify.BranchAndBound)
	steps, falseBound := p.Bytes[proof.TreeSection], leastCost(matches, proof.ScopeRotation)+1e-9
	require.Greater(t, len(steps), 20)
	for from := range steps {
		for to := from + 1; to <= min(from+quickOr(9, 99), len(steps)); to += 2 {
			pruned := slices.Concat(steps[:from], []byte{0}, steps[to:])
			requireRejections(t, matchesCheck(t, matches), p, because("", claim(proof.StatusUnknown, p.Cost, falseBound), setBytes(proof.TreeSection, pruned...)))
		}
	}
}
