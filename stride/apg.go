package stride

import (
	"context"
	"math"

	"github.com/certipose/certipose/internal/dense"
)

// acceleratedGradient is the paper's Algorithm 4: the accelerated proximal gradient method, with a
// symmetric Gauss-Seidel sweep over xi, W and xi again. It leaves its last xi in p.xi.
//
// The sweep's first xi is an affine function of the extrapolated W, so it is the same extrapolation
// of the last xi of earlier sweeps, and W need not be stored. With W = X - A*xi - Z, the last update
// inv(A A*) (b - A(Z) - A(W)) is xi + inv(A A*) (b - A(X)).
func (p *projection) acceleratedGradient(ctx context.Context) error {
	const steps = 10 // enough to settle the rank of X, after which L-BFGS is the faster
	ahead := append([]float64(nil), p.xi...)
	correction := make([]float64, len(p.xi))
	t := 1.0
	for step := 1; step <= steps; step++ {
		if _, err := p.evaluate(ctx, ahead); err != nil {
			return err
		}
		if p.converged(PhaseAPG, step) {
			copy(p.xi, ahead)
			return nil
		}
		p.A.SolveNormal(correction, p.infeasibility(p.current.x))
		dense.Axpy(1, correction, ahead)
		next := (1 + math.Sqrt(1+4*t*t)) / 2
		for i, xi := range ahead {
			ahead[i], p.xi[i] = xi+(t-1)/next*(xi-p.xi[i]), xi
		}
		t = next
	}
	return nil
}
