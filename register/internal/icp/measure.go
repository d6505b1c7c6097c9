package icp

import (
	"math"
	"slices"

	"github.com/golang/geo/r3"
	"gonum.org/v1/gonum/mat"

	"github.com/certipose/certipose/register/internal/surface"
	"github.com/certipose/certipose/register/internal/twist"
)

// Fitness returns the share of the source that is within distance of the target, and the root mean square
// of those points' distances. The distance must not be beyond the reach.
func (a *Alignment) Fitness(distance float64) (share, rmse float64) {
	var count, squares float64
	for k := range a.pairs {
		if p := &a.pairs[k]; p.target != unmatched && p.squaredDistance <= distance*distance {
			count++
			squares += p.squaredDistance
		}
	}
	return min(count*a.standsFor/float64(len(a.source.Points)), 1), math.Sqrt(squares / max(count, 1))
}

// Information returns the inverse covariance of a small motion applied to the source before Motion.Pose: a
// rotation vector and then a translation. It takes the pairs' residuals as independent.
func (a *Alignment) Information() (information [6][6]float64) {
	// Residuals are known no better than the millionth of a voxel that a float32 file resolves at best.
	finest := a.target.Voxel / 1e6
	back := a.Motion.Pose.Rotation.Inverse()
	var sum form
	var weight, squares float64
	for k := range a.pairs {
		c := a.contact(&a.pairs[k])
		g := gradientAlong(back.Apply(c.normal), a.pairs[k].source.Mul(a.Motion.Scale))
		sum.add(c.weight, &g)
		weight, squares = weight+c.weight, squares+c.weight*c.residual*c.residual
	}
	variance := max(squares/max(weight, 1), finest*finest)
	for i := range information {
		for j := range information {
			information[i][j] = sum[max(i, j)][min(i, j)] / variance
		}
	}
	return information
}

// Grip tells how the surfaces that coincide to within tolerance hold the motion in place. A piece of surface
// resists a small motion by the square of how far the motion moves it along its normal.
//
// Constraint is the mean resistance of the coinciding surface to the motion that it resists least: 0 for
// a plane or a corridor, and 1/3 for shifts of a cube. Agreement sets the coinciding surface against the surface
// that is within reach of the target but off it by twice the tolerance. It is the former's share of their
// resistance, again for the motion where that is least, so a floor that coincides does not make up for walls that
// do not. Foliage, and surface that goes on past the target's edge, count for neither.
func (a *Alignment) Grip(tolerance float64) (constraint, agreement float64) {
	var coinciding, all form
	count := 0.0
	for k := range a.pairs {
		c := a.contact(&a.pairs[k])
		if c.weight == 0 || math.Abs(c.residual) > tolerance {
			if a.offSurface(&a.pairs[k]) > 2*tolerance {
				g := gradientAlong(c.sourceNormal, c.arm)
				all.add(1, &g)
			}
			continue
		}
		// Noisy normals seem to resist every motion. The noise of two scans is independent, so it drops out of
		// the product of their gradients, which is the square of the mean less the square of half the difference.
		mean := gradientAlong(c.sourceNormal.Add(c.targetNormal).Mul(0.5), c.arm)
		noise := gradientAlong(c.sourceNormal.Sub(c.targetNormal).Mul(0.5), c.arm)
		coinciding.add(1, &mean)
		coinciding.add(-1, &noise)
		all.add(1, &mean)
		count++
	}
	held := coinciding.restrict(a.free, 0)
	return leastEigenvalue(held) / max(count, 1), leastRatio(held, all.restrict(a.free, 0))
}

// offSurface returns the distance of a pair's source from its target's tangent plane, or zero if it has none.
func (a *Alignment) offSurface(p *pair) float64 {
	if p.target == unmatched {
		return 0
	}
	return math.Abs(p.targetNormal.Dot(a.Motion.Apply(p.source).Sub(a.target.Points[p.target])))
}

// leastEigenvalue is zero for a matrix that is not positive definite.
func leastEigenvalue(m mat.Symmetric) float64 {
	var eigen mat.EigenSym
	if !eigen.Factorize(m, true) { // without the vectors, gonum panics on a block of tiny entries
		return 0
	}
	return max(eigen.Values(nil)[0], 0)
}

// leastRatio returns the least value of x' part x / x' whole x, or zero if whole is singular.
func leastRatio(part, whole *mat.SymDense) float64 {
	var factor mat.Cholesky
	var inverse mat.TriDense
	if !factor.Factorize(whole) || inverse.InverseTri(factor.RawU()) != nil {
		return 0
	}
	var whitened mat.Dense
	whitened.Product(inverse.T(), part, &inverse)
	return leastEigenvalue(mat.NewSymDense(part.SymmetricDim(), whitened.RawMatrix().Data))
}

// Probes returns coinciding points of the target, as many that face the shift which is resisted least as others.
// The first kind lead the list. If there are few of them, all count as leading.
func (a *Alignment) Probes(tolerance float64, count int) (probes []surface.Oriented, leading int) {
	var all []surface.Oriented
	var resistance twist.Form
	for k := range a.pairs {
		if c := a.contact(&a.pairs[k]); c.weight > 0 && math.Abs(c.residual) <= tolerance {
			all = append(all, surface.Oriented{At: a.target.Points[a.pairs[k].target], Normal: c.normal})
			g := twist.Along(c.normal, r3.Vector{})
			resistance.Add(1, &g)
		}
	}
	_, weakest := resistance.Least(twist.Shifts(a.source.Flat))
	var groups [2][]surface.Oriented
	for _, p := range all {
		if g := twist.Along(p.Normal, r3.Vector{}); math.Abs(g.Dot(&weakest)) > leastCosine {
			groups[0] = append(groups[0], p)
		} else {
			groups[1] = append(groups[1], p)
		}
	}
	facing := surface.SamplePoints(groups[0], count/2)
	probes = slices.Concat(facing, surface.SamplePoints(groups[1], count/2))
	if len(facing) < count/4 {
		return probes, len(probes)
	}
	return probes, len(facing)
}
