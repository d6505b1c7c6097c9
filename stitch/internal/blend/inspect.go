package blend

import (
	"context"
	"image"
	"math"

	"github.com/golang/geo/r2"

	"github.com/certipose/certipose/internal/parallel"
)

// Seam says how well two photos meet. Lengths and positions are in pixels of the panorama.
type Seam struct {
	// First and Second are positions in the layout's sources, the lower first.
	First, Second int
	Length        float64
	// Step is the most by which a long, clear edge is out of line where it meets the
	// seam, and At is where. Share is Step as a part of a photo's diagonal.
	Step, Share float64
	At          r2.Point
	// Unlike says that along most of the seam the photos' detail has nothing in common.
	Unlike bool
	// Mended says that the photos were warped to meet.
	Mended bool
}

// MaxShare is the largest Share of a sound seam: 7 pixels in a photo of 1200 x 900.
const MaxShare = float64(maxStep) / dotsInDiagonal

// FarthestShare is the Share of an edge that was not found in the other photo at all.
const FarthestShare = float64(farthestTwin) / dotsInDiagonal

// Broken reports whether the seam would be seen.
func (s Seam) Broken() bool { return s.Unlike || s.Share > MaxShare }

// Lengths, in dots.
const (
	// A step beyond maxStep is seen in a clear edge, and one of wideStep in a faint one too.
	maxStep, wideStep = 3, 8
	// The eye follows an edge that runs longEdge up to a seam, and misses the step in
	// one much shorter than shortEdge, such as a leaf's or a ripple's.
	shortEdge, longEdge = 9, 16
	// farthestTwin is how far an edge is sought in the other photo.
	farthestTwin = 16
	// inspectionReach is the farthest from a seam that anything is read.
	inspectionReach = 22
)

// Slopes, in grey levels across two dots. A step in a faintEdge is worth mending, and one in a clearEdge is seen at once.
const faintEdge, clearEdge = 12, 30

// edgeBreak is an edge that does not go on where it meets a seam.
type edgeBreak struct {
	pixel        r2.Point
	step, length float32 // in dots
	// shows says that it counts towards the seam's Step.
	shows bool
}

// inspect traces the seams and measures them.
func (g *grid) inspect(ctx context.Context) []seam {
	seams := g.traceSeams()
	g.sampleSeams(ctx, seams)
	parallel.For(len(seams), func(i int) {
		if s := &seams[i]; ctx.Err() == nil {
			g.measure(s)
		}
	})
	return seams
}

func (g *grid) slopesOf(s *seam) [2]*slopeMap {
	return [2]*slopeMap{g.layers[s.First].slopes, g.layers[s.Second].slopes}
}

func (g *grid) measure(s *seam) {
	maps := g.slopesOf(s)
	layers := [2]int{s.First, s.Second}
	for _, p := range s.spots {
		for side := range 2 {
			e, found := edgeAt(maps[side], p.dots[side])
			if !found {
				continue
			}
			sense := g.crossing(&e, p.pixel, layers[side], layers[1-side])
			length := e.follow(maps[side], p.dots[side], sense)
			if length < shortEdge || e.isMargin(maps[side], p.dots[side], sense) {
				continue
			}
			step := e.stepTo(maps[1-side], p.dots[1-side])
			if step < maxStep/2.0 {
				continue
			}
			// A faint edge that the other photo lacks is as likely a glint or a blur as a break.
			shows := length >= longEdge && (e.slope >= clearEdge || step >= wideStep && step < farthestTwin)
			s.breaks = append(s.breaks, edgeBreak{p.pixel, step, length, shows})
		}
	}
	s.findWorst(r2.RectFromPoints(r2.Point{}, r2.Point{X: float64(g.size.X), Y: float64(g.size.Y)}), g.dot)
	s.Unlike = unlike(maps, s.spots)
}

// findWorst sets Step, Share and At from the breaks within an area.
func (s *seam) findWorst(area r2.Rect, dot float64) {
	s.Step, s.Share = 0, 0
	if len(s.spots) > 0 {
		s.At = s.spots[len(s.spots)/2].pixel
	}
	for _, b := range s.breaks {
		if pixels := float64(b.step) * dot; b.shows && pixels > s.Step && area.ContainsPoint(b.pixel) {
			s.Step, s.Share, s.At = pixels, float64(b.step)/dotsInDiagonal, b.pixel
		}
	}
}

// crossing returns the sense, 1 or -1, in which an edge of one layer is drawn, if the
// other way it runs into the other layer's part. It returns 0 for one that only grazes the seam.
func (g *grid) crossing(e *edge, pixel r2.Point, own, other int) float32 {
	const beyond = 6 // dots: clear of the stairs of a seam
	along := r2.Point{X: float64(-e.down), Y: float64(e.across)}.Mul(beyond * g.dot)
	ahead, behind := g.ownerAt(pixel.Add(along)), g.ownerAt(pixel.Sub(along))
	switch {
	case ahead.is(own) && behind.is(other):
		return 1
	case ahead.is(other) && behind.is(own):
		return -1
	}
	return 0
}

func (g *grid) ownerAt(pixel r2.Point) owner {
	x, y := int(math.Floor(pixel.X/g.cell.X)), int(math.Floor(pixel.Y/g.cell.Y))
	return g.owners[g.mosaic.index(x, min(max(y, g.mosaic.rect.Min.Y), g.mosaic.rect.Max.Y-1))]
}

// unlike reports whether the photos' detail differs along most of a long seam, as it
// does where they are wrongly placed. Leaves and grass have no long edge to show that.
func unlike(maps [2]*slopeMap, spots []spot) bool {
	const (
		// A seam this many probes long runs over a quarter of a diagonal. Parallax on grass leaves up to two thirds of them differing.
		leastProbes, mostShare = dotsInDiagonal / 4 / probeSpacing, 0.75
	)
	probes, differing := 0, 0
	for _, p := range thinSpots(spots) {
		patches := newPatchPair(maps, p)
		if min(patches.detail(0, image.Point{}), patches.detail(1, image.Point{})) < detailed {
			continue
		}
		probes++
		if !patches.agreeWithin(maxStep) {
			differing++
		}
	}
	return probes >= leastProbes && float64(differing) > mostShare*float64(probes)
}
