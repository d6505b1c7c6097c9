package verify_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/posegraph"
)

const ringPoses = 6

func turnAboutZ(angle float64) geometry.Pose {
	sin, cos := math.Sincos(angle)
	return geometry.Pose{Rotation: geometry.Rotation{{cos, -sin, 0}, {sin, cos, 0}, {0, 0, 1}}}
}

// unclosedRing returns a loop of poses that measure no motion, but for one turn by the angle. Its local minima
// spread that angle, less whole turns, evenly over the edges.
func unclosedRing(planar bool, weight, angle float64) posegraph.Graph {
	g := posegraph.Graph{Poses: ringPoses, Planar: planar}
	for i := range ringPoses {
		g.Edges = append(g.Edges, posegraph.Edge{From: i, To: (i + 1) % ringPoses, Measurement: identity, RotationWeight: weight, TranslationWeight: weight})
	}
	g.Edges[ringPoses-1].Measurement = turnAboutZ(-angle)
	return g
}

func spreadOverRing(weight, angle float64) (poses []geometry.Pose, cost float64) {
	for i := range ringPoses {
		poses = append(poses, turnAboutZ(angle*float64(i)/ringPoses))
	}
	return poses, ringPoses * weight * 4 * (1 - math.Cos(angle/ringPoses))
}

func TestForgedProofsAboutARingAgreeWithTheClosedForm(t *testing.T) {
	const angle = 1.0
	for _, c := range []struct {
		planar bool
		weight float64
	}{{true, 1}, {false, 1}, {false, 1e-20}, {true, 1e20}} {
		g := unclosedRing(c.planar, c.weight, angle)
		solved, err := certify.PoseGraph(t.Context(), g, certify.PoseGraphOptions{KeepProof: true})
		require.NoError(t, err)
		require.Equal(t, certify.Optimal, solved.Certificate.Status)
		_, least := spreadOverRing(c.weight, angle)
		wound, woundCost := spreadOverRing(c.weight, angle-2*math.Pi)
		answerWound := set(proof.PosesSection, proof.EncodeGraphPoses(wound)...)
		lies := []change{
			claim(proof.StatusOptimal, solved.Cost, solved.Cost*(1+1e-9)),
			func(p *proof.Proof) { answerWound(p); claim(proof.StatusOptimal, woundCost, woundCost*(1-1e-9))(p) },
			func(p *proof.Proof) { answerWound(p); claim(proof.StatusOptimal, woundCost, 0)(p) },
		}
		check := func(p *proof.Proof) error { return verify.PoseGraph(t.Context(), certify.StatePoseGraph(g), p) }
		forgeAll(t, check, solved.Proof, lies, func(forged *proof.Proof, what string) {
			require.LessOrEqual(t, forged.Bound, least*(1+1e-12), what)
			require.GreaterOrEqual(t, forged.Cost, least*(1-1e-6), what)
			if forged.Status != proof.StatusUnknown {
				require.Equal(t, proof.StatusOptimal, forged.Status, what)
				require.LessOrEqual(t, relativeGap(forged.Cost/c.weight, least/c.weight), 2*forged.Tolerance, what)
			}
		})
	}
}

// Without any one edge the ring closes at no cost.
func TestAProofCannotLeaveOutATrustedEdge(t *testing.T) {
	g := unclosedRing(true, 1e4, 1)
	for k := range g.Edges {
		g.Edges[k].Trusted = k > 0
	}
	still, _ := spreadOverRing(1, 0)
	p := &proof.Proof{
		Kind: proof.KindPoseGraph, Scope: proof.ScopePoseGraph, InputHash: proof.HashGraph(certify.StatePoseGraph(g)), Status: proof.StatusOptimal,
		Tolerance: 1e-6, Numbers: map[string][]float64{proof.PosesSection: proof.EncodeGraphPoses(still), proof.OutliersSection: {ringPoses - 1}},
	}
	v, err := certify.VerifyPoseGraph(t.Context(), g, p, certify.VerifyOptions{}, posegraph.RobustOptions{NoiseBound: 3})
	require.NoError(t, err)
	require.False(t, v.Accepted)
	require.Contains(t, v.Certificate.Reason, "trusted")
}
