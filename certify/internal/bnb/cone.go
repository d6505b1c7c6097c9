package bnb

import (
	"math"

	"github.com/certipose/certipose/internal/consensus"
)

const (
	// conePadding, times the size of a record and of the shift, bounds the error of the cone test. Like the
	// allowances of span, it is half as large again as that of package verify.
	conePadding = 0x3p-22

	// A box is wide while some half width of its turn is at least wideHalf, and moves a typical source by
	// wideSweep bounds. Past that, ranges and chords close more cells than they cost.
	wideHalf, wideSweep = 1.0 / 8, 2
	// The cone is round, so it suits only sources whose inertias are within roundness of each other.
	roundness = 16
	// With fewer undecided records than this, a cell may soon be divided on a match, which needs their ranges.
	fewestSifted = 16
)

// cone holds what the cone test needs to know of a box: that its rotations are within an angle of the central
// one. In a wide box that test finds more outliers than span does, and sooner, but it gives no range.
type cone struct {
	rotation         [3][3]float64 // with the chart's half turn
	cos, sin         float64
	shift, shiftHalf [3]float64
	shiftPadding     float64
}

func (c *cone) set(b *box) {
	x, y, z, sign := b.centre[0], b.centre[1], b.centre[2], &chartSigns[b.chart]
	n := 1 + x*x + y*y + z*z
	sx, sy, sz := sign[0]/n, sign[1]/n, sign[2]/n
	r := &c.rotation
	r[0][0], r[0][1], r[0][2] = (1+x*x-y*y-z*z)*sx, 2*(x*y-z)*sy, 2*(x*z+y)*sz
	r[1][0], r[1][1], r[1][2] = 2*(x*y+z)*sx, (1-x*x+y*y-z*z)*sy, 2*(y*z-x)*sz
	r[2][0], r[2][1], r[2][2] = 2*(x*z-y)*sx, 2*(y*z+x)*sy, (1-x*x-y*y+z*z)*sz

	// The angle is largest for a step to a corner, and then for one that goes inwards by this much.
	half := (*[3]float64)(b.half[:3])
	step := dot(half, half)
	inwards := min(step, math.Abs(x)*half[0]+math.Abs(y)*half[1]+math.Abs(z)*half[2])
	along, across := n-inwards, n*step-inwards*inwards
	over := 1 / (along*along + across)
	c.cos, c.sin = (along*along-across)*over, 2*along*math.Sqrt(across)*over

	c.shift, c.shiftHalf, c.shiftPadding = [3]float64(b.centre[3:]), [3]float64(b.half[3:]), 0
	for k := 3; k < 6; k++ {
		c.shiftPadding += conePadding * (math.Abs(b.centre[k]) + b.half[k])
	}
}

// excludes reports whether it can show that the record is an outlier throughout the box.
//
// With the source at p, its central place, u is the shortest residual that any shift of the box leaves. Along u
// the source would have to get as far as need/|u|, and it can turn towards u by no more than the cone's angle.
func (c *cone) excludes(r *record) bool {
	px, py, pz := dot(&c.rotation[0], &r.source), dot(&c.rotation[1], &r.source), dot(&c.rotation[2], &r.source)
	ux := beyond(r.target[0]-r.scale*c.shift[0]-px, r.scale*c.shiftHalf[0])
	uy := beyond(r.target[1]-r.scale*c.shift[1]-py, r.scale*c.shiftHalf[1])
	uz := beyond(r.target[2]-r.scale*c.shift[2]-pz, r.scale*c.shiftHalf[2])
	squared, along := ux*ux+uy*uy+uz*uz, ux*px+uy*py+uz*pz
	product := squared * (px*px + py*py + pz*pz)
	across := math.Sqrt(positive(product - along*along))
	need := squared + along - math.Sqrt(squared)*(1+conePadding*r.size+r.scale*c.shiftPadding)
	return need*math.Abs(need) > product || across*c.cos > along*c.sin && need > along*c.cos+across*c.sin
}

// beyond returns the part of x that lies outside [-half, half].
func beyond(x, half float64) float64 { return x - max(min(x, half), -half) }

// siftPlain copies the listed records that the cone does not exclude to kept, and returns their number.
func (c *cone) siftPlain(kept []int32, records []record, list []int32) int {
	n := 0
	for _, i := range list {
		if kept[n] = i; !c.excludes(&records[i]) {
			n++
		}
	}
	return n
}

// sieve says which boxes get the cone test, and how they are halved.
type sieve struct {
	// leastHalf is the half width of the turn down to which a box is wide.
	leastHalf float64
	// lever is the squared speed of a typical source as the turn changes.
	lever float64
}

func newSieve(model consensus.Model, support *consensus.Support) sieve {
	inertia := &support.Inertia
	least, most := min(inertia[0], inertia[1], inertia[2]), max(inertia[0], inertia[1], inertia[2])
	if model != consensus.Pose || !(least*roundness > most) {
		return sieve{leastHalf: math.Inf(1)}
	}
	squaredSpeed := 2 * (inertia[0] + inertia[1] + inertia[2]) // in bounds
	return sieve{leastHalf: max(wideHalf, wideSweep/math.Sqrt(squaredSpeed)), lever: squaredSpeed / support.Weight}
}

func (s *sieve) suits(c *cell) bool {
	half := &c.box.half
	return len(c.undecided) >= fewestSifted && (half[0] >= s.leastHalf || half[1] >= s.leastHalf || half[2] >= s.leastHalf)
}

// widestAxis returns the axis of a wide box along which a typical source moves most.
func (s *sieve) widestAxis(b *box) int {
	turn := (*[3]float64)(b.centre[:3])
	n := 1 + dot(turn, turn)
	l, lever := levers{shift: 1}, s.lever/(n*n)
	for k, x := range turn {
		l.turn[k] = lever * (n - x*x)
	}
	return l.widestAxis(b)
}
