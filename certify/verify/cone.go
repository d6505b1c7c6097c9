package verify

import (
	"math"

	"github.com/golang/geo/r3"
)

// turned applies the region's central rotation.
func (r *region) turned(p r3.Vector) r3.Vector {
	swing := r.turn.Cross(p)
	return p.Add(swing.Add(r.turn.Cross(swing)).Mul(2 / (1 + r.turn.Dot(r.turn))))
}

// coneAngle returns the sine and cosine of an angle by which no rotation of the region differs more from the central one.
func (r *region) coneAngle() (sin, cos float64) {
	v, h := r.turn, r.turnHalf
	n := 1 + v.Dot(v)
	inwards := min(h.Dot(h), v.Abs().Dot(h))
	return math.Sincos(2 * math.Atan2(math.Sqrt(n*h.Dot(h)-inwards*inwards), n-inwards))
}

// sift counts the terms that the cone test shows to be outliers throughout the region, and appends the others
// to kept. docs/proof-tree.md derives the test and its allowance.
func (r *region) sift(kept []*term) []*term {
	sin, cos := r.coneAngle()
	v, twice := r.turn, 2/(1+r.turn.Dot(r.turn))
	shiftSize := r.shift.Abs().Add(r.shiftHalf).Dot(vector(1, 1, 1))
	for _, t := range r.undecided {
		swing := v.Cross(t.source)
		p := t.source.Add(swing.Add(v.Cross(swing)).Mul(twice))
		e, half := t.target.Sub(r.shift.Mul(t.scale)).Sub(p), r.shiftHalf.Mul(t.scale)
		u := vector(outside(e.X, half.X), outside(e.Y, half.Y), outside(e.Z, half.Z))
		if length := u.Norm(); length > 1 {
			// Turning towards u gets the source this far along it.
			along, across, farthest := p.Dot(u)/length, p.Cross(u).Norm()/length, p.Norm()
			if across*cos > along*sin {
				farthest = along*cos + across*sin
			}
			if length+along-farthest > 1+0x1p-21*(t.size+t.scale*shiftSize) {
				r.outliers++
				continue
			}
		}
		kept = append(kept, t)
	}
	return kept
}

// outside returns by how much x exceeds [-half, half], with its sign.
func outside(x, half float64) float64 {
	excess := math.Abs(x) - half
	return math.Copysign((excess+math.Abs(excess))/2, x)
}
