package blend

import "image"

// colour is a YCbCr value whose chroma is zero for grey, with a weight.
type colour struct{ y, cb, cr, weight float32 }

func (c colour) times(k float32) colour { return colour{k * c.y, k * c.cb, k * c.cr, k * c.weight} }

// plus returns c + k·d.
func (c colour) plus(k float32, d colour) colour {
	return colour{c.y + k*d.y, c.cb + k*d.cb, c.cr + k*d.cr, c.weight + k*d.weight}
}

// raster holds a colour for each cell of a rectangle.
type raster struct {
	rect image.Rectangle
	// period, unless 0, says that the rectangle is a full turn: columns 0 to period-1, repeating.
	period int
	cells  []colour
}

func (r *raster) allocate() { r.cells = make([]colour, r.rect.Dx()*r.rect.Dy()) }

func (r *raster) row(y int) []colour {
	return r.cells[(y-r.rect.Min.Y)*r.rect.Dx():][:r.rect.Dx()]
}

// column returns the place in a row of column x, or of the nearest if it is outside.
func (r *raster) column(x int) int {
	if r.period != 0 {
		return wrap(x, r.period)
	}
	return min(max(x, r.rect.Min.X), r.rect.Max.X-1) - r.rect.Min.X
}

func (r *raster) index(x, y int) int { return (y-r.rect.Min.Y)*r.rect.Dx() + r.column(x) }

// wrap returns x modulo period, for an x that is within a few periods of zero.
func wrap(x, period int) int {
	for x < 0 {
		x += period
	}
	for x >= period {
		x -= period
	}
	return x
}

// coarser returns the cells of the next band that reduce touches.
func coarser(r image.Rectangle) image.Rectangle {
	return image.Rect((r.Min.X-1)>>1, (r.Min.Y-1)>>1, r.Max.X>>1+1, r.Max.Y>>1+1)
}

// reduce halves the raster with the filter (1 3 3 1)/8, taking it as zero outside.
func (r *raster) reduce() raster {
	out := raster{rect: coarser(r.rect)}
	out.allocate()
	line := make([]colour, 2*out.rect.Dx()+2) // starts at column 2·out.rect.Min.X - 1
	inside := line[r.rect.Min.X-2*out.rect.Min.X+1:][:r.rect.Dx()]
	zeros := make([]colour, len(inside))
	rowOrZeros := func(y int) []colour {
		if y < r.rect.Min.Y || y >= r.rect.Max.Y {
			return zeros
		}
		return r.row(y)
	}
	filter := func(a, b, c, d colour) colour { return a.plus(1, d).plus(3, b.plus(1, c)) }
	for y := out.rect.Min.Y; y < out.rect.Max.Y; y++ {
		a, b, c, d := rowOrZeros(2*y-1), rowOrZeros(2*y), rowOrZeros(2*y+1), rowOrZeros(2*y+2)
		for x := range inside {
			inside[x] = filter(a[x], b[x], c[x], d[x])
		}
		row := out.row(y)
		for x := range row {
			four := line[2*x : 2*x+4]
			row[x] = filter(four[0], four[1], four[2], four[3]).times(1.0 / 64)
		}
	}
	return out
}

// addExpanded adds k times the next coarser raster, interpolated linearly.
func (r *raster) addExpanded(k float32, coarse *raster) {
	reach := coarser(r.rect)
	line := make([]colour, reach.Dx())
	for y := r.rect.Min.Y; y < r.rect.Max.Y; y++ {
		near, far := coarse.row(y>>1), coarse.row(y>>1-1+2*(y&1))
		for x := range line {
			at := coarse.column(reach.Min.X + x)
			line[x] = far[at].plus(3, near[at]).times(k / 16)
		}
		row := r.row(y)
		for i := range row {
			x := r.rect.Min.X + i
			at := x>>1 - reach.Min.X
			row[i] = row[i].plus(3, line[at]).plus(1, line[at-1+2*(x&1)])
		}
	}
}
