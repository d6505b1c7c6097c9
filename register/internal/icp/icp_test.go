package icp

import (
	"context"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register/internal/motion"
	"github.com/certipose/certipose/register/internal/surface"
)

const (
	spacing = 0.1
	perFace = 400
)

var (
	settings = Settings{Points: 10000, Reach: 2 * spacing, Softness: spacing, Precision: 1e-9}
	still    = geometry.Similarity{Scale: 1, Pose: geometry.IdentityPose()}
)

// faces returns grids on pairs of opposite faces of a cube, square to z, then y, then x. They stop short of the
// cube's edges, and each point is off its face by noise.
func faces(pairs int, noise float64, seed uint64, under geometry.Similarity) *surface.Surface {
	random := synthetic.NewRandom(seed)
	var points []r3.Vector
	for face := range 2 * pairs {
		for k := range perFace {
			u, v, w := spacing*(float64(k%20)-9.5), spacing*(float64(k/20)-9.5), 3*(float64(face%2)-0.5)+noise*random.NormFloat64()
			points = append(points, under.Apply([]r3.Vector{{X: u, Y: v, Z: w}, {X: u, Y: w, Z: v}, {X: w, Y: u, Z: v}}[face/2]))
		}
	}
	indexed, _ := surface.New(context.Background(), points, spacing, false) // only the end of a context is an error
	return indexed
}

func TestRefineRecoversAMotion(t *testing.T) {
	truth := geometry.Similarity{Scale: 1.01, Pose: geometry.Pose{
		Rotation: geometry.RotationFromVector(r3.Vector{X: 0.02, Y: -0.03, Z: 0.01}), Translation: r3.Vector{X: 0.05, Z: -0.04},
	}}
	found := Refine(t.Context(), faces(3, 0, 1, still), faces(3, 0, 1, truth), still, motion.Model{Scale: true}, settings)
	for _, p := range []r3.Vector{{X: 1}, {Y: 1}, {Z: 1}, {}} {
		require.Less(t, found.Motion.Apply(p).Distance(truth.Apply(p)), 1e-8)
	}
	fitness, rmse := found.Fitness(spacing)
	require.InDelta(t, 1, fitness, 1e-12)
	require.Less(t, rmse, 1e-8)
}

func TestGripAgreesWithClosedForms(t *testing.T) {
	grip := func(source, target *surface.Surface) (float64, float64) {
		return Pair(source, target, still, motion.Model{YawOnly: true}, settings).Grip(spacing / 3)
	}
	// A turn about z is resisted least: by four faces of six, by the variance of the grid over the squared spread.
	const variance = spacing * spacing * (perFace - 1) / 12
	constraint, agreement := grip(faces(3, 0, 1, still), faces(3, 0, 1, still))
	require.InEpsilon(t, 4.0/6*variance/(2*variance+1.5*1.5), constraint, 1e-4)
	require.InDelta(t, 1, agreement, 1e-9)

	constraint, _ = grip(faces(2, spacing/5, 1, still), faces(2, spacing/5, 2, still))
	require.Less(t, constraint, 0.001, "noise does not hold a corridor in place")

	shifted := geometry.Similarity{Scale: 1, Pose: geometry.Pose{Rotation: geometry.IdentityRotation(), Translation: r3.Vector{X: spacing}}}
	_, agreement = grip(faces(3, 0, 1, still), faces(3, 0, 1, shifted))
	require.InDelta(t, 0, agreement, 1e-9, "four faces coincide, but none that faces x")
}

func TestInformationIsInTheSourceFrame(t *testing.T) {
	const noise = 0.002
	far := geometry.Similarity{Scale: 1, Pose: geometry.Pose{Rotation: geometry.RotationFromVector(r3.Vector{X: 1, Y: 1}), Translation: r3.Vector{Y: 5e6}}}
	information := Pair(faces(1, 0, 1, still), faces(1, noise, 1, far), far, motion.Model{}, settings).Information()
	const alongZ = 2 * perFace / (noise * noise)
	require.InEpsilon(t, alongZ, information[5][5], 0.15)
	require.InEpsilon(t, alongZ*spacing*spacing*(perFace-1)/12, information[0][0], 0.15)
	for _, free := range []int{2, 3, 4} {
		require.Less(t, information[free][free], alongZ/1000)
	}
}
