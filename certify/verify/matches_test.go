package verify_test

import (
	"context"
	"math"
	"math/big"
	"slices"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
)

var (
	identity = geometry.Pose{Rotation: geometry.IdentityRotation()}
	halfTurn = geometry.Pose{Rotation: geometry.Rotation{{-1, 0, 0}, {0, -1, 0}, {0, 0, 1}}}
)

// twoGroups returns five matches of a turn about z, and then three of another.
func twoGroups(seed uint64, shift r3.Vector) []geometry.Match {
	random := synthetic.NewRandom(seed)
	var matches []geometry.Match
	for i := range 8 {
		pose := geometry.Pose{Rotation: geometry.RotationFromVector(r3.Vector{Z: 0.7 + 2*float64(i/5)}), Translation: shift}
		source := synthetic.Direction(random).Mul(1 + random.Float64())
		matches = append(matches, geometry.Match{Source: source, Target: pose.Apply(source).Add(synthetic.Direction(random).Mul(0.04)), Bound: 0.1})
	}
	return matches
}

func fit(matches []geometry.Match, scope string, rows uint) geometry.Pose {
	weights := make([]float64, len(matches))
	for i := range weights {
		weights[i] = float64(rows >> i & 1)
	}
	switch scope {
	case proof.ScopeRotation:
		return geometry.Pose{Rotation: geometry.FitRotation(matches, weights)}
	case proof.ScopeYawPose:
		return geometry.FitYawPose(matches, weights)
	}
	return geometry.FitPose(matches, weights)
}

// leastCost fits every set of inliers.
func leastCost(matches []geometry.Match, scope string) float64 {
	least := math.Inf(1)
	for rows := range uint(1) << len(matches) {
		least = min(least, geometry.TruncatedCost(matches, fit(matches, scope, rows)))
	}
	return least
}

func proveMatches(t *testing.T, matches []geometry.Match, scope string, method certify.Method) *proof.Proof {
	t.Helper()
	solve := certify.Pose
	if scope == proof.ScopeRotation {
		solve = certify.Rotation
	}
	result, err := solve(t.Context(), matches, certify.Options{Method: method, YawOnly: scope == proof.ScopeYawPose, KeepProof: true})
	require.NoError(t, err)
	return result.Proof
}

func matchesCheck(t *testing.T, matches []geometry.Match) func(*proof.Proof) error {
	return func(p *proof.Proof) error { return verify.Matches(t.Context(), matches, p) }
}

func setMotion(name string, pose geometry.Pose) change { return set(name, proof.EncodeMotion(pose)...) }

func setPairs(pairs ...[2]int) change { return set(proof.PairsSection, proof.EncodePairs(pairs)...) }

// bareProof claims that a motion is optimal at the cost 0, which needs no evidence for its bound.
func bareProof(matches []geometry.Match, scope string, pose geometry.Pose) *proof.Proof {
	return &proof.Proof{
		Kind: proof.KindRotationDual, Scope: scope, InputHash: proof.HashMatches(matches), Status: proof.StatusOptimal, Tolerance: 1e-8,
		Numbers: map[string][]float64{proof.PoseSection: proof.EncodeMotion(pose)},
	}
}

// requireTrueOfMatches compares every claim of a proof with enumeration.
func requireTrueOfMatches(t *testing.T, matches []geometry.Match, p *proof.Proof, what string) {
	t.Helper()
	const rounding = 1e-11
	if pairs, err := p.Pairs(); err == nil {
		var differences []geometry.Match
		for _, pair := range pairs {
			a, b := matches[pair[0]], matches[pair[1]]
			differences = append(differences, geometry.Match{Source: a.Source.Sub(b.Source), Target: a.Target.Sub(b.Target), Bound: a.Bound + b.Bound})
		}
		matches = differences
	}
	costOf := func(section string) float64 {
		pose, err := p.Motion(section)
		require.NoError(t, err, what)
		pose.Rotation = geometry.NearestRotation(pose.Rotation)
		return geometry.TruncatedCost(matches, pose)
	}
	least, cost := leastCost(matches, p.Scope), costOf(proof.PoseSection)
	require.LessOrEqual(t, p.Bound, least+rounding, what)
	require.InDelta(t, cost, p.Cost, rounding, what)
	require.GreaterOrEqual(t, cost, least-rounding, "%s: the motion is not of the scope", what)
	switch p.Status {
	case proof.StatusOptimal:
		require.LessOrEqual(t, relativeGap(cost, least), p.Tolerance, what)
	case proof.StatusSuboptimal:
		require.Less(t, costOf(proof.BetterSection), cost, what)
	default:
		require.Equal(t, proof.StatusUnknown, p.Status, what)
	}
}

func TestForgedProofsAboutMatchesAgreeWithEnumeration(t *testing.T) {
	for _, c := range []struct {
		scope  string
		method certify.Method
		shift  float64
	}{
		{proof.ScopeRotation, certify.BranchAndBound, 0.06}, // a pose costs less, so a wider scope is a lie
		{proof.ScopeRotation, certify.SDP, 0.06},
		{proof.ScopeYawPose, certify.BranchAndBound, 1},
		{proof.ScopePose, certify.BranchAndBound, 1},
		{proof.ScopePose, certify.SDP, 1},
	} {
		for seed := range uint64(quickOr(1, 4)) {
			matches := twoGroups(seed, r3.Vector{X: c.shift})
			p := proveMatches(t, matches, c.scope, c.method)
			second := fit(matches, p.Scope, 0b11100000)
			worse := geometry.TruncatedCost(matches, second)
			lies := []change{
				claim(proof.StatusOptimal, p.Cost, p.Cost+1e-9),
				func(p *proof.Proof) {
					setMotion(proof.PoseSection, second)(p)
					claim(proof.StatusOptimal, worse, worse-1e-8)(p)
				},
				func(p *proof.Proof) { setMotion(proof.BetterSection, second)(p); p.Status = proof.StatusSuboptimal },
			}
			forgeAll(t, matchesCheck(t, matches), p, lies, func(forged *proof.Proof, what string) { requireTrueOfMatches(t, matches, forged, what) })
		}
	}
}

func TestEachFaultOfAProofAboutMatchesIsNamed(t *testing.T) {
	matches := twoGroups(1, r3.Vector{})
	p := proveMatches(t, matches, proof.ScopeRotation, certify.SDP)
	mirror := geometry.Pose{Rotation: geometry.Rotation{{1, 0, 0}, {0, 1, 0}, {0, 0, -1}}}
	tilted := geometry.Pose{Rotation: geometry.Rotation{{1, 0, 1e-15}, {0, 1, 0}, {0, 0, 1}}}
	scope := func(scope string) change { return func(p *proof.Proof) { p.Scope = scope } }
	suboptimal := claim(proof.StatusSuboptimal, p.Cost, p.Bound)
	requireRejections(t, matchesCheck(t, matches), p,
		because("other matches", func(p *proof.Proof) { p.InputHash = "" }),
		because("not about matches", func(p *proof.Proof) { p.Kind = proof.KindSTLS }),
		because("out of range", func(p *proof.Proof) { p.Tolerance = 1 }),
		because("out of range", claim(proof.StatusUnknown, p.Cost, math.Inf(-1))),
		because("unknown status", claim("best", p.Cost, p.Bound)),
		because("above its tolerance", claim(proof.StatusOptimal, p.Cost, 0)),
		because("above its tolerance", claim(proof.StatusOptimal, math.MaxFloat64, math.MaxFloat64/2)),
		because("its motion costs", claim(proof.StatusUnknown, p.Cost-1e-9, 0)),
		because(`no section "pose"`, drop(proof.PoseSection)),
		because("no motion", setMotion(proof.PoseSection, mirror)),
		because("no motion", setMotion(proof.PoseSection, tilted), scope(proof.ScopeYawPose)),
		because("no motion", scope(proof.ScopeSTLS)),
		because(`no section "better"`, suboptimal),
		because("does not beat", suboptimal, setMotion(proof.BetterSection, identity)),
		because("not the scope", scope(proof.ScopePose)),
		because(`no section "multipliers"`, drop(proof.MultipliersSection)),
		because("do not prove", claim(proof.StatusOptimal, p.Cost, p.Cost+1e-10)),
		because("not pairs", set(proof.PairsSection, 1)),
		because("no index", set(proof.PairsSection, 0, 0.5)),
		because("a rotation may have", setPairs([2]int{0, 1}), scope(proof.ScopePose)),
		because("a rotation may have", setPairs(slices.Repeat([][2]int{{0, 1}}, 1001)...)),
		because("with itself", setPairs([2]int{0, 0})),
		because("does not exist", setPairs([2]int{0, 8})),
		because("twice", setPairs([2]int{0, 1}, [2]int{0, 2})),
		because("not inliers of one pose", setPairs([2]int{0, 1}, [2]int{2, 3}, [2]int{5, 6})),
	)
}

func TestTinyBoundsDoNotLoosenTheCost(t *testing.T) {
	for _, scope := range []string{proof.ScopeRotation, proof.ScopeYawPose, proof.ScopePose} {
		for _, pin := range []geometry.Match{{Bound: 1e-15}, {Bound: 1e-30}, {Source: r3.Vector{Z: 1e9}, Target: r3.Vector{Z: 1e9}, Bound: 1e-9}} {
			matches := append(twoGroups(2, r3.Vector{}), slices.Repeat([]geometry.Match{pin}, 20)...)
			cost := geometry.TruncatedCost(matches, halfTurn)
			require.Greater(t, cost, 5.0)
			requireRejections(t, matchesCheck(t, matches), bareProof(matches, scope, halfTurn),
				because("its motion costs"),
				because("its motion costs", claim(proof.StatusUnknown, cost-0.01, 0)))
			require.NoError(t, verify.Matches(t.Context(), matches, altered(t, bareProof(matches, scope, halfTurn), claim(proof.StatusUnknown, cost, 0))))
		}
	}
}

// The matrix fits every match exactly, and every rotation misses each by a thousand bounds.
func TestAMatrixThatIsNearlyARotationCannotBeatAllRotations(t *testing.T) {
	const stretch = 1 + 0x1p-50
	var matches []geometry.Match
	for _, source := range []r3.Vector{{X: 1}, {X: -1}, {Y: 1}, {Y: -1}, {Z: 1}, {Z: -1}} {
		matches = append(matches, geometry.Match{Source: source, Target: source.Mul(stretch), Bound: 0x1p-60})
	}
	stretched := geometry.Pose{Rotation: geometry.Rotation{{stretch, 0, 0}, {0, stretch, 0}, {0, 0, stretch}}}
	require.Zero(t, geometry.TruncatedCost(matches, stretched))
	for _, scope := range []string{proof.ScopeRotation, proof.ScopePose} {
		requireRejections(t, matchesCheck(t, matches), bareProof(matches, scope, stretched),
			because("may cost 6"),
			because("does not beat", setMotion(proof.PoseSection, halfTurn), setMotion(proof.BetterSection, stretched),
				claim(proof.StatusSuboptimal, 6, 0)))
	}
	for i := range matches {
		matches[i].Target = matches[i].Source
	}
	require.NoError(t, verify.Matches(t.Context(), matches, bareProof(matches, proof.ScopePose, identity)), "an exact fit needs no allowance")
}

// exactCost returns the cost of the numbers of a pose, in rational arithmetic.
func exactCost(matches []geometry.Match, pose geometry.Pose) float64 {
	product := func(a, b float64) *big.Rat {
		x := new(big.Rat).SetFloat64(a)
		return x.Mul(x, new(big.Rat).SetFloat64(b))
	}
	rows, cost := pose.Matrix(), 0.0
	for _, m := range matches {
		squares := new(big.Rat)
		for k, target := range []float64{m.Target.X, m.Target.Y, m.Target.Z} {
			e := product(-1, target)
			for j, x := range []float64{m.Source.X, m.Source.Y, m.Source.Z, 1} {
				e.Add(e, product(rows[k][j], x))
			}
			squares.Add(squares, e.Mul(e, e))
		}
		r, _ := squares.Quo(squares, product(m.Bound, m.Bound)).Float64()
		cost += min(r, 1)
	}
	return cost
}

// With a bound near the rounding error a solver may misstate its cost. Its proof then shows the right one.
func TestAMisstatedCostIsReportedAsItIs(t *testing.T) {
	matches := twoGroups(3, r3.Vector{})
	pose := fit(matches, proof.ScopePose, 0b11111)
	pin := r3.Vector{X: 0.3, Y: 0.7}
	matches = append(matches, geometry.Match{Source: pin, Target: pose.Apply(pin), Bound: 1e-15})
	cost := exactCost(matches, pose)
	p := altered(t, bareProof(matches, proof.ScopePose, pose), claim(proof.StatusUnknown, cost+0.001, 0))
	require.ErrorIs(t, verify.Matches(t.Context(), matches, p), verify.ErrRejected)
	v, err := certify.VerifyMatches(t.Context(), matches, p, certify.VerifyOptions{})
	require.NoError(t, err)
	require.Equal(t, certify.Unknown, v.Certificate.Status)
	require.InDelta(t, cost, v.Certificate.Cost, 1e-14)
}

func TestAnEndedContextIsNoRejection(t *testing.T) {
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	matches := twoGroups(1, r3.Vector{})
	for _, scope := range []string{proof.ScopeRotation, proof.ScopePose} {
		for _, method := range []certify.Method{certify.SDP, certify.BranchAndBound} {
			require.Equal(t, context.Canceled, verify.Matches(ended, matches, proveMatches(t, matches, scope, method)))
		}
	}
}
