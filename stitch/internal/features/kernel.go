package features

import (
	"math"

	"github.com/certipose/certipose/internal/nearest"
)

// vectorWidth is how many pixels the kernels take at a time.
const vectorWidth = 8

// weightedSumGo sets dst[x] to the sum over k of weights[k]·rows[k][x]. Each product
// is rounded before it is added, as in the assembly, so both give the same bits.
func weightedSumGo(dst []float32, rows [][]float32, weights []float32) {
	clear(dst)
	k := 0
	for ; k+4 <= len(weights); k += 4 {
		a, b, c, d := rows[k][:len(dst)], rows[k+1][:len(dst)], rows[k+2][:len(dst)], rows[k+3][:len(dst)]
		wa, wb, wc, wd := weights[k], weights[k+1], weights[k+2], weights[k+3]
		for x := range dst {
			dst[x] = dst[x] + float32(wa*a[x]) + float32(wb*b[x]) + float32(wc*c[x]) + float32(wd*d[x])
		}
	}
	for ; k < len(weights); k++ {
		for x, v := range rows[k][:len(dst)] {
			dst[x] += float32(weights[k] * v)
		}
	}
}

// markExtremaGo sets bit x of marks if rows[4][x+1] is above the threshold and none
// of the 27 values round it is higher, or is below minus the threshold and none is lower.
func markExtremaGo(marks []uint8, rows *neighbourhood, threshold float32) {
	clear(marks)
	for x, value := range rows[4][1:][:vectorWidth*len(marks)] {
		if value > threshold && rows.peaksAt(x, 1) || value < -threshold && rows.peaksAt(x, -1) {
			marks[x/vectorWidth] |= 1 << (x % vectorWidth)
		}
	}
}

func (n *neighbourhood) peaksAt(x int, sign float32) bool {
	peak := sign * n[4][x+1]
	for _, i := range [...]int{4, 3, 5, 1, 7, 0, 2, 6, 8} { // the likeliest to beat it first
		if row := n[i][x : x+3]; sign*row[0] > peak || sign*row[1] > peak || sign*row[2] > peak {
			return false
		}
	}
	return true
}

// round is to the nearest whole number, and to the even one from half way, as the vector unit's is.
func round(x float32) int32 {
	const rounder = 3 << 22 // adding it leaves that number in the low bits
	return int32(math.Float32bits(x+rounder) - math.Float32bits(rounder))
}

// toFixedGo turns grey levels into a raster's values.
func toFixedGo(dst []uint16, src []float32) {
	for x, value := range src[:len(dst)] {
		dst[x] = uint16(min(max(round(value*fixedOne), 0), math.MaxUint16))
	}
}

// sampleGo interpolates a raster linearly at each point of a lattice.
func sampleGo(dst []float32, l *lattice, r *raster, at *placement) {
	for k := range dst {
		x := min(max(at.x+float32(l.across[k]*at.stepX)-float32(l.down[k]*at.stepY), 0), at.lastX)
		y := min(max(at.y+float32(l.across[k]*at.stepY)+float32(l.down[k]*at.stepX), 0), at.lastY)
		column, row := int(x), int(y)
		x, y = x-float32(column), y-float32(row)
		top, bottom := r.values[row*r.width+column:][:2], r.values[(row+1)*r.width+column:][:2]
		upper := float32(top[0]) + float32(x*(float32(top[1])-float32(top[0])))
		lower := float32(bottom[0]) + float32(x*(float32(bottom[1])-float32(bottom[0])))
		dst[k] = upper + float32(y*(lower-upper))
	}
}

// The terms of an angle in the first quadrant, in turns, to within 0.001: an eighth plus t·(atanLinear - atanCubic·t²),
// where t is the tangent of what is beyond the eighth. Tiny only keeps 0/0 out.
const atanLinear, atanCubic, tiny = 0.15476, 0.03055, 1e-20

// gradientCount is how many gradients of a lattice are found: all the inner ones, in whole vectors.
func gradientCount(side int) int {
	return ((side-2)*side + vectorWidth - 1) / vectorWidth * vectorWidth
}

// gradientsGo sets the patch's lengths, and its turns, from 0 to 1, from its samples.
func gradientsGo(p *patch, side int) {
	const sign = 1 << 31
	for k := range gradientCount(side) {
		dx, dy := p.samples[k+side+2]-p.samples[k+side], p.samples[k+2*side+1]-p.samples[k+1]
		bitsX, bitsY := math.Float32bits(dx), math.Float32bits(dy)
		x, y := math.Float32frombits(bitsX&^sign), math.Float32frombits(bitsY&^sign)
		t := (y - x) / (y + x + tiny)
		// The signs mirror the angle about a quarter turn and then about a half, without a branch.
		turns := float32(t*(atanLinear-float32(atanCubic*float32(t*t)))) - 0.125
		turns = math.Float32frombits(math.Float32bits(turns)^bitsX&sign) - 0.25
		p.turns[k] = math.Float32frombits(math.Float32bits(turns)^bitsY&sign) + 0.5
		p.lengths[k] = float32(math.Sqrt(float64(float32(dx*dx) + float32(dy*dy))))
	}
}

// shareVotesGo gives each gradient a vote for each direction: its length under a tent that reaches the next direction.
func shareVotesGo(votes, lengths, turns []float32) {
	clear(votes[:directions*len(lengths)])
	for k, length := range lengths {
		at := turns[k] * directions
		below := int(at) % directions
		for _, d := range [...]int{below, (below + 1) % directions} {
			apart := max(at-float32(d), float32(d)-at)
			votes[k*directions+d] = length * max(1-min(apart, directions-apart), 0)
		}
	}
}

// rootsGo sets a descriptor to the square roots of a scaled histogram.
func rootsGo(dst *[descriptorLength]uint8, histogram *[descriptorLength]float32, scale float32) {
	for i, value := range histogram {
		dst[i] = uint8(min(round(float32(math.Sqrt(float64(value*scale)))), nearest.MaxValue))
	}
}
