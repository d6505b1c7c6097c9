package verify

import "math"

// sift counts the terms that the cone test shows to be outliers throughout the region, and appends the others
// to kept. docs/proof-tree.md derives the test and its allowance.
func (r *region) sift(kept []*term) []*term {
	v, h := r.turn, r.turnHalf
	n := 1 + v.Dot(v)
	inwards := min(h.Dot(h), v.Abs().Dot(h))
	sin, cos := math.Sincos(2 * math.Atan2(math.Sqrt(n*h.Dot(h)-inwards*inwards), n-inwards))
	shiftSize := r.shift.Abs().Add(r.shiftHalf).Dot(vector(1, 1, 1))
	for _, t := range r.undecided {
		swing := v.Cross(t.source)
		p := t.source.Add(swing.Add(v.Cross(swing)).Mul(2 / n))
		e, half := t.target.Sub(r.shift.Mul(t.scale)).Sub(p), r.shiftHalf.Mul(t.scale)
		u := vector(outside(e.X, half.X), outside(e.Y, half.Y), outside(e.Z, half.Z))
		if length := u.Norm(); length > 1 {
			// Turning towards u gets the source this far along it.
			along, across, farthest := p.Dot(u)/length, p.Cross(u).Norm()/length, p.Norm()
			if across*cos > along*sin {
				farthest = along*cos + across*sin
			}
			if length+along-farthest > 1+0x1p-21*(t.size()+t.scale*shiftSize) {
				r.outliers++
				continue
			}
		}
		kept = append(kept, t)
	}
	return kept
}

// outside returns by how much x exceeds [-half, half], with its sign.
func outside(x, half float64) float64 { return math.Copysign(max(math.Abs(x)-half, 0), x) }
