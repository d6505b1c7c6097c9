package bundle

import (
	"image"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/golang/geo/r2"
	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/geometry"
)

func turned(x, y, z float64) geometry.Rotation {
	return geometry.RotationFromVector(r3.Vector{X: x, Y: y, Z: z})
}

// linkOf returns noisy matches between two views of 1200 x 900.
func linkOf(rng *rand.Rand, views []View, first, second, count int) Link {
	l, turn := Link{First: first, Second: second}, views[second].Rotation.Mul(views[first].Rotation.Inverse())
	for len(l.Matches) < count {
		pixel := r2.Point{X: 1200 * rng.Float64(), Y: 900 * rng.Float64()}
		bearing, _ := views[first].Camera.Bearing(pixel)
		if other, ok := views[second].Camera.Project(turn.Apply(bearing)); ok && min(other.X, other.Y, 1200-other.X, 900-other.Y) > 0 {
			l.Matches = append(l.Matches, [2]r2.Point{pixel, other.Add(r2.Point{X: rng.NormFloat64(), Y: rng.NormFloat64()}.Mul(0.7))})
		}
	}
	l.Inliers = l.Matches
	return l
}

func sweep(count int, step, focal float64) []View {
	views := make([]View, count)
	for i := range views {
		views[i] = View{Size: image.Pt(1200, 900), Unit: 1, Camera: geometry.CenteredCamera(focal, 1200, 900), Rotation: turned(0, -step*float64(i), 0)}
		views[i].Camera.K1 = -0.05
	}
	return views
}

func unknown(views []View) (starts []View) {
	for _, v := range views {
		starts = append(starts, View{Size: v.Size, Unit: 1, Camera: geometry.CenteredCamera(0, 1200, 900)})
	}
	return starts
}

func TestGradientAgreesWithDifferences(t *testing.T) {
	for _, fixDistortion := range []bool{false, true} {
		views := sweep(2, 0.5, 800)
		link := linkOf(rand.New(rand.NewPCG(1, 1)), views, 0, 1, 30)
		views[1].Group, views[1].Camera.Focal, views[1].Camera.K2 = 1, 830, 0.02
		views[0].FixDistortion, views[1].FixDistortion = fixDistortion, fixDistortion
		m := newModel(t.Context(), views, []Link{link})
		m.views[1].Rotation = turned(0.01, 0.02, 0.01).Mul(m.views[1].Rotation)
		m.used = []int{1, 0} // so that the first view of the link turns too
		for range 2 {
			columns, count := m.columns()
			for k, slope := range m.linearise(columns, count, 5, m.samples(30)).gradient {
				costAt := func(change float64) float64 {
					step := make([]float64, count)
					step[k] = change
					moved, _ := m.moved(columns, step)
					s := moved.linearise(columns, count, 5, m.samples(30))
					return s.cost()
				}
				require.InEpsilon(t, (costAt(1e-6)-costAt(-1e-6))/2e-6, 2*slope, 1e-4, "unknown %d", k)
			}
			m.used = []int{0, 1}
		}
	}
}

func TestALongLensClosesItsTurn(t *testing.T) {
	for seed := range uint64(5) {
		rng, truth := rand.New(rand.NewPCG(seed, 1)), sweep(30, 2*math.Pi/30, 4000)
		var links []Link
		for i := range truth {
			links = append(links, linkOf(rng, truth, i, (i+1)%30, 60))
		}
		s := Solve(t.Context(), unknown(truth), links)
		require.Len(t, s.Links, 30, "seed %d", seed)
		require.InEpsilon(t, 4000, s.Views[7].Camera.Focal, 0.005)
	}
}

func TestLookAlikeEndsDoNotCloseAPartTurn(t *testing.T) {
	rng, truth := rand.New(rand.NewPCG(3, 1)), sweep(8, 0.6, 900)
	var links []Link
	for i := range 7 {
		links = append(links, linkOf(rng, truth, i, i+1, 60))
	}
	lookAlike := linkOf(rng, truth, 0, 1, 30)
	lookAlike.First, lookAlike.Second = 7, 0
	s := Solve(t.Context(), unknown(truth), append(links, lookAlike))
	require.Equal(t, []Link{lookAlike}, s.Rejected)
	require.InEpsilon(t, 900, s.Views[0].Camera.Focal, 0.01)
}

func TestAStretchedCopyFitsNoTurningCamera(t *testing.T) {
	rng, views := rand.New(rand.NewPCG(4, 1)), unknown(sweep(2, 0, 900))
	link := Link{First: 0, Second: 1}
	for range 80 {
		p := r2.Point{X: 1200 * rng.Float64(), Y: 900 * rng.Float64()}
		link.Matches = append(link.Matches, [2]r2.Point{p, {X: 0.6*p.X + 0.3*p.Y + 50, Y: p.Y + 9}})
	}
	link.Inliers = Overlap(t.Context(), &views[0], &views[1], link.Matches)
	require.Len(t, link.Inliers, 80)
	s := Solve(t.Context(), views, []Link{link})
	require.Empty(t, s.Used)
	require.Len(t, s.Rejected, 1)
}

func TestLevelFindsDown(t *testing.T) {
	for name, c := range map[string]struct {
		yaws, pitches []float64
		degrees       float64
	}{
		"a tilted row":     {[]float64{-0.6, 0, 0.6}, []float64{0.4, 0.4, 0.4}, 0.5},
		"a wavy full turn": {[]float64{0, 1.5, 3, 4.5}, []float64{0.3, 0, -0.2, 0.1}, 0.1},
		"a column":         {[]float64{0, 0, 0}, []float64{-0.4, 0, 0.4}, 0.01},
		"with the zenith":  {[]float64{0, 2, 4, 1}, []float64{0, 0, 0, math.Pi / 2}, 0.2},
	} {
		var truth, given []geometry.Rotation
		for i, yaw := range c.yaws {
			truth = append(truth, turned(-c.pitches[i], 0, 0).Mul(turned(0, -yaw, 0)))
			given = append(given, truth[i].Mul(turned(0.7, -1.1, 2)))
		}
		for i, got := range Level(given) {
			require.Less(t, axis(got.Inverse(), 1).Angle(axis(truth[i].Inverse(), 1)).Degrees(), c.degrees, name)
		}
	}
}

func TestLevelKeepsRolledPhotosOffThePole(t *testing.T) {
	for name, c := range map[string]struct{ across, down, rolls []float64 }{
		"two scans":              {[]float64{0, 0.03}, []float64{0, 0.02}, []float64{0, 0.17}},
		"a slight roll":          {[]float64{0, 0.1}, []float64{0, 0}, []float64{0, 0.08}},
		"portrait and landscape": {[]float64{0, 0.2}, []float64{0, 0}, []float64{0, math.Pi / 2}},
		"a drone's two strips":   {[]float64{-0.6, 0, 0.6, 0.6, 0, -0.6}, []float64{0, 0, 0, 0.4, 0.4, 0.4}, []float64{0, 0.05, -0.05, 3.1, 3.2, 3}},
	} {
		var given []geometry.Rotation
		for i, roll := range c.rolls {
			given = append(given, turned(0, 0, roll).Mul(turned(c.down[i], -c.across[i], 0)).Mul(turned(0.7, -1.1, 2)))
		}
		got := Level(given)
		require.Less(t, math.Abs(meanAxis(got, 2).Y), 0.1, "%s: the middle is on the horizon", name)
		require.Greater(t, math.Abs(axis(got[0], 1).Y), 0.97, "%s: the first photo is upright", name)
	}
}

func TestATurnClosesThoughItsChainIsAFifthOff(t *testing.T) {
	rng, truth := rand.New(rand.NewPCG(5, 1)), sweep(14, 2*math.Pi/14, 1400)
	var links []Link
	for i := range truth {
		links = append(links, linkOf(rng, truth, i, (i+1)%14, 40))
	}
	for _, change := range []float64{-0.2, 0.2} {
		m, others, _ := solveTree(t.Context(), unknown(truth), links)
		off, ok := m.rescaled(change)
		require.True(t, ok)
		require.Less(t, MedianError(off.rescaledFor(t.Context(), others[0]).views, others[0]), 150.0)
		require.Greater(t, MedianError(off.views, others[0]), 1000.0)
	}
}
