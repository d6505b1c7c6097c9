package stride

import (
	"context"
	"math"

	"github.com/certipose/certipose/internal/dense"
)

// rayTolerance is the relative violation that a ray may have. A ray that passes proves that every
// feasible point is 1/rayTolerance times larger than the equations alone require.
const rayTolerance = 1e-8

// findRay ends the solve if the iterate shows that one of the two problems is infeasible. ADMM's
// iterates then approach the closest points of a cone and an affine set, whose difference is a ray.
func (s *solver) findRay(ctx context.Context, current *iterate) error {
	ray := s.newIterate()
	primalSize, dualSize := s.leastNorms(ray.y, ray.x)
	status := PrimalInfeasible
	s.A.SolveNormal(ray.y, s.infeasibility(current.x))
	found, err := s.dualRay(ctx, &ray, primalSize)
	if !found && err == nil {
		status = DualInfeasible
		s.fitMultipliers(ray.y, current.s, ray.x)
		s.dualError(&iterate{y: ray.y, s: current.s}, ray.x)
		found, err = s.primalRay(ctx, &ray, dualSize)
	}
	return s.endOnRay(ray, status, found, err)
}

// followRay is findRay for the interior-point method, whose iterates themselves run off along a ray.
func (s *solver) followRay(ctx context.Context, current *iterate) error {
	// A value this many times what a point of the data's size can have is worth the eigendecomposition of a test.
	const suspicious = 1e3
	size := suspicious * (1 + s.normB) * (1 + s.normC)
	rises, falls := current.dual > size*(1+current.residuals.Dual), -current.primal > size*(1+current.residuals.Primal)
	if !rises && !falls || s.minima.found() {
		return nil
	}
	ray := s.newIterate()
	primalSize, dualSize := s.leastNorms(ray.y, ray.x)
	if rises {
		copy(ray.y, current.y)
		found, err := s.dualRay(ctx, &ray, primalSize)
		return s.endOnRay(ray, PrimalInfeasible, found, err)
	}
	copy(ray.x.data, current.x.data)
	found, err := s.primalRay(ctx, &ray, dualSize)
	return s.endOnRay(ray, DualInfeasible, found, err)
}

// findContradiction ends the solve if the equations A(X) = b contradict each other, whatever the sign of
// X. The residual of their least-squares solution, less its part that A* sees, is then a ray.
func (s *solver) findContradiction(ctx context.Context) error {
	if s.minima.found() {
		return nil
	}
	ray := s.newIterate()
	s.A.SolveNormal(ray.y, s.B)
	s.A.Adjoint(ray.x, ray.y)
	size, seen := ray.x.norm(), make([]float64, len(s.B))
	copy(ray.y, s.infeasibility(ray.x))
	if dense.Norm(ray.y) <= rayTolerance*s.normB && s.worstRow(ray.y) <= rayTolerance {
		return s.endOnRay(ray, PrimalInfeasible, false, nil)
	}
	s.A.Adjoint(ray.x, ray.y)
	s.A.SolveNormal(seen, s.apply(ray.x))
	dense.Axpy(-1, seen, ray.y)
	found, err := s.dualRay(ctx, &ray, size)
	return s.endOnRay(ray, PrimalInfeasible, found, err)
}

// endOnRay makes a ray that was found the result, and otherwise releases it.
func (s *solver) endOnRay(ray iterate, status Status, found bool, err error) error {
	if !found || err != nil {
		s.release(ray.x, ray.s)
		return err
	}
	work := s.take()
	s.measure(&ray, s.dualError(&ray, work))
	s.best = ray
	return s.finish(status)
}

// dualRay tests whether ray.y scales to a y with b'y = 1 and -A*y semidefinite, and sets S = -A*y and
// X = 0. A feasible X would have 1 = <A*y, X> <= |proj(A*y)| |X|.
func (s *solver) dualRay(ctx context.Context, ray *iterate, primalSize float64) (bool, error) {
	gain, size := dense.Dot(s.B, ray.y), s.normB*dense.Norm(ray.y)
	if s.rowWeights != nil { // the same size with each constraint in its own units
		size = 0
		for i, weight := range s.rowWeights {
			if weight > 0 {
				size += math.Abs(ray.y[i]) / weight
			}
		}
	}
	if !(gain > rayTolerance*size) {
		return false, nil
	}
	dense.Scal(1/gain, ray.y)
	s.A.Adjoint(ray.s, ray.y)
	if err := s.project(ctx, ray.x, ray.s); err != nil {
		return false, err
	}
	violation := ray.x.norm()
	dense.Scal(-1, ray.s.data)
	clear(ray.x.data)
	return violation*primalSize <= rayTolerance, nil
}

// primalRay tests whether the part of ray.x in the null space of A scales to a semidefinite X with <C, X> = -1,
// and leaves that in ray with y = 0 and S = 0. A feasible S would have -1 = <S, X>, which is at least -|S| times
// the norm of X's negative eigenvalues.
func (s *solver) primalRay(ctx context.Context, ray *iterate, dualSize float64) (bool, error) {
	s.A.SolveNormal(ray.y, s.apply(ray.x))
	s.A.Adjoint(ray.s, ray.y)
	ray.x.add(-1, ray.s)
	gain := -s.C.dot(ray.x)
	if !(gain > rayTolerance*s.normC*ray.x.norm()) {
		return false, nil
	}
	dense.Scal(1/gain, ray.x.data)
	// Where the equations fix X, the null space is empty and all that is left is rounding error.
	image := s.apply(ray.x)
	s.A.SolveNormal(ray.y, image)
	if inRange := math.Sqrt(math.Abs(dense.Dot(ray.y, image))); !(inRange*s.normC <= rayTolerance) {
		return false, nil
	}
	if err := s.project(ctx, ray.s, ray.x); err != nil {
		return false, err
	}
	ray.s.add(-1, ray.x)
	violation := ray.s.norm()
	clear(ray.s.data)
	clear(ray.y)
	return violation*dualSize <= rayTolerance, nil
}
