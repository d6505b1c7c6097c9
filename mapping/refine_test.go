package mapping

import (
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register"
)

// Two links disagree, and each is stiff in other directions. The answer is the mean, weighted along each axis.
func TestRefinementWeighsEachDirectionByItself(t *testing.T) {
	b := &builder{library: &library{Options: Options{Voxel: 100}, scans: []*entry{{voxels: 1000, radius: 1}, {voxels: 1000, radius: 1}}}}
	b.abort = func(err error) { require.NoError(t, err) }
	shifted := func(by r3.Vector, stiffness [6]float64) *link {
		l := &link{pair{0, 1}, Overlapping, register.Comparison{
			TargetFromSource: geometry.Pose{Rotation: geometry.IdentityRotation(), Translation: by}, Source: register.Tally{Agreeing: 1000},
		}}
		for i, value := range stiffness {
			l.fit.Stiffness[i][i] = value
		}
		return l
	}
	turned := geometry.Pose{Rotation: geometry.RotationFromVector(r3.Vector{X: 1, Y: -2, Z: 0.5}), Translation: r3.Vector{X: 7}}
	off := geometry.Pose{Rotation: geometry.RotationFromVector(r3.Vector{Y: 0.1}), Translation: r3.Vector{Z: 0.3}}
	m := &layout{scans: []int{0, 1}, poses: []pose{turned, turned.Mul(off)}, overlaps: []*link{
		shifted(r3.Vector{X: 0.1, Y: 0.1, Z: 0.1}, [6]float64{1e9, 1e9, 1e9, 300, -5, 100}),
		shifted(r3.Vector{X: 0.2, Y: 0.2, Z: 0.2}, [6]float64{1e9, 1e9, 1e9, 100, 100, 0}),
	}}
	b.refine(t.Context(), m)
	got := between(m.poses, pair{0, 1})
	require.Less(t, got.Translation.Distance(r3.Vector{X: 0.125, Y: 0.2, Z: 0.1}), 1e-6)
	require.Less(t, got.Rotation.Angle().Radians(), 1e-6)
	require.Less(t, m.poses[0].Translation.Distance(turned.Translation), 1e-6)
}
