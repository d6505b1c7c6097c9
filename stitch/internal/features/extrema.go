package features

import (
	"context"
	"math"
	"math/bits"

	"github.com/golang/geo/r2"
)

const (
	// minContrast, in grey levels, is above what sensor noise and JPEG blocks leave
	// in a difference of Gaussians, and low enough for a plain wall.
	minContrast = 0.7
	// maxElongation is Lowe's limit on the ratio of curvatures; beyond it a keypoint slides along an edge.
	maxElongation = 10
)

type keypoint struct {
	x, y, sigma        float32 // in the pixels of its octave
	contrast, priority float32
	octave, level      uint8
}

// position is in the pixels of the first octave.
func (k keypoint) position() r2.Point {
	return r2.Point{X: float64(k.x), Y: float64(k.y)}.Mul(float64(int(1) << k.octave))
}

// neighbourhood is three consecutive rows of three consecutive differences of Gaussians.
type neighbourhood [9][]float32

// scan runs through an octave, keeping only three rows of each difference at a time, and adds its extrema to found.
func (p *pyramid) scan(ctx context.Context, found []keypoint, o int, blurred *[levels]stream) []keypoint {
	width, height := blurred[0].width, blurred[0].height
	padded := width + 2*vectorWidth
	ring := make([]float32, 3*(levels-1)*padded)
	difference := func(level, y int) []float32 { return ring[(3*level+y%3)*padded:][:padded] }
	marks := make([]uint8, (width-2*border+vectorWidth-1)/vectorWidth)
	spare := make([]float32, 2*vectorWidth*(len(marks)+1))
	pair, signs := make([][]float32, 2), []float32{1, -1}
	var rows neighbourhood
	for y := -1; y < height-1 && ctx.Err() == nil; y++ {
		for l := levels - 2; l >= 0; l-- {
			pair[0], pair[1] = blurred[l+1].row(y+1), blurred[l].row(y+1)
			weightedSum(difference(l, y+1)[:width], pair, signs)
		}
		p.keep(o, y+1, blurred)
		for l := 1; l <= steps && y >= border && y < height-border; l++ {
			for i := range rows {
				rows[i] = difference(l-1+i/3, y-1+i%3)[border-1:]
			}
			markExtrema(marks, &rows, minContrast, spare)
			for group, mark := range marks {
				for ; mark != 0; mark &= mark - 1 {
					x := group*vectorWidth + bits.TrailingZeros8(mark)
					if x >= width-2*border {
						break
					}
					if k, ok := rows.refine(x+1, l); ok {
						k.x, k.y, k.octave = k.x+float32(x+border), k.y+float32(y), uint8(o)
						found = append(found, k)
					}
				}
			}
		}
	}
	return found
}

// refine fits a quadratic round the extremum at column x of the middle row. The
// keypoint's x and y are offsets from there.
func (n *neighbourhood) refine(x, level int) (keypoint, bool) {
	at := func(dx, dy, ds int) float32 { return n[4+3*ds+dy][x+dx] }
	value := at(0, 0, 0)
	xx, yy, ss := at(1, 0, 0)+at(-1, 0, 0)-2*value, at(0, 1, 0)+at(0, -1, 0)-2*value, at(0, 0, 1)+at(0, 0, -1)-2*value
	xy := (at(1, 1, 0) - at(1, -1, 0) - at(-1, 1, 0) + at(-1, -1, 0)) / 4
	planar := xx*yy - xy*xy
	if !((xx+yy)*(xx+yy)*maxElongation < planar*(maxElongation+1)*(maxElongation+1)) {
		return keypoint{}, false
	}
	xs := (at(1, 0, 1) - at(1, 0, -1) - at(-1, 0, 1) + at(-1, 0, -1)) / 4
	ys := (at(0, 1, 1) - at(0, 1, -1) - at(0, -1, 1) + at(0, -1, -1)) / 4
	gx, gy, gs := (at(1, 0, 0)-at(-1, 0, 0))/2, (at(0, 1, 0)-at(0, -1, 0))/2, (at(0, 0, 1)-at(0, 0, -1))/2

	// Eliminate x and y, solve for the scale, and substitute back.
	solve := func(a, b float32) (float32, float32) { return (yy*a - xy*b) / planar, (xx*b - xy*a) / planar }
	driftX, driftY := solve(xs, ys)
	ds := -(gs - driftX*gx - driftY*gy) / (ss - driftX*xs - driftY*ys)
	dx, dy := solve(-gx-xs*ds, -gy-ys*ds)
	if !(dx*dx < 1 && dy*dy < 1 && ds*ds < 1) {
		return keypoint{}, false
	}
	sigma := levelBlur(float64(level) + float64(ds))
	contrast := float32(math.Abs(float64(value + (gx*dx+gy*dy+gs*ds)/2)))
	return keypoint{x: dx, y: dy, sigma: float32(sigma), contrast: contrast, priority: contrast, level: uint8(level)}, true
}
