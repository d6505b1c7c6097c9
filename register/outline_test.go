package register_test

import (
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register"
)

// preparedRooms returns the source and the target of each room, and the first room's pose.
func preparedRooms(t *testing.T, seeds ...uint64) (all []*register.Prepared, truth geometry.Pose) {
	for k, seed := range seeds {
		room, err := synthetic.RoomScans(synthetic.RoomOptions{Points: 8000, Seed: seed})
		require.NoError(t, err)
		if k == 0 {
			truth = room.Truth
		}
		for _, cloud := range []geometry.Cloud{room.Source, room.Target} {
			p, err := register.Prepare(t.Context(), register.Scan{Points: cloud.Points, Sensor: &r3.Vector{}}, register.PrepareOptions{Voxel: 0.15, OnDemand: true})
			require.NoError(t, err)
			all = append(all, p)
		}
	}
	return all, truth
}

func TestOutlinesAlignAndTellAWrongPose(t *testing.T) {
	scans, truth := preparedRooms(t, 1)
	source, err := scans[0].Outline(t.Context())
	require.NoError(t, err)
	target, err := scans[1].Outline(t.Context())
	require.NoError(t, err)

	near := truth.Mul(geometry.Pose{Rotation: geometry.RotationFromVector(r3.Vector{Z: 0.03}), Translation: r3.Vector{X: 0.2}})
	right, err := target.Align(t.Context(), source, near)
	require.NoError(t, err)
	require.Less(t, right.TargetFromSource.Translation.Distance(truth.Translation), 0.02)
	require.Less(t, 50*right.Source.SeenThrough, right.Source.Agreeing)
	// Each coinciding point resists a shift along its unit normal, less a little noise.
	shifts := right.Stiffness[3][3] + right.Stiffness[4][4] + right.Stiffness[5][5]
	require.InEpsilon(t, right.Source.Agreeing+right.Target.Agreeing, shifts, 0.05)

	wrong, err := target.Compare(source, truth.Mul(geometry.Pose{Rotation: geometry.RotationFromVector(r3.Vector{Z: 1})}))
	require.NoError(t, err)
	require.Greater(t, 5*wrong.Source.SeenThrough, wrong.Source.Agreeing)
	require.Negative(t, wrong.Score)

	_, err = target.Compare(nil, truth)
	require.Error(t, err)
	_, err = target.Compare(source, geometry.Pose{})
	require.Error(t, err)
	require.Empty(t, (*register.Outline)(nil).Points())
}

func TestCatalogueFindsTheOtherScanOfEachRoom(t *testing.T) {
	scans, _ := preparedRooms(t, 1, 2, 3)
	var signatures []*register.Signature
	for _, p := range scans {
		signature, err := p.Signature(t.Context())
		require.NoError(t, err)
		signatures = append(signatures, signature)
	}
	catalogue, err := register.NewCatalogue(t.Context(), signatures)
	require.NoError(t, err)
	for i := range scans {
		likely, err := catalogue.Likely(t.Context(), i, 10, nil)
		require.NoError(t, err)
		require.Len(t, likely, 5)
		require.Equal(t, i^1, likely[0].Index, likely)
	}
	only, err := catalogue.Likely(t.Context(), 0, 10, func(i int) bool { return i == 4 })
	require.NoError(t, err)
	require.Equal(t, 4, only[0].Index)

	_, err = catalogue.Likely(t.Context(), 6, 1, nil)
	require.Error(t, err)
	_, err = register.NewCatalogue(t.Context(), []*register.Signature{nil})
	require.Error(t, err)
}
