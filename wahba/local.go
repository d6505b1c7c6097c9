package wahba

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/quaternion"
)

// problem is the nonconvex problem behind the relaxation. Its points are unit quaternions.
type problem struct {
	matches []geometry.Match
	// forms[i] gives the squared residual of match i in units of its bound.
	forms []block
	// ended reports whether the solve's context has: the methods of a stride.Face take none.
	ended func() bool
}

func rotationOf(q vector) geometry.Rotation {
	return geometry.RotationFromQuaternion(quaternion.Quaternion{X: q[0], Y: q[1], Z: q[2], W: q[3]})
}

func pointOf(r geometry.Rotation) vector {
	q := r.Quaternion()
	return vector{q.X, q.Y, q.Z, q.W}
}

// cost comes from the matches, not the forms, whose values cancel.
func (p *problem) cost(q vector) float64 {
	return geometry.TruncatedCost(p.matches, geometry.Pose{Rotation: rotationOf(q)})
}

func (p *problem) isInlier(i int, q vector) bool { return p.forms[i].form(q) < 1 }

// inlierSum adds up the forms of the inliers of q.
func (p *problem) inlierSum(q vector) (sum block) {
	for i := range p.forms {
		if p.isInlier(i, q) {
			sum.add(1, &p.forms[i])
		}
	}
	return sum
}

// minimisers returns an orthonormal basis of the quaternions that minimise a sum of forms. There are
// several when the matches are collinear.
func minimisers(sum *block, eigen *dense.Eigen) [][4]float64 {
	const equal = 256 * unit // eigenvalues this close, relative to the largest, differ by rounding only
	s := sum.spectrum(eigen)
	count := 1
	for count < 4 && s.values[count]-s.values[0] <= equal*s.values[3] {
		count++
	}
	return s.vectors[:count]
}

// fit returns the minimiser of a sum of forms that is nearest to q.
func fit(sum *block, q vector, eigen *dense.Eigen) vector {
	basis := minimisers(sum, eigen)
	var nearest vector
	for _, v := range basis {
		nearest = nearest.plus(vector(v).times(q.dot(v)))
	}
	if nearest, ok := nearest.unit(); ok {
		return nearest
	}
	return basis[0]
}

// Round takes the quaternion that the vector's blocks share most, and fits the matches whose blocks
// hold at least half as much of it as the largest does.
func (p *problem) Round(x []float64) []float64 {
	var eigen dense.Eigen
	var spread, sum block
	for part := range slices.Chunk(x, 4) {
		spread.addOuter(vector(part), vector(part))
	}
	q, largest := vector(spread.spectrum(&eigen).vectors[3]), 0.0
	for part := range slices.Chunk(x, 4) {
		largest = max(largest, math.Abs(q.dot(vector(part))))
	}
	for i := range p.forms {
		if math.Abs(q.dot(vector(x[4*i+4:]))) >= largest/2 {
			sum.add(1, &p.forms[i])
		}
	}
	if fitted := fit(&sum, q, &eigen); p.cost(fitted) < p.cost(q) {
		q = fitted
	}
	return q[:]
}

// Search alternates between choosing the inliers and fitting them. Real matches crowd the threshold
// and make many shallow minima, so it then tries the other choice for those nearest to it.
func (p *problem) Search(ctx context.Context, start []float64) ([]float64, float64) {
	if len(start) != len(vector{}) {
		return nil, 0
	}
	q, ok := vector(start).unit()
	if !ok {
		return nil, 0
	}
	var eigen dense.Eigen
	q = p.descend(q, &eigen)
	for improved := true; improved && ctx.Err() == nil; {
		q, improved = p.flip(q, &eigen)
	}
	return q[:], p.cost(q)
}

// descend returns a quaternion that is the least-squares fit of its own inliers.
func (p *problem) descend(q vector, eigen *dense.Eigen) vector {
	const maxRounds = 100 // each lowers the cost, but rounding can flip a match at the threshold for ever
	sum := p.inlierSum(q)
	for range maxRounds {
		q = fit(&sum, q, eigen)
		previous := sum
		sum = p.inlierSum(q)
		if sum == previous {
			break
		}
	}
	return q
}

// flip looks for a lower minimum that starts with one match changing sides.
func (p *problem) flip(q vector, eigen *dense.Eigen) (vector, bool) {
	const (
		tries = 16
		// reach is the ratio of a squared residual to the threshold, either way, that is worth a try.
		reach = 4
	)
	var near []int
	distance := func(i int) float64 { return math.Abs(math.Log(p.forms[i].form(q))) }
	for i := range p.forms {
		if r := p.forms[i].form(q); r > 1.0/reach && r < reach {
			near = append(near, i)
		}
	}
	slices.SortStableFunc(near, func(i, j int) int { return cmp.Compare(distance(i), distance(j)) })
	cost, inliers := p.cost(q), p.inlierSum(q)
	for _, i := range near[:min(tries, len(near))] {
		sum, sign := inliers, 1.0
		if p.isInlier(i, q) {
			sign = -1
		}
		sum.add(sign, &p.forms[i])
		next := fit(&sum, q, eigen)
		if p.isInlier(i, next) == p.isInlier(i, q) {
			continue // it would descend straight back
		}
		next = p.descend(next, eigen)
		if p.cost(next) < cost*(1-float64(len(p.forms))*unit) {
			return next, true
		}
	}
	return q, false
}

// Lift returns x = [q, v_1 q, ..., v_N q].
func (p *problem) Lift(point []float64) [][]float64 {
	x := make([]float64, 4*len(p.forms)+4)
	copy(x, point)
	for i := range p.forms {
		if p.isInlier(i, vector(point)) {
			copy(x[4*i+4:], point)
		}
	}
	return [][]float64{x}
}
