package blend

import (
	"image"
	"math"
)

// edge is a line along which a photo's slope is steepest.
type edge struct {
	across, down float32 // the unit normal
	slope        float32
	level        uint8 // the luma on its crest
	// offset is the distance of its crest from the dot at which it was found.
	offset float32
}

// place returns the dot that lies a distance along the edge, and one off it, from where it was found.
func (e *edge) place(along, off float32) image.Point {
	const positive = 64 // added so that a conversion rounds down
	return image.Pt(int(off*e.across-along*e.down+positive+0.5)-positive, int(off*e.down+along*e.across+positive+0.5)-positive)
}

// slopeAt returns the slope along the edge's normal at a place.
func (e *edge) slopeAt(m *slopeMap, origin image.Point, along, off float32) (slope float32, inside bool) {
	i := m.index(origin.Add(e.place(along, off)))
	across, down := m.slope(i)
	return across*e.across + down*e.down, m.levels[i] > 0
}

// profile returns the mean slope over a short stretch parallel to the edge, or false if the photo has little of it.
func (e *edge) profile(m *slopeMap, origin image.Point, off float32) (slope float32, inside bool) {
	const half = 3
	count := 0
	for along := -half; along <= half; along++ {
		if value, covered := e.slopeAt(m, origin, float32(along), off); covered {
			slope, count = slope+value, count+1
		}
	}
	return slope / float32(max(count, 1)), count >= half-1
}

// crest returns the offset of the top of the parabola through three values.
func crest(before, top, after float32) float32 {
	if bend := before - 2*top + after; bend < 0 {
		return min(max((before-after)/(2*bend), -0.5), 0.5)
	}
	return 0
}

// edgeAt returns the edge whose crest runs through a dot.
func edgeAt(m *slopeMap, at image.Point) (e edge, found bool) {
	across, down := m.slope(m.index(at))
	if across*across+down*down < faintEdge*faintEdge {
		return e, false
	}
	// The neighbours that slope the same way steady the direction.
	for y := -2; y <= 2; y++ {
		for x := -2; x <= 2; x++ {
			a, d := m.slope(m.index(at.Add(image.Pt(x, y))))
			weight := max(a*across+d*down, 0)
			e.across, e.down = e.across+weight*a, e.down+weight*d
		}
	}
	norm := float32(math.Sqrt(float64(e.across*e.across + e.down*e.down)))
	e.across, e.down = e.across/norm, e.down/norm

	before, _ := e.profile(m, at, -1)
	after, _ := e.profile(m, at, 1)
	e.slope, found = e.profile(m, at, 0)
	if !found || e.slope < faintEdge || e.slope < before || e.slope < after {
		return e, false
	}
	e.offset, e.level = crest(before, e.slope, after), m.levels[m.index(at)]
	return e, true
}

// follow returns how far the edge goes on in a sense of 1 or -1, bending a little at most. For 0 that is nowhere.
func (e *edge) follow(m *slopeMap, origin image.Point, sense float32) (length float32) {
	const (
		farthest, maxBend = 20, 0.35 // dots, and dots sideways for each one along
		fading            = 0.45     // the share of its slope below which an edge has ended
	)
	var off float32
	for ; length < farthest && sense != 0; length++ {
		along := sense * (length + 1)
		left, _ := e.slopeAt(m, origin, along, off-1)
		middle, _ := e.slopeAt(m, origin, along, off)
		right, _ := e.slopeAt(m, origin, along, off+1)
		if middle < fading*e.slope {
			break
		}
		if max(left, right) > middle {
			off += float32(math.Copysign(maxBend, float64(right-left)))
		}
	}
	return length
}

// isMargin reports whether the edge runs along the photo's own border, as that of a frame or of a scanned page does.
func (e *edge) isMargin(m *slopeMap, origin image.Point, sense float32) bool {
	const widest = 10 // dots
	for _, off := range [...]float32{-widest, widest} {
		_, nearInside := e.slopeAt(m, origin, 0, off)
		_, farInside := e.slopeAt(m, origin, sense*longEdge, off)
		if !nearInside && !farInside {
			return true
		}
	}
	return false
}

// stepTo returns the distance to the nearest crest of a like edge in the other photo:
// farthestTwin if there is none, and 0 if that photo cannot tell.
func (e *edge) stepTo(other *slopeMap, origin image.Point) float32 {
	const alike = 0.35 // the share of the slope that is left in a photo that is less sharp or less bright
	// A bright edge may be burnt out in the other photo.
	const bright, burnt = 150, 230
	for _, off := range [...]float32{-1, 0, 1} {
		if e.level > bright && other.levels[other.index(origin.Add(e.place(0, off)))] > burnt {
			return 0
		}
	}
	for distance := float32(0); distance < farthestTwin; distance++ {
		for _, sense := range [...]float32{1, -1} {
			off := sense * distance
			slope, inside := e.profile(other, origin, off)
			if !inside && distance == 0 {
				return 0
			}
			if slope < alike*e.slope {
				continue
			}
			before, _ := e.profile(other, origin, off-1)
			after, _ := e.profile(other, origin, off+1)
			// On the flank of a soft edge the step is as good as hidden.
			if slope >= max(before, after) || distance == 0 && slope > 2*alike*e.slope {
				return float32(math.Abs(float64(off + crest(before, slope, after) - e.offset)))
			}
		}
	}
	return farthestTwin
}
