package bnb

import "math"

// conePadding, times the size of a record and of the shift, bounds the error of the cone test. Like the
// allowances of span, it is half as large again as that of package verify.
const conePadding = 0x3p-22

// cone holds what the cone test needs to know of a box: that its rotations are within an angle of the central
// one. In a wide box that test finds more outliers than span does, and sooner, but it gives no range.
type cone struct {
	rotation         [3][3]float64 // with the chart's half turn
	cos, sin         float64
	shift, shiftHalf [3]float64
	shiftPadding     float64
}

func (c *cone) set(b *box) {
	b.centralRotation(&c.rotation, 1)
	x, y, z := b.centre[0], b.centre[1], b.centre[2]
	n := 1 + x*x + y*y + z*z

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
	need := squared + along - math.Sqrt(squared)*(1+conePadding*r.size+r.scale*c.shiftPadding)
	return c.staysBelow(need, along, squared*(px*px+py*py+pz*pz))
}

// staysBelow reports whether the dot product of two vectors stays below need while one turns by the cone's angle. It is
// along at first, and product is that of their squared lengths.
func (c *cone) staysBelow(need, along, product float64) bool {
	across := math.Sqrt(positive(product - along*along))
	return need*math.Abs(need) > product || across*c.cos > along*c.sin && need > along*c.cos+across*c.sin
}

// beyond returns the part of x that lies outside [-half, half].
func beyond(x, half float64) float64 { return x - max(min(x, half), -half) }

// siftPlain copies the listed records that the cone does not exclude to kept, and returns their number.
func (c *cone) siftPlain(kept []int32, records []record, list []int32) int {
	n := 0
	for _, i := range list {
		kept[n] = i
		if !c.excludes(&records[i]) {
			n++
		}
	}
	return n
}
