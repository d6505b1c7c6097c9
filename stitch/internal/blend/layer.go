package blend

import (
	"context"
	"image"
	"math"

	"github.com/golang/geo/r2"
	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/stitch/internal/plane"
)

// rim is how many cells from a photo's edge count as near it. A cell at the corner
// of a wide-angle photo spans several times the pixels of one in its middle.
const rim = 5

// neutral is the chroma of grey.
const neutral = 128

// layer is one photo on the grid. Its raster first holds the photo's colours, with a
// weight of 1 inside it. After blendBands it holds what to add to the photo's
// pixels, and their weight in the panorama.
type layer struct {
	Source
	raster
	// places and evened, the colours after the exposure, have an entry for each cell.
	places []place
	evened []colour
	// columns holds, for the middle of each column and one more at each end, the
	// level part of its direction in the camera's frame.
	columns []r3.Vector
	// coarse holds the photo at about the size of a cell, and luma at that of a dot.
	coarse [3]plane.Plane
	luma   plane.Plane
	// slopes is nil until a seam is inspected.
	slopes *slopeMap
	// bend, if it has cells, moves each in the photo: by y pixels across and cb pixels down.
	bend raster
	exposure
	centre  r2.Point
	perArea float64 // one over the squared half diagonal
}

// place is where a cell lies in a photo.
type place struct {
	// offAxis is the squared distance from the photo's middle: 1 at a corner.
	offAxis float32
	// inset is about how many cells inside the photo's edge it is; negative outside.
	inset float32
}

func (g *grid) warpLayers(ctx context.Context) {
	g.eachLayer(ctx, func(_ int, l *layer) {
		g.prepare(l)
		g.warp(l)
	})
}

// prepare does what every warp of a layer needs.
func (g *grid) prepare(l *layer) {
	frame := l.frame()
	l.centre, l.perArea = frame.Center(), 4/frame.Size().Dot(frame.Size())
	for x := l.rect.Min.X - 1; x <= l.rect.Max.X; x++ {
		side, ahead := g.projection.across(g.Bounds.X.Lo + (float64(x)+0.5)*g.cell.X/g.scale)
		l.columns = append(l.columns, l.Rotation.Apply(r3.Vector{X: side, Z: ahead}))
	}
	planes, zoom := plane.Split(l.Pixels), l.Camera.Focal/g.scale
	for c := range planes {
		l.coarse[c] = planes[c].Shrink(int(math.Round(g.cell.Y * zoom)))
	}
	l.luma = planes[0].Shrink(int(g.dot*zoom + shrinkEarly))
}

// warp samples the photo at the middle of each cell, also on a rim outside it.
func (g *grid) warp(l *layer) {
	frame, cellPixels := l.frame(), g.cell.Y*l.Camera.Focal/g.scale
	l.allocate()
	l.places = make([]place, len(l.cells))
	for y := l.rect.Min.Y; y < l.rect.Max.Y; y++ {
		row, first := g.sightline(l, (float64(y)+0.5)*g.cell.Y), l.index(l.rect.Min.X, y)
		for x := range l.rect.Dx() {
			pixel, ok := row.project(x + 1)
			if l.bend.cells != nil {
				pixel = pixel.Add(l.bend.cells[first+x].shift())
			}
			inset := min(pixel.X-frame.X.Lo, frame.X.Hi-pixel.X, pixel.Y-frame.Y.Lo, frame.Y.Hi-pixel.Y) / cellPixels
			if !ok || inset <= -rim {
				l.places[first+x].inset = -rim
				continue
			}
			l.places[first+x] = place{offAxis: l.offAxis(pixel), inset: float32(inset)}
			var values [3]float32
			for c := range l.coarse {
				l.coarse[c].Line(values[c:c+1], pixel, r2.Point{})
			}
			l.cells[first+x] = colour{y: values[0], cb: values[1] - neutral, cr: values[2] - neutral}
			if inset >= 0 {
				l.cells[first+x].weight = 1
			}
		}
	}
}

func (l *layer) offAxis(pixel r2.Point) float32 {
	d := pixel.Sub(l.centre)
	return float32(d.Dot(d) * l.perArea)
}

// sightline is one row of the picture as a layer's camera sees it.
type sightline struct {
	layer *layer
	level float64
	drop  r3.Vector
}

// sightline returns the row that lies y pixels below the picture's top edge.
func (g *grid) sightline(l *layer, y float64) sightline {
	drop, level := g.projection.down(g.Bounds.Y.Lo + y/g.scale)
	return sightline{layer: l, level: level, drop: l.Rotation.Apply(r3.Vector{Y: drop})}
}

// project returns the photo's pixel at one of the layer's columns.
func (s *sightline) project(column int) (r2.Point, bool) {
	return s.layer.Camera.Project(s.layer.columns[column].Mul(s.level).Add(s.drop))
}

// eachCell visits a layer's cells with their column and row in it, and their index in it and in the mosaic.
func (g *grid) eachCell(l *layer, visit func(x, y, own, shared int)) {
	width := l.rect.Dx()
	for y := range l.rect.Dy() {
		first := (l.rect.Min.Y + y - g.mosaic.rect.Min.Y) * g.mosaic.rect.Dx()
		for x := range width {
			visit(x, y, y*width+x, first+g.mosaic.column(l.rect.Min.X+x))
		}
	}
}

// columnIn returns a column of the mosaic as a layer counts it, which in a full turn may be a turn away.
func (g *grid) columnIn(l *layer, x int) int {
	if g.Wraps {
		return l.rect.Min.X + wrap(x-l.rect.Min.X, g.period)
	}
	return x
}

// cellIn returns the layer's index of a cell of the mosaic, and whether its photo covers the cell.
func (g *grid) cellIn(l *layer, at image.Point) (cell int, covered bool) {
	at.X = g.columnIn(l, at.X)
	if !at.In(l.rect) {
		return 0, false
	}
	cell = l.index(at.X, at.Y)
	return cell, l.cells[cell].weight > 0
}
