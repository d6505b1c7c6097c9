// Package blend draws photos with known cameras into one picture.
//
// All decisions are made on a grid of cells a few pixels wide: the exposure of each
// photo, which photo owns each cell, and a multi-band blend of all that is coarser
// than a cell. That leaves each photo a smooth correction and a weight. One pass at
// full size then adds the photos' own detail, so only the result is ever held at
// that size.
//
// Seams are inspected on a finer lattice, near them only. Where one cuts an edge that
// parallax has put out of line, both photos are bent until it meets.
package blend

import (
	"context"
	"fmt"
	"image"
	"math"
	"slices"

	"github.com/golang/geo/r2"

	"github.com/certipose/certipose/internal/memory"
	"github.com/certipose/certipose/internal/parallel"
)

// Plan is a panorama whose seams are settled.
type Plan struct{ grid *grid }

// NewPlan finds the exposures and seams of the panorama of the given width. Rigid forbids bending the photos.
func NewPlan(ctx context.Context, layout Layout, width int, rigid bool) (Plan, error) {
	g := newGrid(layout, width)
	g.rigid = rigid
	if err := memory.Check(fmt.Sprintf("a panorama of %d x %d pixels", g.size.X, g.size.Y), g.bytesNeeded()); err != nil {
		return Plan{}, err
	}
	for _, step := range []func(context.Context){g.warpLayers, g.evenExposure, g.settleSeams} {
		step(ctx)
		if ctx.Err() != nil {
			return Plan{}, ctx.Err()
		}
	}
	return Plan{g}, nil
}

// Seams returns how well the photos meet within a part of the picture, from whose corner it counts positions.
func (p Plan) Seams(part image.Rectangle) []Seam {
	corner := func(at image.Point) r2.Point { return r2.Point{X: float64(at.X), Y: float64(at.Y)} }
	seams := make([]Seam, len(p.grid.seams))
	for i, s := range p.grid.seams {
		s.findWorst(r2.RectFromPoints(corner(part.Min), corner(part.Max)), p.grid.dot)
		s.Mended = slices.Contains(p.grid.mended, [2]int{s.First, s.Second})
		s.At = s.At.Sub(corner(part.Min)).Sub(r2.Point{X: 0.5, Y: 0.5})
		seams[i] = s.Seam
	}
	return seams
}

// Draw returns the picture, and uses the plan up. Its alpha is 255 where a photo covers
// it; elsewhere it is black and transparent.
func (p Plan) Draw(ctx context.Context, halfChroma bool) (*image.NYCbCrA, error) {
	p.grid.blendBands(ctx)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	return p.grid.render(ctx, halfChroma)
}

// grid is the panorama in cells. Cell (0, 0) starts at the picture's top-left corner.
type grid struct {
	Layout
	size  image.Point // of the picture, in pixels
	scale float64     // pixels for each unit of u and v
	// cell is the size of a cell in pixels. In a full turn its width is adjusted, so
	// that a whole number of cells go round.
	cell r2.Point
	// period is the columns in a full turn, or 0.
	period int
	// reach is the distance from a seam, in cells, at which its blend has faded to half.
	reach float64
	// block is the side, in cells, of the squares along whose edges seams run.
	block  int
	layers []layer
	// mosaic holds the colour of each cell's owner, and owners says who that is.
	mosaic raster
	owners []owner

	// dot is the spacing, in pixels, of the lattice on which seams are inspected.
	dot   float64
	rigid bool
	seams []seam
	// mended lists the pairs of layers that were bent to meet, and shunned the breaks that a cut should go round.
	mended  [][2]int
	shunned []edgeBreak
}

func newGrid(layout Layout, width int) *grid {
	const (
		// A cell is also the width over which the finest detail crosses a seam.
		smallCell, largeCell, largePhoto = 4, 8, 700
		// A blend reaches this part of the way across a photo.
		reachShare = 1.0 / 6
		// Seams choose among about this many blocks across a photo.
		seamBlocks = 120
	)
	g := &grid{Layout: layout, size: image.Pt(width, layout.Height(width)), scale: float64(width) / layout.Bounds.X.Length()}
	var sides, diagonals []float64
	for _, s := range layout.sources {
		sides = append(sides, math.Sqrt(float64(s.Pixels.Rect.Dx())*float64(s.Pixels.Rect.Dy()))*g.scale/s.Camera.Focal)
		diagonals = append(diagonals, s.frame().Size().Norm()*g.scale/s.Camera.Focal)
	}
	slices.Sort(sides)
	slices.Sort(diagonals)
	// A whole number of dots go across, and so round a full turn. What is finer than a pixel is not seen.
	g.dot = float64(width) / math.Ceil(float64(width)/max(diagonals[len(diagonals)/2]/dotsInDiagonal, 1))
	side, cell := sides[len(sides)/2], float64(smallCell)
	if side > largePhoto {
		cell = largeCell
	}
	g.cell = r2.Point{X: cell, Y: cell}
	g.reach = max(2, min(side, float64(width))/cell*reachShare)
	g.block = max(1, int(math.Round(side/cell/seamBlocks)))
	if layout.Wraps {
		g.period = max(1, int(math.Round(float64(width)/cell)))
		g.cell.X = float64(width) / float64(g.period)
	}

	g.layers, g.mosaic.period = make([]layer, len(layout.sources)), g.period
	for i := range g.layers {
		g.layers[i] = layer{Source: layout.sources[i], raster: g.cellsUnder(layout.footprints[i])}
		g.mosaic.rect = g.mosaic.rect.Union(g.layers[i].rect)
	}
	if layout.Wraps {
		g.mosaic.rect.Min.X, g.mosaic.rect.Max.X = 0, g.period
	}
	return g
}

// cellsUnder returns a raster, not yet allocated, that holds a footprint and a block more each way.
func (g *grid) cellsUnder(footprint r2.Rect) raster {
	cellOf := func(p r2.Point) image.Point {
		p = p.Sub(g.Bounds.Lo()).Mul(g.scale)
		return image.Pt(int(math.Floor(p.X/g.cell.X)), int(math.Floor(p.Y/g.cell.Y)))
	}
	r := raster{rect: image.Rectangle{Min: cellOf(footprint.Lo()), Max: cellOf(footprint.Hi())}.Inset(-g.block - 2)}
	if g.Wraps && r.rect.Dx() >= g.period {
		r.rect.Min.X, r.rect.Max.X, r.period = 0, g.period, g.period
	}
	return r
}

func (g *grid) bytesNeeded() float64 {
	const perPixel, perLayerCell, perMosaicCell = 4, 170, 80 // from the sizes of their arrays and pyramids
	area := func(size image.Point) float64 { return float64(size.X) * float64(size.Y) }
	bytes := perPixel*area(g.size) + perMosaicCell*area(g.mosaic.rect.Size())
	for i := range g.layers {
		bytes += perLayerCell*area(g.layers[i].rect.Size()) + 3*area(g.layers[i].Pixels.Rect.Size())
	}
	return bytes
}

// eachLayer runs a task for every layer in parallel, until ctx ends.
func (g *grid) eachLayer(ctx context.Context, task func(i int, l *layer)) {
	parallel.For(len(g.layers), func(i int) {
		if ctx.Err() == nil {
			task(i, &g.layers[i])
		}
	})
}
