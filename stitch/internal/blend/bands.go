package blend

import "context"

// blendBands is Burt and Adelson's multi-band blend, applied to each photo's
// difference from the mosaic. The result is the same, but a difference is smooth, so
// it can be carried past the photo's edge without leaving a halo.
func (g *grid) blendBands(ctx context.Context) {
	bands := make([][]raster, len(g.layers))
	if g.eachLayer(ctx, func(i int, l *layer) { bands[i] = g.weightedBands(i, l) }); ctx.Err() != nil {
		return
	}
	change := g.sumBand(bands, g.bands)
	for band := g.bands - 1; band >= 0; band-- {
		finer := g.sumBand(bands, band)
		finer.addExpanded(1, &change)
		change = finer
	}
	g.eachLayer(ctx, func(i int, l *layer) { g.storeCorrection(i, l, &change) })
}

// weightedBands returns the Laplacian pyramid of a layer's difference from the mosaic.
// Each cell's weight is the share of it that the layer owns.
func (g *grid) weightedBands(i int, l *layer) []raster {
	bands, owned := make([]raster, g.bands+1), raster{rect: l.rect}
	bands[0].rect = l.rect
	bands[0].allocate()
	owned.allocate()
	g.eachCell(l, func(_, _, own, shared int) {
		if l.cells[own].weight > 0 {
			bands[0].cells[own] = l.evened(own).plus(-1, g.mosaic.cells[shared])
			bands[0].cells[own].weight = 1
		}
		if g.owners[shared].is(i) {
			owned.cells[own].weight = 1
		}
	})
	for band := 1; band <= g.bands; band++ {
		bands[band] = bands[band-1].reduce()
	}
	for band := range bands {
		if band < g.bands {
			bands[band+1].normalise()
			bands[band].addExpanded(-1, &bands[band+1])
		}
		for k := range owned.cells {
			bands[band].cells[k].weight = owned.cells[k].weight
		}
		owned = owned.reduce()
	}
	return bands
}

// sumBand returns the weighted mean of one band of all layers.
func (g *grid) sumBand(bands [][]raster, band int) raster {
	sum := raster{rect: g.mosaic.rect, period: g.period >> band}
	for range band {
		sum.rect = coarser(sum.rect)
	}
	if g.Wraps {
		sum.rect.Min.X, sum.rect.Max.X = 0, sum.period
	}
	sum.allocate()
	for i := range bands {
		part := &bands[i][band]
		for y := part.rect.Min.Y; y < part.rect.Max.Y; y++ {
			row := sum.row(y)
			for x, c := range part.row(y) {
				if c.weight > 0 {
					at := sum.column(part.rect.Min.X + x)
					row[at] = row[at].plus(c.weight, colour{c.y, c.cb, c.cr, 1})
				}
			}
		}
	}
	sum.normalise()
	return sum
}

// storeCorrection replaces the layer's colours by what turns them into the blend.
func (g *grid) storeCorrection(i int, l *layer, change *raster) {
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
			target = l.evened(own)
		}
		c := target.plus(1, change.cells[shared]).plus(-l.detailGain(at.offAxis), l.cells[own])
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
