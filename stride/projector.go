package stride

import (
	"cmp"
	"context"
	"math"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/internal/parallel"
)

// gramRidge makes the Gram matrix, which is singular and has norm at most 2, safe to factor. It is
// above the rounding errors of forming and factoring it, and each solve removes its effect again.
const gramRidge = 1e-10

// faceProjector projects onto a face: the slacks of Face.Project that annihilate the null vectors.
//
// With orthonormal null vectors in the rows of V, that projection of S is Project(S - W'V - V'W) for
// the W that solves G(W) = V Project(S), where G(W) = V P(W'V + V'W) and P is the linear part of
// Project. A diagonal block's V is a mask of the entries that must vanish.
type faceProjector struct {
	*Face
	solver *solver
	null   []dense.Matrix
	// starts[k] is where block k begins in the vectors below, which are shaped like V.
	starts        []int
	miss, weights []float64
	// Conjugate gradients solve the system unless the problem does. offset is V Project(0).
	offset    []float64
	conjugate *conjugateSolver
}

// newFaceProjector prepares the face of the solver's minima. It spoils work.
func (s *solver) newFaceProjector(ctx context.Context, work *Matrix) (*faceProjector, error) {
	face, err := s.describeFace()
	if err != nil {
		return nil, err
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	p := &faceProjector{Face: face, solver: s, starts: []int{0}}
	for k, b := range s.blocks {
		v := nullMask(face.Null, k)
		if !b.Diagonal {
			v = nullBasis(face.Null, k)
		}
		p.null, p.starts = append(p.null, v), append(p.starts, p.starts[k]+len(v.Data))
	}
	size := p.starts[len(s.blocks)]
	p.miss, p.weights = make([]float64, size), make([]float64, size)
	switch {
	case face.Exact || face.SolveGram != nil:
	case face.Gram != nil:
		if err := p.factorGram(ctx, size); err != nil {
			return nil, err
		}
	default:
		clear(work.data)
		face.Project(work)
		p.offset = make([]float64, size)
		p.multiply(p.offset, work)
		p.conjugate = newConjugateSolver(size, p.applyGram)
	}
	if face.Scale == 0 {
		p.estimateScale(ctx, work)
	}
	return p, nil
}

// describeFace returns the problem's own face, with the Operator and the defaults filling the gaps.
func (s *solver) describeFace() (*Face, error) {
	face := Face{Null: s.minima.liftings}
	if builder, ok := s.Original.(FaceBuilder); ok {
		if own := builder.Face(s.minima.points); own != nil {
			face = *own
		}
	}
	if len(face.Null) == 0 || !(face.Scale >= 0 && face.Margin >= 0 && face.Relaxation >= 0 && face.Relaxation < 2) {
		return nil, contractError("a Face needs a null vector, no negative setting, and a Relaxation below 2")
	}
	for _, lifting := range face.Null {
		if err := s.checkLifting(lifting); err != nil {
			return nil, err
		}
	}
	face.Margin, face.Relaxation = cmp.Or(face.Margin, defaultMargin), cmp.Or(face.Relaxation, defaultRelaxation)
	if len(s.blocks) > 1 || len(face.Null) > 1 {
		face.Gram, face.SolveGram = nil, nil
	}
	if face.Project == nil {
		y := make([]float64, len(s.B))
		face.Project = func(m *Matrix) {
			s.fitMultipliers(y, m, m)
			s.A.Adjoint(m, y)
			m.combine(1, s.C, -1, m)
		}
	}
	return &face, nil
}

// nullMask returns one row that is 1 where some lifting is positive in block k, and 0 elsewhere.
func nullMask(liftings [][][]float64, k int) dense.Matrix {
	mask := dense.New(1, len(liftings[0][k]))
	for _, lifting := range liftings {
		size := dense.Norm(lifting[0])
		for i, v := range lifting[k] {
			if v > independence*independence*size*size {
				mask.Data[i] = 1
			}
		}
	}
	return mask
}

// factorGram turns Face.Gram into Face.SolveGram.
func (p *faceProjector) factorGram(ctx context.Context, n int) error {
	factor := dense.New(n, n)
	p.Gram(factor.Data)
	for i := range n {
		factor.Set(i, i, factor.At(i, i)+gramRidge)
	}
	p.SolveGram = func(dst, r []float64) {
		// The first solution misses by the ridge times itself, and the second makes up for that.
		copy(dst, r)
		dense.CholeskySolve(factor, dst)
		dense.Scal(gramRidge, dst)
		dense.Axpy(1, r, dst)
		dense.CholeskySolve(factor, dst)
	}
	return dense.Cholesky(ctx, factor)
}

// estimateScale takes the scale from the face's point of least norm. It spoils work.
func (p *faceProjector) estimateScale(ctx context.Context, work *Matrix) {
	p.Scale = 1
	clear(work.data)
	p.annihilate(ctx, work)
	if scale := work.norm() / math.Sqrt(float64(order(work.blocks))); scale > 0 {
		p.Scale = scale
	}
}

// project moves m onto the face, plus Scale times V'V so that a certificate is positive definite.
func (p *faceProjector) project(ctx context.Context, m *Matrix) {
	p.annihilate(ctx, m)
	p.addNull(m, p.Scale/2, nil)
}

// finish turns a result of project into a slack in the SDP's coordinates. If the Gram system was
// solved only roughly, it projects once more.
func (p *faceProjector) finish(ctx context.Context, m *Matrix) {
	p.addNull(m, -p.Scale/2, nil)
	if p.conjugate != nil {
		p.conjugate.tolerance = finalTolerance
	}
	if p.multiply(p.miss, m); !p.Exact && dense.Norm(p.miss) > finalTolerance*p.Scale {
		p.annihilate(ctx, m)
	}
	if p.Unscale != nil {
		p.Unscale(m)
	}
}

// annihilate projects m onto the face.
func (p *faceProjector) annihilate(ctx context.Context, m *Matrix) {
	p.Project(m)
	if p.Exact {
		return
	}
	p.multiply(p.miss, m)
	if p.conjugate != nil {
		p.conjugate.solve(ctx, p.weights, p.miss, p.Scale)
	} else {
		p.SolveGram(p.weights, p.miss)
	}
	p.addNull(m, -1, p.weights)
	p.Project(m)
}

// applyGram sets dst to G(w), with the ridge, for a unit w.
func (p *faceProjector) applyGram(dst, w []float64) {
	m := p.solver.take()
	defer p.solver.release(m)
	// A probe much larger than the offset loses nothing when the offset is taken off again.
	size := 1e3 * max(p.Scale, p.solver.normC)
	clear(m.data)
	p.addNull(m, size, w)
	p.Project(m)
	p.multiply(dst, m)
	for i := range dst {
		dst[i] = (dst[i]-p.offset[i])/size + gramRidge*w[i]
	}
}

// part returns block k of a vector that is shaped like V.
func (p *faceProjector) part(w []float64, k int) dense.Matrix {
	return dense.View(p.null[k].Rows, p.null[k].Cols, w[p.starts[k]:p.starts[k+1]])
}

// multiply sets dst to V m.
func (p *faceProjector) multiply(dst []float64, m *Matrix) {
	for k, v := range p.null {
		switch out := p.part(dst, k); {
		case m.blocks[k].Diagonal:
			for i, mask := range v.Data {
				out.Data[i] = mask * m.Block(k)[i]
			}
		case v.Rows == 1:
			dense.Gemv(dense.NoTrans, 1, m.square(k), v.Data, 0, out.Data)
		case v.Rows > 1:
			dense.Gemm(dense.NoTrans, dense.NoTrans, 1, v, m.square(k), 0, out)
		}
	}
}

// addNull adds factor times W'V + V'W to m. A nil w stands for V.
func (p *faceProjector) addNull(m *Matrix, factor float64, w []float64) {
	for k, v := range p.null {
		other := v
		if w != nil {
			other = p.part(w, k)
		}
		if !m.blocks[k].Diagonal {
			addSymmetricProduct(m.square(k), factor, other, v)
			continue
		}
		for i, mask := range v.Data {
			m.Block(k)[i] += 2 * factor * mask * other.Data[i]
		}
	}
}

// addSymmetricProduct adds factor times W'V + V'W to both triangles of a, which stay equal to within
// rounding. With so few rows in V, one pass over a is cheaper than a product and its mirroring.
func addSymmetricProduct(a dense.Matrix, factor float64, w, v dense.Matrix) {
	parallel.Chunks(a.Rows, max(1, chunk/a.Rows), func(low, high int) {
		for i := low; i < high; i++ {
			for r := range v.Rows {
				dense.Axpy(factor*w.At(r, i), v.Row(r), a.Row(i))
				dense.Axpy(factor*v.At(r, i), w.Row(r), a.Row(i))
			}
		}
	})
}
