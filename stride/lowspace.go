package stride

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/certipose/certipose/internal/dense"
)

// Below smallestTracked rows, a full eigensolver is as fast as tracking a subspace. Below
// smallestAlwaysTracked it costs little more and saves steps, so it takes over after earlySteps.
const (
	smallestTracked       = 100
	smallestAlwaysTracked = 450
	earlySteps            = 2
)

const (
	// leastSpare is the fewest vectors that are followed above the margin.
	leastSpare = 8
	// The Krylov space has at most warmDepth blocks, or coldDepth from a random start.
	warmDepth = 4
	coldDepth = 10
)

// lowSpace follows the eigenvectors of one block whose eigenvalues are below the margin. The block
// changes little from step to step, so a Rayleigh-Ritz step on a short block Krylov space of the last
// vectors, with some spare ones above the margin, does the work of an eigensolver by a few products.
// Single precision is enough for them, as the slack that they lead to is tested in double.
type lowSpace struct {
	// values and the rows of vectors are the Ritz pairs, lowest first.
	values  []float64
	vectors dense.Matrix
	// doubted asks for an exact solve, as the vectors seem to have missed a direction.
	doubted bool
	steps   int

	basis, image, small, scaled dense.Matrix
	// top is near the eigenvector of the largest eigenvalue.
	top []float64
}

// raise sets dst to the least matrix that, added to z, lifts all its eigenvalues to the margin.
func (l *lowSpace) raise(ctx context.Context, eigen *dense.Eigen, dst, z dense.Matrix, margin float64) error {
	eigen.Approximate = true
	defer func() { eigen.Approximate = false }()
	if !l.track(ctx, eigen, z, margin) {
		if err := l.solve(ctx, eigen, z, margin); err != nil {
			return err
		}
	}
	low := l.below(margin)
	l.scaled.Resize(low, z.Cols)
	copy(l.scaled.Data[:low*z.Cols], l.vectors.Data)
	for i, value := range l.values[:low] {
		dense.Scal(math.Sqrt(margin-value), l.scaled.Row(i))
	}
	dense.RoughGemmLower(dense.Trans, dense.NoTrans, 1, l.scaled, l.scaled, 0, dst)
	dense.MirrorLower(dst)
	return nil
}

func (l *lowSpace) below(margin float64) int {
	count, _ := slices.BinarySearch(l.values, margin)
	return count
}

// width is how many vectors are followed when low of n eigenvalues are below the margin.
func width(low, n int) int {
	return low + low/5 + max(leastSpare, n/100)
}

// track updates the vectors by Krylov steps. It reports false where an exact solve is needed or faster.
func (l *lowSpace) track(ctx context.Context, eigen *dense.Eigen, z dense.Matrix, margin float64) bool {
	n := z.Rows
	l.steps++
	if n < smallestTracked || n < smallestAlwaysTracked && l.steps > earlySteps || l.doubted || 3*len(l.values) > n {
		return false
	}
	if len(l.values) > 0 {
		followed, low := len(l.values), l.below(margin)
		if many, spare := 20*followed > n, followed-low; many && 2*spare >= width(low, n)-low {
			return l.filter(ctx, eigen, z, margin)
		}
		depth := min(max(2, n/(8*followed)), warmDepth) // few vectors afford a deeper space
		return l.refine(ctx, eigen, z, margin, depth) && l.below(margin) < 2*followed
	}
	// From random vectors, the space must be deep. If most of them end below the margin, there are many more.
	followed := width(0, n)
	l.randomise(followed, n)
	return l.refine(ctx, eigen, z, margin, min(coldDepth, n/(2*followed))) && l.below(margin) < followed
}

func (l *lowSpace) randomise(rows, n int) {
	l.vectors.Resize(rows, n)
	fillRandom(l.vectors.Data[:rows*n])
}

func fillRandom(x []float64) {
	random := rand.New(rand.NewPCG(1, 1)) //nolint:gosec // a fixed start, not a secret
	for i := range x {
		x[i] = random.NormFloat64()
	}
}

// solve finds the vectors with the dense eigensolver.
func (l *lowSpace) solve(ctx context.Context, eigen *dense.Eigen, z dense.Matrix, margin float64) error {
	n := z.Rows
	wanted := width(max(l.below(margin), n/8), n)
	if n >= smallestTracked && 3*wanted <= n {
		values, vectors, err := eigen.Smallest(ctx, z, wanted)
		if err != nil {
			return err
		}
		if low, _ := slices.BinarySearch(values, margin); low < wanted {
			l.adopt(values[:min(wanted, width(low, n))], vectors)
			return nil
		}
	}
	values, vectors, err := eigen.Below(ctx, z, margin)
	if err == nil {
		l.adopt(values, vectors)
	}
	return err
}

func (l *lowSpace) adopt(values []float64, vectors dense.Matrix) {
	l.values, l.doubted = append(l.values[:0], values...), false
	l.vectors.Resize(len(values), vectors.Cols)
	for i := range values {
		copy(l.vectors.Row(i), vectors.Row(i))
	}
}

// refine replaces the vectors V by the lowest Ritz vectors of z on the span of V, V z, ... up to depth terms.
func (l *lowSpace) refine(ctx context.Context, eigen *dense.Eigen, z dense.Matrix, margin float64, depth int) bool {
	n, p := z.Rows, l.vectors.Rows
	l.basis.Resize(depth*p, n)
	l.image.Resize(depth*p, n)
	next := l.vectors
	for done := 0; done < depth*p; done += p {
		block := l.basis.Slice(done, done+p, 0, n)
		block.CopyFrom(next)
		if !l.orthonormalise(ctx, block, l.basis.Slice(0, done, 0, n)) {
			return false
		}
		next = l.image.Slice(done, done+p, 0, n)
		dense.RoughGemm(dense.NoTrans, dense.NoTrans, 1, block, z, 0, next)
	}
	return l.extract(ctx, eigen, margin)
}

// extract sets the vectors to the lowest Ritz vectors on the orthonormal basis, given its image.
func (l *lowSpace) extract(ctx context.Context, eigen *dense.Eigen, margin float64) bool {
	n := l.basis.Cols
	l.small.Resize(l.basis.Rows, l.basis.Rows)
	dense.RoughGemmLower(dense.NoTrans, dense.Trans, 1, l.basis, l.image, 0, l.small)
	values, mixes, err := eigen.Full(ctx, l.small)
	if err != nil {
		return false
	}
	low, _ := slices.BinarySearch(values, margin)
	kept := min(width(low, n), len(values))
	l.values = append(l.values[:0], values[:kept]...)
	l.vectors.Resize(kept, n)
	dense.RoughGemm(dense.NoTrans, dense.NoTrans, 1, mixes.Slice(0, kept, 0, mixes.Cols), l.basis, 0, l.vectors)
	return true
}

// orthonormalise makes the rows of block orthonormal, and orthogonal to the orthonormal rows of done,
// by Gram-Schmidt and Cholesky QR. It repeats that while a row loses most of its length.
func (l *lowSpace) orthonormalise(ctx context.Context, block, done dense.Matrix) bool {
	const (
		passes = 3
		// A pass leaves errors of about u over the square of the least pivot.
		safePivot = 1e-3
		// ridge lets the factorisation pass over a row that has vanished; the next pass renews it.
		ridge = 1e-13
	)
	for range passes {
		for i := range block.Rows {
			dense.Scal(1/dense.Norm(block.Row(i)), block.Row(i))
		}
		// Projecting only once would magnify the errors in done from block to block.
		for i := 0; i < 2 && done.Rows > 0; i++ {
			l.small.Resize(block.Rows, done.Rows)
			dense.Gemm(dense.NoTrans, dense.Trans, 1, block, done, 0, l.small)
			dense.Gemm(dense.NoTrans, dense.NoTrans, -1, l.small, done, 1, block)
		}
		l.small.Resize(block.Rows, block.Rows)
		dense.Syrk(dense.NoTrans, 1, block, 0, l.small)
		for i := range block.Rows {
			l.small.Set(i, i, l.small.At(i, i)+ridge)
		}
		if dense.Cholesky(ctx, l.small) != nil {
			return false
		}
		dense.Trsm(dense.Left, dense.NoTrans, l.small, block)
		pivot := 1.0
		for i := range block.Rows {
			pivot = min(pivot, l.small.At(i, i))
		}
		if pivot >= safePivot {
			return true
		}
	}
	return false
}

// mayBeDefinite reports whether a is positive definite on the lowest of the vectors. That is where a
// slack usually fails, and the test costs far less than factoring it.
func (l *lowSpace) mayBeDefinite(ctx context.Context, a dense.Matrix) bool {
	const most = 24
	k := min(len(l.values), a.Rows/16, most)
	if k == 0 {
		return true
	}
	v := l.vectors.Slice(0, k, 0, a.Cols)
	l.image.Resize(k, a.Cols)
	l.small.Resize(k, k)
	dense.Gemm(dense.NoTrans, dense.NoTrans, 1, v, a, 0, l.image)
	dense.GemmLower(dense.NoTrans, dense.Trans, 1, l.image, v, 0, l.small)
	return dense.Cholesky(ctx, l.small) == nil
}
