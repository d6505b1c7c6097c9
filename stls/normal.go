package stls

import (
	"gonum.org/v1/gonum/floats"

	"github.com/certipose/certipose/internal/dense"
)

const (
	// normalTolerance is the relative residual at which the iteration stops.
	normalTolerance = 1e-12
	// nullCurvature is the curvature, on a scale where one is the most, below which a residual lies in the null space.
	nullCurvature  = 1e-8
	maxNormalSteps = 500
)

// normalSolver solves with A A*. The trace and symmetry constraints are orthogonal to one another, so
// they are eliminated exactly. What is left, for X a_j = 0, goes to conjugate residuals, preconditioned
// by the Gram matrix of the a_j. That is exact but for the symmetries.
type normalSolver struct {
	*operator
	// inverse is the pseudo-inverse of the Gram matrix of the a_j.
	inverse dense.Matrix
	x       dense.Matrix
	// search is the preconditioned residual, and image is the product with direction.
	residual, search, direction, image, work dense.Matrix
	skew                                     []float64
}

func newNormalSolver(o *operator) *normalSolver {
	k, n := len(o.columns), o.size()
	s := &normalSolver{
		operator: o, inverse: dense.New(k, k), x: dense.New(n, n), skew: make([]float64, o.symmetries()),
		residual: dense.New(k, n), search: dense.New(k, n), direction: dense.New(k, n), image: dense.New(k, n), work: dense.New(k, n),
	}
	b, err := orthonormalise(o.solving, o.denseColumns())
	if err != nil {
		return s // whose inverse is zero, so that it solves nothing
	}
	root := dense.New(len(b.kept), k)
	for i, j := range b.kept {
		root.Set(i, j, 1)
	}
	dense.Trsm(dense.Left, dense.NoTrans, b.triangle, root)
	dense.Gemm(dense.Trans, dense.NoTrans, 1, root, root, 0, s.inverse)
	return s
}

// SolveNormal overwrites dst with a solution of A A* dst = r.
func (o *operator) SolveNormal(dst, r []float64) {
	if o.normal == nil {
		o.normal = newNormalSolver(o)
	}
	s := o.normal
	kernel, symmetry := o.split(dst)
	kernelSide, symmetrySide := o.split(r)

	s.x.Zero()
	o.addLeading(s.x, r[0]/float64(o.side))
	o.addSkew(s.x, 1, symmetrySide)
	dense.MirrorLower(s.x)
	o.multiply(s.residual, s.x)
	floats.SubTo(s.residual.Data, kernelSide.Data, s.residual.Data)
	s.conjugateResiduals(kernel)

	o.spread(s.x, kernel)
	dst[0] = (r[0] - o.leadingTrace(s.x)) / float64(o.side)
	o.asymmetry(symmetry, s.x)
	floats.SubTo(symmetry, symmetrySide, symmetry)
}

// conjugateResiduals overwrites y with the solution for the right side in s.residual. Unlike conjugate
// gradients it never lets the residual grow, so it is safe from the part of the right side that rounding
// has put outside the range of the singular system.
func (s *normalSolver) conjugateResiduals(y dense.Matrix) {
	y.Zero()
	s.direction.Zero()
	s.image.Zero()
	dense.Gemm(dense.NoTrans, dense.NoTrans, 1, s.inverse, s.residual, 0, s.search)
	first, previous := dense.Dot(s.residual.Data, s.search.Data), 1.0
	for range maxNormalSteps {
		energy := dense.Dot(s.residual.Data, s.search.Data)
		if !(energy > normalTolerance*normalTolerance*first) || s.solving.Err() != nil {
			return
		}
		s.applyReduced(s.work, s.search)
		curvature := dense.Dot(s.search.Data, s.work.Data)
		if !(curvature > nullCurvature*energy) {
			return
		}
		floats.AddScaledTo(s.direction.Data, s.search.Data, curvature/previous, s.direction.Data)
		floats.AddScaledTo(s.image.Data, s.work.Data, curvature/previous, s.image.Data)
		dense.Gemm(dense.NoTrans, dense.NoTrans, 1, s.inverse, s.image, 0, s.work)
		length := curvature / dense.Dot(s.image.Data, s.work.Data)
		dense.Axpy(length, s.direction.Data, y.Data)
		dense.Axpy(-length, s.image.Data, s.residual.Data)
		dense.Axpy(-length, s.work.Data, s.search.Data)
		previous = curvature
	}
}

// applyReduced overwrites dst with the product of y and the matrix that the elimination leaves.
func (s *normalSolver) applyReduced(dst, y dense.Matrix) {
	s.spread(s.x, y)
	s.addLeading(s.x, -s.leadingTrace(s.x)/float64(s.side))
	s.asymmetry(s.skew, s.x)
	s.addSkew(s.x, -1, s.skew)
	dense.MirrorLower(s.x)
	s.multiply(dst, s.x)
}
