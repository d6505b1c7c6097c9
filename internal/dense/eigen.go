package dense

import (
	"context"
	"math"
	"sort"

	"github.com/certipose/certipose/internal/numeric"
)

// Eigen is a reusable symmetric eigensolver; the zero value is ready. Its
// methods read the lower triangle of a and leave it unchanged. They return
// eigenvalues in ascending order and orthonormal eigenvectors as the rows of a
// matrix. Both live in the workspace: the caller may change them, and the next
// call overwrites them. A call allocates only if it needs more room than any
// before it. One Eigen serves one goroutine at a time.
type Eigen struct {
	// Approximate allows errors of about 1e-6·‖a‖ in exchange for speed. It is
	// for searches, never for a bound.
	Approximate bool

	exact   exactSolver
	rough   solver[float32]
	widened Matrix
}

// Full returns all eigenpairs.
func (e *Eigen) Full(ctx context.Context, a Matrix) ([]float64, Matrix, error) {
	return e.Smallest(ctx, a, a.Rows)
}

// Values returns all eigenvalues.
func (e *Eigen) Values(ctx context.Context, a Matrix) ([]float64, error) {
	values, _, err := e.solve(ctx, a, selection{high: a.Rows, valuesOnly: true})
	return values, err
}

// Below returns the eigenpairs whose eigenvalue is below threshold.
func (e *Eigen) Below(ctx context.Context, a Matrix, threshold float64) ([]float64, Matrix, error) {
	return e.solve(ctx, a, selection{high: atThreshold, threshold: threshold})
}

// Above returns the eigenpairs that Below does not.
func (e *Eigen) Above(ctx context.Context, a Matrix, threshold float64) ([]float64, Matrix, error) {
	return e.solve(ctx, a, selection{low: atThreshold, high: a.Rows, threshold: threshold})
}

// Smallest returns the k eigenpairs of least eigenvalue, or all if there are fewer.
func (e *Eigen) Smallest(ctx context.Context, a Matrix, k int) ([]float64, Matrix, error) {
	mustFit(k >= 0, "Smallest")
	return e.solve(ctx, a, selection{high: min(k, a.Rows)})
}

// Largest returns the k eigenpairs of greatest eigenvalue (ascending, like all), or all if there are fewer.
func (e *Eigen) Largest(ctx context.Context, a Matrix, k int) ([]float64, Matrix, error) {
	mustFit(k >= 0, "Largest")
	return e.solve(ctx, a, selection{low: max(a.Rows-k, 0), high: a.Rows})
}

func (e *Eigen) solve(ctx context.Context, a Matrix, want selection) ([]float64, Matrix, error) {
	mustFit(a.square(), "Eigen")
	if err := ctx.Err(); err != nil || a.Rows == 0 {
		return nil, Matrix{}, err
	}
	if !e.Approximate {
		return e.exact.solve(ctx, a, want)
	}
	values, vectors, err := e.rough.decompose(ctx, single, a, want)
	e.widened.Resize(vectors.Rows, vectors.Cols)
	widenAny(vectors.Data, e.widened.Data)
	return values, e.widened, err
}

// A selection is the eigenpairs from rank low up to rank high.
type selection struct {
	low, high  int
	threshold  float64
	valuesOnly bool
}

// atThreshold stands for the rank of the first eigenvalue that is not below the threshold.
const atThreshold = -1

func (s selection) ranks(values []float64) (low, high int) {
	switch atThreshold {
	case s.low:
		return sort.SearchFloat64s(values, s.threshold), s.high
	case s.high:
		return s.low, sort.SearchFloat64s(values, s.threshold)
	}
	return s.low, s.high
}

// solver is the eigensolver in one precision.
type solver[T float] struct {
	reduction reduction[T]
	tree      mergeTree
	expansion expansion[T]
	values    []float64
	vectors   matrix[T]
}

func (s *solver[T]) decompose(ctx context.Context, k *kernels[T], a Matrix, want selection) ([]float64, matrix[T], error) {
	scale, err := unitScale(a)
	if err != nil {
		return nil, matrix[T]{}, err
	}
	if err := s.reduction.reduce(ctx, k, a, scale); err != nil {
		return nil, matrix[T]{}, err
	}
	if err := s.tree.solve(ctx, s.reduction.diagonal, s.reduction.coupling, roundoff[T]()); err != nil {
		return nil, matrix[T]{}, err
	}
	s.values = grow(s.values, a.Rows)
	root := s.tree.root()
	for rank, i := range root.ascending {
		s.values[rank] = root.values[i] / scale
	}
	low, high := want.ranks(s.values)
	if want.valuesOnly || low == high {
		return s.values[low:high], matrix[T]{Cols: a.Rows, Stride: a.Rows}, nil
	}
	s.vectors.Resize(high-low, a.Rows)
	s.expansion.expand(ctx, k, &s.tree, root.ascending[low:high], s.vectors)
	s.reduction.transformBack(ctx, s.vectors)
	if err := ctx.Err(); err != nil {
		return nil, matrix[T]{}, err
	}
	return s.values[low:high], s.vectors, nil
}

// roundoff returns the largest relative error of one operation in T.
func roundoff[T float]() float64 {
	if _, ok := any(T(0)).(float32); ok {
		return 0x1p-24
	}
	return numeric.Roundoff
}

// unitScale returns a power of two that brings the longest row of the lower
// triangle to a length near one. After it nothing overflows, and nothing that
// matters underflows.
func unitScale(a Matrix) (float64, error) {
	longest := 0.0
	for i := range a.Rows {
		longest = max(longest, Norm(a.from(i, 0)[:i+1]))
	}
	if math.IsNaN(longest) || math.IsInf(longest, 1) {
		return 0, ErrNotFinite
	}
	const maxExponent = 1023
	_, exponent := math.Frexp(longest)
	return math.Ldexp(1, min(-exponent, maxExponent)), nil
}
