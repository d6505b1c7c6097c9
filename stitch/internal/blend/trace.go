package blend

import (
	"context"
	"image"
	"math"

	"github.com/golang/geo/r2"
)

// seam is where two layers meet.
type seam struct {
	Seam
	// spots follow it, about a dot apart, in no order along it.
	spots []spot
	// breaks lists the edges that it cuts visibly.
	breaks []edgeBreak
}

// spot is a point of a seam.
type spot struct {
	pixel r2.Point
	dots  [2]image.Point // as the first and the second layer count them
}

// eachBorder visits the pairs of neighbouring cells that two different layers own.
func (g *grid) eachBorder(visit func(here, next image.Point, hereLayer, nextLayer int)) {
	width := g.mosaic.rect.Dx()
	for y := g.mosaic.rect.Min.Y; y < g.mosaic.rect.Max.Y-1; y++ {
		rows := g.owners[(y-g.mosaic.rect.Min.Y)*width:][:2*width]
		for column, here := range rows[:width] {
			if !here.taken() {
				continue
			}
			x := g.mosaic.rect.Min.X + column
			if right := rows[g.mosaic.column(x+1)]; right.number != here.number && right.taken() {
				visit(image.Pt(x, y), image.Pt(x+1, y), int(here.number-1), int(right.number-1))
			}
			if below := rows[width+column]; below.number != here.number && below.taken() {
				visit(image.Pt(x, y), image.Pt(x, y+1), int(here.number-1), int(below.number-1))
			}
		}
	}
}

// borderMiddle returns the pixel position half way between the middles of two cells.
func (g *grid) borderMiddle(here, next image.Point) r2.Point {
	return r2.Point{X: float64(here.X+next.X+1) / 2 * g.cell.X, Y: float64(here.Y+next.Y+1) / 2 * g.cell.Y}
}

// traceSeams lists the seams of the mosaic, in the order in which a scan of its rows meets them.
func (g *grid) traceSeams() (seams []seam) {
	positions, seen := map[[2]int]int{}, map[[3]int]bool{}
	count := int(math.Ceil(g.cell.Y / g.dot))
	g.eachBorder(func(here, next image.Point, a, b int) {
		ends := [2]int{min(a, b), max(a, b)}
		position, known := positions[ends]
		if !known {
			position = len(seams)
			positions[ends], seams = position, append(seams, seam{Seam: Seam{First: ends[0], Second: ends[1]}})
		}
		s, middle := &seams[position], g.borderMiddle(here, next)
		along := r2.Point{X: float64(next.Y-here.Y) * g.cell.X, Y: float64(next.X-here.X) * g.cell.Y}
		s.Length += along.Norm()
		for k := range count {
			pixel := middle.Add(along.Mul((float64(k)+0.5)/float64(count) - 0.5))
			p := spot{pixel, [2]image.Point{g.dotIn(&g.layers[ends[0]], pixel), g.dotIn(&g.layers[ends[1]], pixel)}}
			if key := [3]int{position, p.dots[0].X, p.dots[0].Y}; !seen[key] && g.canInspect(ends, p) {
				seen[key], s.spots = true, append(s.spots, p)
			}
		}
	})
	return seams
}

// canInspect reports whether a spot lies within the rectangles of both layers.
func (g *grid) canInspect(ends [2]int, p spot) bool {
	cell := image.Pt(int(math.Floor(p.pixel.X/g.cell.X)), int(math.Floor(p.pixel.Y/g.cell.Y)))
	for _, i := range ends {
		if l := &g.layers[i]; !image.Pt(g.columnIn(l, cell.X), cell.Y).In(l.rect) {
			return false
		}
	}
	return true
}

// sampleSeams fills each layer's slopes along its seams.
func (g *grid) sampleSeams(ctx context.Context, seams []seam) {
	g.eachLayer(ctx, func(i int, l *layer) {
		for s := range seams {
			for side, end := range [2]int{seams[s].First, seams[s].Second} {
				if end != i || ctx.Err() != nil {
					continue
				}
				if l.slopes == nil {
					l.slopes = g.newSlopeMap(l)
				}
				for _, p := range seams[s].spots {
					g.fillSlopes(l, p.dots[side])
				}
			}
		}
	})
}
