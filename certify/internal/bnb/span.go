package bnb

import (
	"math"

	"github.com/certipose/certipose/internal/numeric"
)

// The allowances for rounding error, which docs/proof-tree.md derives. Each is half as large again as the
// one of package verify, so that what passes here passes there.
const (
	roundoff = numeric.Roundoff
	// rangePadding, times the size of a record and of the shift, bounds the error of a residual.
	rangePadding = 384 * roundoff
	// dataError, times the size of a record, bounds how far moving it into the frame changes a residual.
	dataError = 48 * roundoff
)

// sumError bounds the relative error of all that is computed from sums over n records. It is 1.5 times the γ of the manual.
func sumError(n int) float64 { return (18*float64(n) + 384) * roundoff }

// span returns bounds on a record's scaled squared residual over the box, and its value at the centre.
//
// With d = target - source - shift and s = target + source - shift, the residual at the quaternion
// q = (v, 1) is |F|^2/|q|^2 for F = (d + s x v, d.v), which is linear in v and linear in the shift. The part
// of the change of F along F itself gives the lower bound, and the length of that change the upper.
func (v *view) span(r *record) (low, high, middle float64) {
	k, x, y, z := r.scale, v.turn[0], v.turn[1], v.turn[2]
	ax, ay, az := v.sign[0]*r.source[0], v.sign[1]*r.source[1], v.sign[2]*r.source[2]
	bx, by, bz := r.target[0]-k*v.shift[0], r.target[1]-k*v.shift[1], r.target[2]-k*v.shift[2]
	dx, dy, dz, sx, sy, sz := bx-ax, by-ay, bz-az, bx+ax, by+ay, bz+az
	fx, fy, fz, fw := dx+sy*z-sz*y, dy+sz*x-sx*z, dz+sx*y-sy*x, dx*x+dy*y+dz*z
	squared := fx*fx + fy*fy + fz*fz + fw*fw

	padding := rangePadding*r.size + k*v.shiftPadding
	hx, hy, hz := v.turnHalf[0], v.turnHalf[1], v.turnHalf[2]
	along := hx*math.Abs(fy*sz-fz*sy+fw*dx) + hy*math.Abs(fz*sx-fx*sz+fw*dy) + hz*math.Abs(fx*sy-fy*sx+fw*dz) +
		k*(v.shiftHalf[0]*math.Abs(fx+y*fz-z*fy+fw*x)+v.shiftHalf[1]*math.Abs(fy+z*fx-x*fz+fw*y)+
			v.shiftHalf[2]*math.Abs(fz+x*fy-y*fx+fw*z)) +
		math.Sqrt(squared)*(k*v.bilinear+padding)

	sx, sy, sz = math.Abs(sx), math.Abs(sy), math.Abs(sz)
	cx := sy*hz + sz*hy + k*v.shiftSweep[0] + padding
	cy := sz*hx + sx*hz + k*v.shiftSweep[1] + padding
	cz := sx*hy + sy*hx + k*v.shiftSweep[2] + padding
	cw := math.Abs(dx)*hx + math.Abs(dy)*hy + math.Abs(dz)*hz + k*v.shiftSweep[3] + padding
	// Package verify rounds F to a slightly different direction, along which the change may be larger.
	along += padding * (cx + cy + cz + cw)
	if clearance := squared - along; clearance > 0 {
		low = clearance * clearance / squared * v.overLongest
	}
	return low, (squared + 2*along + cx*cx + cy*cy + cz*cz + cw*cw) * v.overShortest, squared * v.overMiddle
}

// sorting is what becomes of a list of records over a box.
type sorting struct {
	// undecided records may be inliers or outliers. The last of them have the slopes of their chords in slopes.
	undecided []int32
	slopes    []float64
	inliers   []int32
	outliers  int
	// Sums over the undecided: of their lower bounds, of their chords at zero, and at the centre of the box, of
	// their costs and of slope * residual.
	lows, intercepts, costs, rises float64
}

// sortPlain adds the listed records to the sorting, whose slices must have room for them.
func (v *view) sortPlain(s *sorting, records []record, list []int32) {
	for _, i := range list {
		switch low, high, middle := v.span(&records[i]); {
		case low >= 1:
			s.outliers++
		case high <= 1:
			s.inliers = append(s.inliers, i)
		default:
			slope := (1 - low) / (high - low)
			s.undecided, s.slopes = append(s.undecided, i), append(s.slopes, slope)
			s.lows += low
			s.intercepts += low * (1 - slope)
			s.costs += min(middle, 1)
			s.rises += slope * middle
		}
	}
}
