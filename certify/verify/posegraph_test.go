package verify_test

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/posegraph"
)

// ringGraph has five poses on one spot, whose turns add up to one radian. Its optimum shares that out evenly.
func ringGraph(planar bool) (g posegraph.Graph, optimum float64) {
	g = posegraph.Graph{Poses: 5, Planar: planar}
	for i := range g.Poses {
		g.Edges = append(g.Edges, posegraph.Edge{
			From: i, To: (i + 1) % 5, Measurement: posegraph.PlanarPose(0, 0, float64(i-2)+0.2), RotationWeight: 7, TranslationWeight: 2,
		})
	}
	return g, 5 * 7 * 8 * math.Pow(math.Sin(0.1), 2)
}

// proveGraph proves the optimum or, if judged is set, that the odometry is not.
func proveGraph(t *testing.T, g posegraph.Graph, judged bool) *proof.Proof {
	t.Helper()
	options := certify.PoseGraphOptions{KeepProof: true}
	r, err := certify.PoseGraph(t.Context(), g, options)
	if judged {
		odometry, _ := g.Odometry()
		r, err = certify.JudgePoseGraph(t.Context(), g, odometry, options)
	}
	require.NoError(t, err)
	return r.Proof
}

func graphCheck(t *testing.T, g posegraph.Graph) func(*proof.Proof) error {
	return func(p *proof.Proof) error { return verify.PoseGraph(t.Context(), certify.StatePoseGraph(g), p) }
}

func TestForgedProofsAboutPoseGraphsAgreeWithTheClosedForm(t *testing.T) {
	for _, planar := range []bool{true, false} {
		g, optimum := ringGraph(planar)
		for _, judged := range []bool{false, true} {
			p := proveGraph(t, g, judged)
			lies := []change{
				claim(proof.StatusOptimal, p.Cost, p.Cost*(1+1e-9)), claim(proof.StatusUnknown, p.Cost, optimum*(1+1e-12)),
				claim(proof.StatusSuboptimal, p.Cost, 0), claim(proof.StatusOptimal, p.Bound, p.Bound),
			}
			forgeAll(t, graphCheck(t, g), p, lies, func(p *proof.Proof, name string) {
				require.LessOrEqual(t, p.Bound, optimum*(1+1e-14), name)
				saved, err := p.GraphPoses(proof.PosesSection, certify.StatePoseGraph(g))
				require.NoError(t, err)
				var poses []geometry.Pose
				for _, pose := range saved {
					poses = append(poses, geometry.Pose{Rotation: geometry.RotationFromQuaternion(pose.Quaternion), Translation: pose.Translation})
				}
				cost, err := g.Cost(poses)
				require.NoError(t, err)
				require.LessOrEqual(t, relativeGap(cost, p.Cost), 1e-6, name)
				if p.Status != proof.StatusUnknown {
					require.Equal(t, p.Status == proof.StatusOptimal, relativeGap(cost, optimum) <= p.Tolerance, name)
				}
			})
		}
	}
}

// Huge multipliers whose traces cancel must not pass off their rounding errors as a bound.
func TestNoMultipliersInflateThePoseGraphsBound(t *testing.T) {
	for _, planar := range []bool{true, false} {
		g, optimum := ringGraph(planar)
		p, proved := proveGraph(t, g, false), 0
		for i := range p.Numbers[proof.MultipliersSection] {
			for exponent := -60; exponent < 1023; exponent += 1 + max(exponent, 0)/3 {
				for _, sign := range []float64{-1, 1} {
					forged := altered(t, p, func(p *proof.Proof) { p.Numbers[proof.MultipliersSection][i] += math.Ldexp(sign, exponent) })
					bound, err := verify.PoseGraphBound(t.Context(), certify.StatePoseGraph(g), forged)
					if err != nil {
						require.ErrorIs(t, err, verify.ErrRejected)
						continue
					}
					require.LessOrEqual(t, bound, optimum*(1+1e-14))
					if bound > optimum*(1-1e-14) {
						proved++
					}
				}
			}
		}
		require.Positive(t, proved, "small changes leave the bound as it is")
	}
}

func TestEachFaultOfAProofAboutAPoseGraphIsNamed(t *testing.T) {
	g, _ := ringGraph(true)
	p, beaten := proveGraph(t, g, false), proveGraph(t, g, true)
	number := func(name string, i int, x float64) change { return func(p *proof.Proof) { p.Numbers[name][i] = x } }
	requireRejections(t, graphCheck(t, g), p,
		because("another graph", func(p *proof.Proof) { p.InputHash = "" }),
		because("not about a pose graph", func(p *proof.Proof) { p.Scope = proof.ScopePose }),
		because("ascending order", set(proof.OutliersSection, 1, 1)),
		because("ascending order", set(proof.OutliersSection, 5)),
		because("no index", set(proof.OutliersSection, 0.5)),
		because("its solution costs", set(proof.OutliersSection, 4)),
		because("claims an optimum", claim(proof.StatusOptimal, p.Cost, 0)),
		because(`no section "poses"`, drop(proof.PosesSection)),
		because("out of range", number(proof.PosesSection, 6, 3)),
		because("out of range", number(proof.PosesSection, 7, 1e40)),
		because("not in the plane", number(proof.PosesSection, 10, 1e-30)),
		because(`no section "better"`, claim(proof.StatusSuboptimal, p.Cost, 0)),
		because("does not beat", claim(proof.StatusSuboptimal, p.Cost, 0), set(proof.BetterSection, p.Numbers[proof.PosesSection]...)),
		because(`no section "multipliers"`, drop(proof.MultipliersSection)),
		because(`no section "order"`, drop(proof.OrderSection)),
		because("each pose after the first once", set(proof.OrderSection, 1, 2, 3)),
		because("each pose after the first once", set(proof.OrderSection, 1, 2, 3, 3)),
		because("each pose after the first once", set(proof.OrderSection, 0, 1, 2, 3)),
		because("each pose after the first once", set(proof.OrderSection, 1, 2, 3, 5)),
		because("not positive definite", number(proof.MultipliersSection, 1, 100)),
		because("prove the bound", number(proof.MultipliersSection, 1, -1)),
	)
	require.NoError(t, graphCheck(t, g)(altered(t, p, set(proof.OrderSection, 2, 4, 1, 3))), "any order will do")

	// With tiny weights the odometry's cost is next to 0, but that makes it no optimum.
	for k := range g.Edges {
		g.Edges[k].RotationWeight *= 1e-12
	}
	requireRejections(t, graphCheck(t, g), beaten, because("not within the tolerance", claim(proof.StatusOptimal, beaten.Cost*1e-12, 0)))
	require.ErrorIs(t, graphCheck(t, g)(p), verify.ErrRejected, "the weights are not in the hash, but are in the cost")
	require.ErrorIs(t, graphCheck(t, g)(nil), verify.ErrRejected)
}

func TestAMalformedPoseGraphIsAnErrorAndNoRejection(t *testing.T) {
	for why, spoil := range map[string]func(*posegraph.Graph){
		"empty or in pieces": func(g *posegraph.Graph) { g.Poses = math.MaxInt },
		"does not join":      func(g *posegraph.Graph) { g.Edges[0].To = 5 },
		"out of range":       func(g *posegraph.Graph) { g.Edges[0].RotationWeight = -1 },
		"not in the plane":   func(g *posegraph.Graph) { g.Edges[0].Measurement.Rotation[1][1] = 2 },
	} {
		g, _ := ringGraph(true)
		p := proveGraph(t, g, false)
		spoil(&g)
		err := graphCheck(t, g)(p)
		require.ErrorContains(t, err, why)
		require.NotErrorIs(t, err, verify.ErrRejected)
	}
}

func TestAProofDoesNotChooseItsOwnOutliers(t *testing.T) {
	clean, _ := synthetic.Drive{Laps: 2, PosesPerLap: 12, TurnNoise: 0.01, ShiftNoise: 0.02, Planar: true}.Graph()
	g := synthetic.FalseLoops{Count: 4, Turn: 3, Shift: 3}.AddTo(clean)
	honest, err := certify.PoseGraph(t.Context(), g, certify.PoseGraphOptions{Robust: true, KeepProof: true})
	require.NoError(t, err)
	v, err := certify.VerifyPoseGraph(t.Context(), g, honest.Proof, certify.VerifyOptions{}, posegraph.RobustOptions{})
	require.NoError(t, err)
	require.True(t, v.Accepted)
	require.Equal(t, honest.Certificate.Assumption, v.Certificate.Assumption)

	var closures []int
	for k, e := range g.Edges {
		if !e.Trusted {
			closures = append(closures, k)
		}
	}
	// Without any loop the odometry is optimal, and without one more the cost is lower than it should be.
	for _, outliers := range [][]int{closures, slices.Concat(closures[:1], honest.Outliers)} {
		forged := altered(t, proveGraph(t, g.Without(outliers), false), set(proof.OutliersSection, proof.EncodeIndices(outliers)...),
			func(p *proof.Proof) { p.InputHash = honest.Proof.InputHash })
		v, err := certify.VerifyPoseGraph(t.Context(), g, forged, certify.VerifyOptions{}, posegraph.RobustOptions{})
		require.NoError(t, err)
		require.False(t, v.Accepted)
		require.Equal(t, certify.Unknown, v.Certificate.Status)
		require.Contains(t, v.Certificate.Reason, "does better by leaving out 4")
	}
}

func TestTheCheckOfAPoseGraphStopsInEveryStage(t *testing.T) {
	g, _ := ringGraph(false)
	p := proveGraph(t, g, true)
	requireStopsAnywhere(t, func(ctx context.Context) error { return verify.PoseGraph(ctx, certify.StatePoseGraph(g), p) })
}
