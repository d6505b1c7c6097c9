package blend

import (
	"context"
	"image"
)

// blendBands is the multi-band blend. Burt and Adelson blend each band of the photos
// over a width that matches its wavelength. Here the same is done to the step that
// is left along each seam: each side takes half of it, and carries each band of that
// half inwards about as far as its wavelength. Only values on the seam are used, so
// nothing that lies beside it in the other photo can show through as a ghost, and
// the blend is as smooth at a photo's very edge as in the middle of an overlap.
func (g *grid) blendBands(ctx context.Context) {
	steps := g.seamSteps(func(here, next image.Point, a, b int) (forA, forB colour) {
		half := g.halfStep(a, b, here).plus(1, g.halfStep(a, b, next))
		return half, colour{-half.y, -half.cb, -half.cr, half.weight}
	})
	g.eachLayer(ctx, func(i int, l *layer) {
		spread := raster{rect: l.rect}
		spread.allocate()
		steps[i].spread(g.reach)
		spread.addExpanded(1, &steps[i])
		g.eachCell(l, func(_, _, own, shared int) {
			l.evened[own] = l.evened[own].plus(1, spread.cells[own])
			if g.owners[shared].is(i) {
				g.mosaic.cells[shared] = l.evened[own]
			}
		})
	})
	g.eachLayer(ctx, g.storeCorrection)
}

// seamSteps returns for each layer, at half the grid's resolution, the weighted
// changes that would make it meet its neighbours half way. Change gives them for one border between cells.
func (g *grid) seamSteps(change func(here, next image.Point, a, b int) (forA, forB colour)) []raster {
	steps := make([]raster, len(g.layers))
	for i := range steps {
		// A layer that goes all the way round is continued past both ends, so that they match.
		rect, margin := g.layers[i].rect, g.layers[i].period/2
		rect.Min.X, rect.Max.X = rect.Min.X-margin, rect.Max.X+margin
		steps[i].rect = coarser(rect)
		steps[i].allocate()
	}
	deposit := func(i int, at image.Point, change colour) {
		x := g.columnIn(&g.layers[i], at.X)
		for _, turn := range [...]int{0, -1, 1} {
			half, period := image.Pt((x+turn*g.period)>>1, at.Y>>1), g.layers[i].period
			if (turn == 0 || period != 0) && half.In(steps[i].rect) {
				cell := &steps[i].cells[steps[i].index(half.X, half.Y)]
				*cell = cell.plus(1, change)
			}
		}
	}
	g.eachBorder(func(here, next image.Point, a, b int) {
		forA, forB := change(here, next, a, b)
		deposit(a, here, forA)
		deposit(b, next, forB)
	})
	return steps
}

// halfStep returns half of layer b's colour less layer a's, times a weight that is
// zero unless both cover the cell.
func (g *grid) halfStep(a, b int, at image.Point) colour {
	first, second := &g.layers[a], &g.layers[b]
	p, inFirst := g.cellIn(first, at)
	q, inSecond := g.cellIn(second, at)
	if !inFirst || !inSecond {
		return colour{}
	}
	half := second.evened[q].plus(-1, first.evened[p]).times(0.5)
	half.weight = 1
	return half.times(first.calm(p) * second.calm(q))
}

// calm is near 1 where the photo is smooth and near 0 on a strong edge. A difference
// there comes from parallax, not from light, and spreading it would leave a smudge.
func (l *layer) calm(cell int) float32 {
	const strongEdge = 16 // grey levels across two cells
	width := l.rect.Dx()
	if cell < width || cell+width >= len(l.cells) {
		return 1
	}
	dx, dy := l.cells[cell+1].y-l.cells[cell-1].y, l.cells[cell+width].y-l.cells[cell-width].y
	return 1 / (1 + (dx*dx+dy*dy)*(1.0/(strongEdge*strongEdge)))
}

// spread interpolates the weighted values on the seams over the whole raster, fading
// to half at about reach of the grid's cells. Each coarser band counts half as much,
// which weights values by the inverse cube of their distance and is close to a
// membrane (Farbman and others, "Convolution pyramids", 2011).
func (r *raster) spread(reach float64) {
	var weight, count float32
	for _, c := range r.cells {
		if c.weight > 0 {
			weight, count = weight+c.weight, count+1
		}
	}
	if count == 0 {
		return
	}
	bands := []raster{*r}
	for side := 1.0; side < reach; side *= 2 {
		bands = append(bands, bands[len(bands)-1].reduce())
	}
	for band := len(bands) - 2; band >= 0; band-- {
		bands[band].addExpanded(0.5, &bands[band+1])
	}
	// A straight seam's weight falls as the inverse square of the distance; this is what it is at reach.
	fade := weight / count / float32(reach*reach)
	for i, c := range r.cells {
		r.cells[i] = c.times(1 / (c.weight + fade))
	}
}

// storeCorrection replaces the layer's colours by what turns them into the blend.
func (g *grid) storeCorrection(i int, l *layer) {
	// standby is the weight of a photo near the edge of a cell's owner, which may not
	// cover all the cell's pixels. Beside any owner it changes no pixel by a level.
	const standby = 1e-4
	g.eachCell(l, func(_, _, own, shared int) {
		at, holder := l.places[own], g.owners[shared]
		if at.inset <= -rim {
			return
		}
		target := g.mosaic.cells[shared]
		if !holder.taken() {
			target = l.evened[own]
		}
		drawn := l.cells[own]
		drawn.y = brighten(drawn.y, l.lumaGain(at.offAxis))
		c := target.plus(-1, drawn)
		switch {
		case holder.is(i):
			c.weight = 1
		case holder.inset < rim:
			c.weight = standby
		default:
			c.weight = 0
		}
		l.cells[own] = c
	})
	l.places, l.evened = nil, nil
}
