package stride

import (
	"context"
	"math"
	"slices"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/internal/parallel"
)

// eigenvalueFloor returns a number that is provably not above the least eigenvalue of block k of m.
// Once the overtime has ended, only Gershgorin's discs are left.
func (s *solver) eigenvalueFloor(m *Matrix, k int) float64 {
	if b := s.blocks[k]; b.Diagonal || b.Size == 1 {
		return slices.Min(m.Block(k))
	}
	ctx := s.overtime
	work := s.take()
	defer s.release(work)
	f := newFloorProver(m.square(k), work.square(k))

	// A loss below this, times the trace bound, is a hundredth of what the tolerance allows.
	negligible := s.options.Tolerance / 100 * (1 + s.normC) / math.Sqrt(float64(order(s.blocks)))
	floor := math.Inf(-1)
	if s.minima.found() && ctx.Err() == nil {
		if s.TraceBounds != nil {
			negligible = min(negligible, s.options.Tolerance/100*(1+math.Abs(s.minima.cost))/s.TraceBounds[k])
		}
		floor = f.deflated(ctx, nullBasis(s.minima.liftings, k), negligible)
		if floor >= -10*negligible {
			return floor
		}
	}
	floor = max(floor, f.gershgorin())
	if ctx.Err() != nil {
		return floor
	}
	if k == 0 {
		s.iterations++
	}
	values, vectors, err := s.lowestPairs(ctx, f.a, s.hurried())
	if err != nil {
		return floor
	}
	floor = max(floor, f.shifted(ctx, values[0]))
	if floor >= -negligible || values[0] <= -1e3*f.choleskyError {
		return floor
	}
	// The shift's own allowance is what matters, so set apart the eigenvectors that are near zero.
	near, _ := slices.BinarySearch(values, 4*f.choleskyError)
	floor = max(floor, f.deflated(ctx, vectors.Slice(0, near, 0, vectors.Cols), negligible))
	for shift := -negligible / 10; shift > floor && floor < -negligible && f.a.Rows <= gradedRows; shift *= 4 {
		if f.graded(ctx, shift) {
			return roundDown(shift - underflow)
		}
	}
	return floor
}

// lowestPairs estimates the lowest eigenpairs of a. Nothing is proved by them. When time is up, a
// large matrix gets a few Krylov steps in place of the eigensolver, and the bound may be weaker.
func (s *solver) lowestPairs(ctx context.Context, a dense.Matrix, hurried bool) ([]float64, dense.Matrix, error) {
	const pairs, large, block, depth = 32, 1000, 8, 24
	if hurried && a.Rows > large {
		var low lowSpace
		if low.randomise(block, a.Rows); low.refine(ctx, &s.cone.eigen, a, math.Inf(-1), depth) {
			// Some eigenvalue lies within the residual's norm of a Ritz value.
			residual := slices.Clone(low.vectors.Row(0))
			dense.Gemv(dense.NoTrans, 1, a, low.vectors.Row(0), -low.values[0], residual)
			low.values[0] -= dense.Norm(residual)
			return low.values, low.vectors, nil
		}
	}
	return s.cone.eigen.Smallest(ctx, a, pairs)
}

// nullBasis returns, as rows, an orthonormal basis of the liftings' vectors in full block k. It leaves
// out vectors that are zero but for rounding, as that of an active inequality is.
func nullBasis(liftings [][][]float64, k int) dense.Matrix {
	var basis [][]float64
	for _, lifting := range liftings {
		if dense.Norm(lifting[k]) > independence*dense.Norm(lifting[0]) {
			basis = extend(basis, lifting[k])
		}
	}
	return dense.View(len(basis), len(liftings[0][k]), slices.Concat(basis...))
}

// floorProver bounds the least eigenvalue of a symmetric matrix from below. Its proofs rest on the
// backward error of Cholesky's method: if that completes on M, in floating point, then M + E is
// positive semidefinite for an E with |E| <= (n + 3) u trace(M), to first order.
type floorProver struct {
	a, work dense.Matrix
	// choleskyError is about the size of E for a itself, and meanDiagonal is its diagonal's mean size.
	choleskyError, meanDiagonal float64
}

func newFloorProver(a, work dense.Matrix) floorProver {
	sum := diagonalSum(a)
	return floorProver{a: a, work: work, choleskyError: float64(a.Rows+4)*unit*sum + underflow, meanDiagonal: sum / float64(a.Rows)}
}

func diagonalSum(a dense.Matrix) float64 {
	sum := 0.0
	for i := range a.Rows {
		sum += math.Abs(a.At(i, i))
	}
	return sum
}

// gershgorin returns the left end of the leftmost Gershgorin disc.
func (f floorProver) gershgorin() float64 {
	floor := math.Inf(1)
	for i := range f.a.Rows {
		size := 0.0
		for _, v := range f.a.Row(i) {
			size += math.Abs(v)
		}
		centre := f.a.At(i, i)
		floor = min(floor, centre+math.Abs(centre)-size-headroom*float64(f.a.Rows+4)*unit*size)
	}
	if math.IsNaN(floor) {
		return math.Inf(-1)
	}
	return floor
}

// above returns a floor, a little below shift, under the eigenvalues of a + weight V'V, or -Inf.
func (f floorProver) above(ctx context.Context, shift, weight float64, v dense.Matrix) float64 {
	if ctx.Err() != nil {
		return math.Inf(-1)
	}
	n := f.a.Rows
	parallel.Chunks(n, max(1, chunk/n), func(low, high int) {
		for i := low; i < high; i++ {
			copy(f.work.Row(i)[:i+1], f.a.Row(i))
		}
	})
	forming := 0.0
	if v.Rows > 0 {
		dense.Syrk(dense.Trans, weight, v, 1, f.work)
		squares := 0.0
		for i := range v.Rows {
			squares += dense.Dot(v.Row(i), v.Row(i))
		}
		// Each entry is a sum of v.Rows + 1 terms, and the Frobenius norm bounds the spectral one.
		forming = float64(v.Rows+3) * unit * (math.Sqrt(dense.Dot(f.a.Data[:n*n], f.a.Data[:n*n])) + weight*squares)
	}
	for i := range n {
		f.work.Set(i, i, f.work.At(i, i)-shift)
	}
	loss := headroom*(forming+float64(n+4)*unit*diagonalSum(f.work)) + underflow
	if !(loss < math.Inf(1)) || dense.Cholesky(ctx, f.work) != nil {
		return math.Inf(-1)
	}
	return roundDown(shift - loss)
}

// gradedRows is the size up to which graded is worth trying: its allowance grows with the square of the size.
const gradedRows = 300

// graded reports whether a - shift I is positive semidefinite, but for underflow. It suits rows of very different
// sizes. Entry by entry, E is at most (n + 3) u times the root of the product of two diagonal entries, so it is below
// n times that share of the diagonal, which is taken off first.
func (f floorProver) graded(ctx context.Context, shift float64) bool {
	n := float64(f.a.Rows)
	kept := roundDown(1 - headroom*n*(n+4)*unit)
	f.work.CopyFrom(f.a)
	for i := range f.a.Rows {
		f.work.Set(i, i, roundDown(kept*roundDown(f.a.At(i, i)-shift)))
	}
	return dense.Cholesky(ctx, f.work) == nil
}

// shifted proves a floor just under an estimate of the least eigenvalue, stepping down if it is too high.
func (f floorProver) shifted(ctx context.Context, estimate float64) float64 {
	const tries, stride = 12, 16
	step := f.choleskyError/stride + float64(f.a.Rows)*unit*math.Abs(estimate)
	for range tries {
		if floor := f.above(ctx, estimate-step, 0, dense.Matrix{}); !math.IsInf(floor, -1) {
			return floor
		}
		step *= stride
	}
	return math.Inf(-1)
}

// deflated proves a floor, with an allowance far below that of a shift, when the nearly orthonormal
// rows of V span the eigenvectors whose eigenvalues are about zero and the others are positive.
//
// Write any vector as V'c + w with V w = 0. A factor of a + weight V'V proves w'a w >= mu |w|^2. With
// h a floor under the eigenvalues of V a V', and r a bound on the norm of a V', the form is at least
//
//	h |c|^2 - 2 r |c| |w| + mu |w|^2 >= (h - r^2 / mu) |c|^2,
//
// which is Temple's inequality. It takes mu large enough that the second term is negligible.
func (f floorProver) deflated(ctx context.Context, v dense.Matrix, negligible float64) float64 {
	if v.Rows == 0 || ctx.Err() != nil {
		return math.Inf(-1)
	}
	h, r, gram := f.compress(v)
	shift := max(2*f.choleskyError, r*r/max(negligible, -h))
	if !(gram > 0.5 && shift < f.meanDiagonal) {
		return math.Inf(-1)
	}
	mu := f.above(ctx, shift, f.meanDiagonal+2*shift+2*math.Abs(h), v)
	if !(mu > 0) {
		return math.Inf(-1)
	}
	return headroom * (min(h, 0) - r*r/mu - underflow) / gram
}

// compress returns h and r of deflated, and a floor under the eigenvalues of V V', which turns |c|
// into the length of the vector.
func (f floorProver) compress(v dense.Matrix) (h, r, gram float64) {
	n := f.a.Rows
	image, errs := make([]float64, n), make([]float64, n)
	h, gram = math.Inf(1), math.Inf(1)
	for i := range v.Rows {
		parallel.Chunks(n, max(1, chunk/n), func(low, high int) {
			for row := low; row < high; row++ {
				image[row], errs[row] = accurateDot(f.a.Row(row), v.Row(i))
			}
		})
		imageError := math.Sqrt(dense.Dot(errs, errs)) + underflow
		r = math.Hypot(r, headroom*(math.Sqrt(dense.Dot(image, image))+imageError))
		h = min(h, discEdge(v, i, image, imageError))
		gram = min(gram, discEdge(v, i, v.Row(i), 0))
	}
	return h, r, gram
}

// discEdge returns the left end of Gershgorin disc i of a symmetric matrix whose column i is V x, for
// an x that is known to within xError in norm.
func discEdge(v dense.Matrix, i int, x []float64, xError float64) float64 {
	centre, radius := 0.0, 0.0
	for j := range v.Rows {
		entry, entryError := accurateDot(v.Row(j), x)
		radius += entryError + xError*dense.Norm(v.Row(j))
		if j == i {
			centre = entry
		} else {
			radius += math.Abs(entry)
		}
	}
	return roundDown(centre - headroom*radius)
}
