package blend

import (
	"image"
	"math"

	"github.com/golang/geo/r2"
)

// Seams are inspected on a lattice of dots, whose size follows the photos' diagonal
// and not their pixels, so that a photo and its enlargement are judged alike.
const (
	dotsInDiagonal = 640
	// tileSide is the side, in dots, of the squares that are sampled when a seam comes near.
	tileSide = 16
	// flat is the byte that stands for a slope of zero.
	flat = 128
)

// slopeMap holds the gradient of a layer's luma after its exposure, in grey levels across two dots.
// It is filled only near seams.
type slopeMap struct {
	rect image.Rectangle
	// values has two bytes for each dot: the slopes across and down, plus flat. Outside the photo both are flat.
	values []uint8
	// levels has the photo's own luma at each dot, which is 0 only outside the photo.
	levels []uint8
	filled []bool // by tile
}

func (m *slopeMap) index(at image.Point) int {
	return (at.Y-m.rect.Min.Y)*m.rect.Dx() + at.X - m.rect.Min.X
}

func (m *slopeMap) slope(i int) (across, down float32) {
	return float32(int32(m.values[2*i]) - flat), float32(int32(m.values[2*i+1]) - flat)
}

// dotIn returns the dot at a pixel of the panorama, as a layer counts it: in a full turn, that may be a turn away.
func (g *grid) dotIn(l *layer, pixel r2.Point) image.Point {
	column := int(math.Floor(pixel.X / g.cell.X))
	turns := 0
	if g.Wraps {
		turns = (g.columnIn(l, column) - column) / g.period
	}
	return image.Pt(int(math.Floor(pixel.X/g.dot))+turns*int(math.Round(float64(g.size.X)/g.dot)), int(math.Floor(pixel.Y/g.dot)))
}

// newSlopeMap returns an empty map with room for all that an inspection of the layer's seams reads.
func (g *grid) newSlopeMap(l *layer) *slopeMap {
	dots := func(cell image.Point) image.Point {
		return image.Pt(int(float64(cell.X)*g.cell.X/g.dot), int(float64(cell.Y)*g.cell.Y/g.dot))
	}
	rect := image.Rectangle{Min: dots(l.rect.Min), Max: dots(l.rect.Max)}.Inset(-inspectionReach - 2)
	tiles := rect.Size().Div(tileSide).Add(image.Pt(1, 1))
	rect.Max = rect.Min.Add(tiles.Mul(tileSide))
	area := rect.Dx() * rect.Dy()
	return &slopeMap{rect: rect, values: make([]uint8, 2*area), levels: make([]uint8, area), filled: make([]bool, tiles.X*tiles.Y)}
}

// fillSlopes samples the tiles within inspectionReach of a dot.
func (g *grid) fillSlopes(l *layer, at image.Point) {
	m := l.slopes
	at = at.Sub(m.rect.Min)
	for y := (at.Y - inspectionReach) / tileSide; y <= (at.Y+inspectionReach)/tileSide; y++ {
		for x := (at.X - inspectionReach) / tileSide; x <= (at.X+inspectionReach)/tileSide; x++ {
			if filled := &m.filled[y*m.rect.Dx()/tileSide+x]; !*filled {
				*filled = true
				g.fillTile(l, m.rect.Min.Add(image.Pt(x, y).Mul(tileSide)))
			}
		}
	}
}

// fillTile applies Sobel's filter to a tile's samples.
func (g *grid) fillTile(l *layer, corner image.Point) {
	var samples tileSamples
	g.sampleTile(l, corner, &samples)
	var evened [tileSide + 2][tileSide + 2]float32
	for y := range evened {
		for x, level := range &samples.luma[y] {
			evened[y][x] = brighten(level, samples.gain)
		}
	}
	quantise := func(sum float32) uint8 { return uint8(min(max(int32(sum/4+flat+0.5), 0), 255)) }
	for y := range tileSide {
		first := l.slopes.index(corner.Add(image.Pt(0, y)))
		values, levels := l.slopes.values[2*first:][:2*tileSide], l.slopes.levels[first:][:tileSide]
		above, level, below := &evened[y], &evened[y+1], &evened[y+2]
		for x := range tileSide {
			if !samples.inside[y+1][x+1] {
				values[2*x], values[2*x+1] = flat, flat
				continue
			}
			levels[x] = uint8(min(max(int32(samples.luma[y+1][x+1]), 1), 255))
			rising, falling := below[x+2]-above[x], above[x+2]-below[x]
			values[2*x] = quantise(rising + falling + 2*(level[x+2]-level[x]))
			values[2*x+1] = quantise(rising - falling + 2*(below[x+1]-above[x+1]))
		}
	}
}

// tileSamples is the luma of a tile and of one dot round it.
type tileSamples struct {
	luma   [tileSide + 2][tileSide + 2]float32
	inside [tileSide + 2][tileSide + 2]bool
	gain   float32
}

// sampleTile projects nine points of the tile exactly, and takes what is between them as linear.
func (g *grid) sampleTile(l *layer, corner image.Point, out *tileSamples) {
	const span = (tileSide + 2) / 2
	var knots [3][3]r2.Point
	for y := range knots {
		for x := range knots[y] {
			at := r2.Point{X: float64(corner.X+x*span) - 0.5, Y: float64(corner.Y+y*span) - 0.5}
			var seen bool
			knots[y][x], seen = g.see(l, at.Mul(g.dot))
			if !seen {
				return
			}
		}
	}
	out.gain = l.lumaGain(min(l.offAxis(knots[1][1]), 1))
	frame := l.frame()
	if !frame.ExpandedByMargin(frame.Size().Norm()).ContainsPoint(knots[1][1]) {
		return
	}
	for y := range out.luma {
		between := func(x int) r2.Point {
			top, bottom := knots[y/span][x], knots[y/span+1][x]
			return top.Add(bottom.Sub(top).Mul(float64(y%span) / span))
		}
		for half := range 2 {
			start := between(half)
			step := between(half + 1).Sub(start).Mul(1.0 / span)
			l.luma.Line(out.luma[y][half*span:][:span], start, step)
			for x := range span {
				out.inside[y][half*span+x] = frame.ContainsPoint(start)
				start = start.Add(step)
			}
		}
	}
}
