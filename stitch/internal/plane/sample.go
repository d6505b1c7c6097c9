package plane

import (
	"math"

	"github.com/golang/geo/r2"
)

const (
	// fractionBits is the precision of positions, and phaseBits what is used of it:
	// 1/64 of a pixel moves no value by more than two levels at the sharpest edge.
	fractionBits, phaseBits = 20, 6
	// tapBits is the precision of the weights. Two of them and a byte, with the
	// filter's overshoot, fit in 31 bits.
	tapBits = 10
)

// taps holds the Catmull-Rom weights of four neighbours for each phase.
var taps = func() (table [1 << phaseBits][4]int16) {
	for phase := range table {
		t := float64(phase) / (1 << phaseBits)
		round := func(w float64) int16 { return int16(math.Round(w * (1 << tapBits) / 2)) }
		a, c, d := round(-t*(1-t)*(1-t)), round(t*(1+4*t-3*t*t)), round(-t*t*(1-t))
		table[phase] = [4]int16{a, 1<<tapBits - a - c - d, c, d}
	}
	return table
}()

// Line fills out with the plane's values, by cubic interpolation, at the picture's
// pixels start, start + step, and so on. Edge values repeat outwards.
func (p *Plane) Line(out []float32, start, step r2.Point) {
	const one, halfPhase = 1 << fractionBits, 1 << (fractionBits - phaseBits - 1)
	scaleX, scaleY := one/float64(p.Step.X), one/float64(p.Step.Y)
	x, y := int64((start.X+0.5)*scaleX)-one/2+halfPhase, int64((start.Y+0.5)*scaleY)-one/2+halfPhase
	dx, dy := int64(step.X*scaleX), int64(step.Y*scaleY)
	// The interior is convex, so only the ends of a line can lie outside it.
	first, end := int64(0), int64(len(out))
	for ; first < end && !p.interior(x+first*dx, y+first*dy); first++ {
		p.nearEdge(out[first:first+1], x+first*dx, y+first*dy)
	}
	for ; first < end && !p.interior(x+(end-1)*dx, y+(end-1)*dy); end-- {
		p.nearEdge(out[end-1:end], x+(end-1)*dx, y+(end-1)*dy)
	}
	if first < end {
		cubicLine(out[first:end], p.Values, p.Stride, x+first*dx, y+first*dy, dx, dy)
	}
}

// interior reports whether all 16 neighbours of a position are in the plane.
func (p *Plane) interior(x, y int64) bool {
	column, row := int(x>>fractionBits), int(y>>fractionBits)
	return column >= 1 && row >= 1 && column < p.Width-2 && row < p.Height-2
}

// nearEdge interpolates one value from a copy of its neighbours.
func (p *Plane) nearEdge(out []float32, x, y int64) {
	const one = 1 << fractionBits
	var neighbours [16]uint8
	for i := range 4 {
		row := p.Row(min(max(int(y>>fractionBits)+i-1, 0), p.Height-1))
		for j := range 4 {
			neighbours[4*i+j] = row[min(max(int(x>>fractionBits)+j-1, 0), p.Width-1)]
		}
	}
	cubicLine(out, neighbours[:], 4, one+x&(one-1), one+y&(one-1), 0, 0)
}

// cubicLineGo is Line for positions that are all interior.
func cubicLineGo(out []float32, values []uint8, stride int, x, y, dx, dy int64) {
	const phaseMask = 1<<phaseBits - 1
	for i := range out {
		across, down := &taps[x>>(fractionBits-phaseBits)&phaseMask], &taps[y>>(fractionBits-phaseBits)&phaseMask]
		at := (int(y>>fractionBits)-1)*stride + int(x>>fractionBits) - 1
		a, b, c, d := int32(across[0]), int32(across[1]), int32(across[2]), int32(across[3])
		var sum int32
		for _, weight := range down {
			v := values[at : at+4]
			sum += int32(weight) * (a*int32(v[0]) + b*int32(v[1]) + c*int32(v[2]) + d*int32(v[3]))
			at += stride
		}
		out[i] = float32(sum) * (1.0 / (1 << (2 * tapBits)))
		x, y = x+dx, y+dy
	}
}
