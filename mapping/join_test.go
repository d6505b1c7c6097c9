package mapping

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/realdata"
	"github.com/certipose/certipose/register"
)

func TestPiecesOfARouteMeetAtTheirEnds(t *testing.T) {
	ctx, b, err := begin(t.Context(), InMemory(newDrive(t, 6, 1).scans...), Options{Voxel: testVoxel, Sequence: true, Progress: rising(nil)})
	require.NoError(t, err)
	p := newPieces(6)
	for _, q := range []pair{{0, 1}, {1, 2}, {3, 4}, {4, 5}} {
		p.join(&link{pair: q, fit: register.Comparison{TargetFromSource: geometry.IdentityPose()}})
	}
	var found []pair
	for _, c := range b.betweenEnds(ctx, p, p.of[0], p.apart) {
		found = append(found, c.pair)
	}
	require.ElementsMatch(t, []pair{{0, 3}, {0, 5}, {2, 3}, {2, 5}}, found)
	require.Equal(t, pair{2, 3}, found[0])
}

func TestLinksThatShareAPieceAreTriedTogetherAndTheBestFirst(t *testing.T) {
	p := newPieces(8)
	p.join(&link{pair: pair{1, 7}, fit: register.Comparison{TargetFromSource: geometry.IdentityPose()}})
	var links []*link
	for score, q := range []pair{{0, 1}, {2, 3}, {5, 6}, {3, 4}, {6, 7}} {
		links = append(links, &link{pair: q, fit: register.Comparison{Score: float64(score)}})
	}
	sortForJoining(p, links)
	var order []pair
	for _, l := range links {
		order = append(order, l.pair)
	}
	require.Equal(t, []pair{{3, 4}, {2, 3}, {6, 7}, {5, 6}, {0, 1}}, order)
}

// In a large town many streets have the same shapes, and each pair that is tried in vain costs ten that fit.
func TestALongRouteInNoOrderTakesAboutOnePairForEachScan(t *testing.T) {
	realdata.Long(t)
	const scans = 600
	tour, err := synthetic.NewTour(scans, 2)
	require.NoError(t, err)
	d := &drive{}
	for i, pose := range tour.Poses {
		cloud, err := tour.Scan(i)
		require.NoError(t, err)
		d.Add(cloud.Points, pose)
		d.scans = append(d.scans, register.Scan{Points: cloud.Points})
	}
	r, err := Build(t.Context(), InMemory(d.scans...), Options{})
	require.NoError(t, err)
	d.requireRight(t, r)
	require.Less(t, r.Counts.Registered, scans*5/4)
}
