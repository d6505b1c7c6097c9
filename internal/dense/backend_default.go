//go:build !openblas

package dense

import "context"

// Kernel names the code path in use: avx512, avx2, neon, go or openblas.
func Kernel() string { return kernelName }

func multiply(o operands[float64]) { double.multiply(o) }

func trsm(side Side, t Transpose, l, b Matrix) { blockedTrsm(side, t, l, b) }

func cholesky(ctx context.Context, a Matrix) error { return blockedCholesky(ctx, a) }

type exactSolver struct{ solver[float64] }

func (s *exactSolver) solve(ctx context.Context, a Matrix, want selection) ([]float64, Matrix, error) {
	return s.decompose(ctx, double, a, want)
}
