package bundle

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/golang/geo/r2"
	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/internal/pick"
)

const (
	// planeError, in units, leaves room for the distortion that a homography lacks.
	planeError = 6
	// MinInliers is the fewest matches that join two photos: four fit any
	// homography, and chance adds a few.
	MinInliers = 10
	// minShare is the part of the matches inside the overlap that must agree, beyond
	// the first few (Brown and Lowe, 2007, section 3.2).
	minShare, freeInliers = 0.2, 6
)

// Overlap decides whether two photos show the same scene, knowing nothing of their
// lenses, and returns the matches that say so, or nil. The matches come most
// distinctive first.
func Overlap(ctx context.Context, first, second *View, matches [][2]r2.Point) [][2]r2.Point {
	matches = withoutOverlay(first, matches)
	if len(matches) < MinInliers {
		return nil
	}
	const maxDraws = 1000 // the ratio test leaves a third or more of the matches right
	h, inliers := consensus(ctx, matches, planeError*second.Unit, maxDraws)
	frame := r2.RectFromPoints(r2.Point{}, r2.Point{X: float64(second.Size.X), Y: float64(second.Size.Y)})
	inside := 0
	for _, match := range matches {
		if p, ok := h.apply(match[0]); ok && frame.ContainsPoint(p) {
			inside++
		}
	}
	if len(inliers) < MinInliers || float64(len(inliers)) < freeInliers+minShare*float64(inside) {
		return nil
	}
	return inliers
}

// withoutOverlay drops the matches that stay on their pixel if they are confined to
// a small part of the photo: a date stamp or a watermark, not the scene.
func withoutOverlay(view *View, matches [][2]r2.Point) [][2]r2.Point {
	const smallPart = 0.2
	still := func(match [2]r2.Point) bool { return match[0].Sub(match[1]).Norm() < 2*view.Unit }
	const cells = 8
	touched := map[[2]int]bool{}
	for _, match := range matches {
		if still(match) {
			touched[[2]int{int(match[0].X) * cells / view.Size.X, int(match[0].Y) * cells / view.Size.Y}] = true
		}
	}
	if len(touched) > 0 && float64(len(touched)) < smallPart*cells*cells {
		return slices.DeleteFunc(slices.Clone(matches), still)
	}
	return matches
}

// PlaneInliers returns the most matches that it finds within a number of pixels of one
// homography. They may come in any order, and nine in ten may be wrong.
func PlaneInliers(ctx context.Context, matches [][2]r2.Point, pixels float64) [][2]r2.Point {
	// So many draws find four right ones among a tenth 99 times in 100, and so many matches tell the best draw.
	const maxDraws, mostScored = 50_000, 1000
	if len(matches) < 4 {
		return nil
	}
	sample := pick.Evenly(matches, mostScored)
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(sample), func(i, k int) { sample[i], sample[k] = sample[k], sample[i] })
	h, _ := consensus(ctx, sample, pixels, maxDraws)
	return slices.DeleteFunc(slices.Clone(matches), func(match [2]r2.Point) bool { return !h.fits(match, pixels) })
}

// consensus is RANSAC with a fixed seed. Early samples come from the leading matches.
func consensus(ctx context.Context, matches [][2]r2.Point, tolerance float64, maxDraws int) (best homography, inliers [][2]r2.Point) {
	const minDraws, missChance = 100, 1e-4
	rng := rand.New(rand.NewPCG(1, 1))
	most, draws := 0, maxDraws
	for draw := 0; draw < draws; draw++ {
		if draw%minDraws == 0 && ctx.Err() != nil {
			break
		}
		var sample [4][2]r2.Point
		for k := range sample {
			sample[k] = matches[rng.IntN(min(len(matches), MinInliers+draw*len(matches)/minDraws))]
		}
		h, ok := throughFour(&sample)
		if !ok {
			continue
		}
		count := 0
		for _, match := range matches {
			if h.fits(match, tolerance) {
				count++
			}
		}
		if count > most {
			best, most = h, count
			allRight := math.Pow(float64(count)/float64(len(matches)), 4)
			draws = int(min(max(math.Log(missChance)/math.Log1p(-allRight), minDraws), float64(maxDraws)))
		}
	}
	for _, match := range matches {
		if best.fits(match, tolerance) {
			inliers = append(inliers, match)
		}
	}
	return best, inliers
}

type homography [3]r3.Vector // rows

func homogeneous(p r2.Point) r3.Vector { return r3.Vector{X: p.X, Y: p.Y, Z: 1} }

// apply reports false for a point that lands behind the second camera.
func (h *homography) apply(p r2.Point) (r2.Point, bool) {
	v := homogeneous(p)
	depth := h[2].Dot(v)
	return r2.Point{X: h[0].Dot(v) / depth, Y: h[1].Dot(v) / depth}, depth > 0
}

func (h *homography) fits(match [2]r2.Point, tolerance float64) bool {
	p, ok := h.apply(match[0])
	miss := p.Sub(match[1])
	return ok && miss.Dot(miss) < tolerance*tolerance
}

// throughFour returns the homography of four matches. It reports false unless each
// of their triangles keeps its sense and a plausible share of its area.
func throughFour(sample *[4][2]r2.Point) (h homography, ok bool) {
	const maxAreaRatio = 100 // a zoom of ten times
	area := func(side, a, b, c int) float64 {
		return sample[b][side].Sub(sample[a][side]).Cross(sample[c][side].Sub(sample[a][side]))
	}
	plausible := func(ratio float64) bool { return ratio > 1.0/maxAreaRatio && ratio < maxAreaRatio }
	if !plausible(area(1, 0, 1, 2) / area(0, 0, 1, 2)) {
		return h, false
	}
	sense := math.Copysign(1, area(0, 0, 1, 2))
	// Each of the first three points gives a term that vanishes on the other two,
	// weighted so that the fourth point lands on its match.
	for k := range 3 {
		a, b := (k+1)%3, (k+2)%3
		ratio := area(1, a, b, 3) / area(0, a, b, 3)
		if !plausible(ratio) {
			return h, false
		}
		line := homogeneous(sample[a][0]).Cross(homogeneous(sample[b][0])).Mul(sense * ratio)
		h[0], h[1], h[2] = h[0].Add(line.Mul(sample[k][1].X)), h[1].Add(line.Mul(sample[k][1].Y)), h[2].Add(line)
	}
	return h, true
}
