package register

import (
	"math/rand/v2"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/nearest"
	"github.com/certipose/certipose/register/internal/recall"
)

// The scans are built of the same shapes, so their bags of words tie. Only the last has them in the places of the first.
func TestCatalogueTellsAPlaceFromOthersOfTheSameShapes(t *testing.T) {
	const scans, landmarks, dimension = 60, 100, 32
	random, shapes := rand.New(rand.NewPCG(1, 2)), nearest.NewSet(landmarks, dimension)
	for i := range shapes.Values {
		shapes.Values[i] = uint8(random.IntN(nearest.MaxValue))
	}
	signatures := make([]*Signature, scans)
	for i := range signatures {
		points := make([]r3.Vector, landmarks)
		for k := range points {
			points[k] = r3.Vector{X: random.Float64(), Y: random.Float64(), Z: random.Float64()}.Mul(100)
		}
		signatures[i] = &Signature{recall.Landmarks{Points: points, Descriptors: shapes}, 1}
	}
	motion := geometry.Pose{Rotation: geometry.RotationFromVector(r3.Vector{X: 1, Z: 2}), Translation: r3.Vector{Y: 40}}
	for k, p := range signatures[0].landmarks.Points {
		signatures[scans-1].landmarks.Points[k] = motion.Apply(p)
	}
	catalogue, err := NewCatalogue(t.Context(), signatures)
	require.NoError(t, err)
	likely, err := catalogue.Likely(t.Context(), 0, 6, nil)
	require.NoError(t, err)
	require.Len(t, likely, 6)
	require.Equal(t, scans-1, likely[0].Index)
	require.InDelta(t, landmarks, likely[0].Likeness, 3)
	require.Less(t, likely[1].Likeness, landmarks/5.0)
}
