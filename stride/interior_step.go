package stride

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/internal/parallel"
)

// pathMatrices counts the matrices that a path holds.
const pathMatrices = 11

// path is an infeasible path-following method with the HKM direction (Helmberg, Rendl, Vanderbei and
// Wolkowicz, 1996) and Mehrotra's predictor and corrector.
type path struct {
	*listing
	schur *schur
	ruler ruler
	// tolerance is the norm of b - A(X) that a solution may have.
	tolerance float64
	// precise is set once the Schur factor needs sharpening, which is done only if it is affordable.
	precise, affordable bool
	// hold leaves the primal residual as it is.
	hold bool
	// stumbled tells that the last step was very short or inaccurate.
	stumbled bool

	x, s *Matrix
	y    []float64
	// The residuals are b - A(X) and C - A*y - S.
	primalResidual []float64
	dualResidual   *Matrix

	xFactor, sFactor, inverse *Matrix // Cholesky factors, and inv(S)
	dx, ds                    *Matrix
	dy                        []float64

	change, work, spare    *Matrix
	miss, solved, response []float64
}

// newPath starts from multiples of the identity that are large enough to dominate a solution.
func newPath(ctx context.Context, plan *schur, tolerance float64) (*path, error) {
	p := &path{listing: plan.listing, schur: plan, ruler: ruler{face: plan.face}, tolerance: tolerance * (1 + dense.Norm(plan.b))}
	for _, m := range []**Matrix{&p.x, &p.s, &p.dualResidual, &p.xFactor, &p.sFactor, &p.inverse, &p.dx, &p.ds, &p.change, &p.work, &p.spare} {
		*m = NewMatrix(p.blocks)
	}
	for _, v := range []*[]float64{&p.y, &p.primalResidual, &p.dy, &p.miss, &p.solved, &p.response} {
		*v = make([]float64, len(p.b))
	}
	const headroom = 100 // a start that is too large costs a step or two, and one that is too small many
	primal, dual := 0.0, p.c.norm()
	for i, b := range p.b {
		length := entriesLength(p.rows[i])
		primal, dual = max(primal, (1+math.Abs(b))/(1+length)), max(dual, length)
	}
	n := float64(order(p.blocks))
	for k := range p.blocks {
		p.dx.addDiagonal(k, headroom*n*primal)
		p.ds.addDiagonal(k, headroom*(1+dual)/math.Sqrt(n))
	}
	p.face.restrict(p.dx)
	p.face.restrict(p.ds)
	return p, p.advance(ctx, 1, 1)
}

// step moves to the next iterate. It fails once rounding has spoilt a factorisation.
func (p *path) step(ctx context.Context) error {
	p.invert(ctx)
	share, err := p.direct(ctx)
	if err == nil && !p.precise && p.affordable && p.missesBadly() {
		p.precise = true
		share, err = p.direct(ctx)
	}
	if err != nil {
		return err
	}
	primal, dual, err := p.lengths(ctx, share)
	if err != nil {
		return err
	}
	const short = 0.05 // at this length, a digit takes 45 steps
	p.stumbled = min(primal, dual) < short || p.missesBadly()
	return p.advance(ctx, primal, dual)
}

// direct sets the direction, and returns the share of the way to the cone's boundary that the step should go.
func (p *path) direct(ctx context.Context) (share float64, err error) {
	err = p.schur.factor(ctx, p.x, p.inverse)
	if err == nil && p.precise {
		err = p.schur.sharpen(ctx, p.xFactor, p.sFactor)
	}
	if err != nil {
		return 0, err
	}
	p.predict(ctx)
	primal, dual, err := p.lengths(ctx, 1)
	if err != nil {
		return 0, err
	}
	// How far the predictor gets sets the corrector's aim and the step's boldness, by SDPT3's rules.
	gap := p.x.dot(p.s)
	reached := gap + primal*p.dx.dot(p.s) + dual*p.x.dot(p.ds) + primal*dual*p.dx.dot(p.ds)
	progress := min(primal, dual)
	centring := min(1, math.Pow(max(reached, 0)/gap, max(1, 3*progress*progress)))
	p.sandwich(ctx, p.work, p.dx, p.ds)
	p.dx.add(-1, p.work)
	p.dx.add(centring*gap/float64(order(p.blocks)), p.inverse)
	p.restoreEquations(ctx, mostRefinements)
	return 0.9 + 0.09*progress, ctx.Err()
}

// predict sets the direction that aims at X S = 0.
func (p *path) predict(ctx context.Context) {
	const rounding = 8 * unit // what forming the dual residual leaves of one that a full step has removed
	clear(p.dy)
	clear(p.ds.data)
	clear(p.dx.data)
	if p.dualResidual.norm() > rounding*p.s.norm() {
		copy(p.ds.data, p.dualResidual.data)
		p.sandwich(ctx, p.dx, p.x, p.ds)
	}
	p.dx.combine(-1, p.x, -1, p.dx)
	p.restoreEquations(ctx, 1)
}

// missesBadly reports whether the direction's error in the equations is within a factor of ten of both the
// tolerance and the residual that it should remove.
func (p *path) missesBadly() bool {
	return 10*dense.Norm(p.miss) > max(p.tolerance, dense.Norm(p.primalResidual))
}

// lengths returns the primal and dual step lengths that go the given share of the way to the boundary, or 1.
func (p *path) lengths(ctx context.Context, share float64) (primal, dual float64, err error) {
	p.face.restrict(p.dx)
	primal, err = p.ruler.room(ctx, p.x, p.xFactor, p.dx, 1/share)
	if err == nil {
		dual, err = p.ruler.room(ctx, p.s, p.sFactor, p.ds, 1/share)
	}
	return min(1, share*primal), min(1, share*dual), errors.Join(err, ctx.Err())
}

// advance takes the step, and sets the factors and the residuals.
func (p *path) advance(ctx context.Context, primal, dual float64) error {
	if _, err := p.move(ctx, p.x, p.xFactor, p.dx, primal); err != nil {
		return err
	}
	dual, err := p.move(ctx, p.s, p.sFactor, p.ds, dual)
	if err != nil {
		return err
	}
	dense.Axpy(dual, p.dy, p.y)
	p.apply(p.primalResidual, p.x)
	floats.SubTo(p.primalResidual, p.b, p.primalResidual)
	p.adjoint(p.dualResidual, p.y)
	p.dualResidual.combine(1, p.c, -1, p.dualResidual)
	p.dualResidual.add(-1, p.s)
	p.face.restrict(p.dualResidual)
	return nil
}

// move adds length times change to m and factors it. It shortens a step that rounding, or an estimate, has
// carried out of the cone, and returns the length that it took.
func (p *path) move(ctx context.Context, m, factor, change *Matrix, length float64) (float64, error) {
	const tries, shorter = 6, 0.7 // below a tenth of its length, a step is not worth taking
	var err error
	for range tries {
		p.work.combine(1, m, length, change)
		copy(factor.data, p.work.data)
		err = factor.cholesky(ctx, p.face)
		if err == nil {
			copy(m.data, p.work.data)
		}
		if !errors.Is(err, dense.ErrNotPositiveDefinite) {
			break
		}
		length *= shorter
	}
	return length, err
}

// cholesky replaces m, completed outside the face, by its lower triangular factor.
func (m *Matrix) cholesky(ctx context.Context, face *primalFace) error {
	for k, b := range m.blocks {
		if b.Diagonal {
			for i, v := range m.Block(k) {
				if !(v > 0) {
					return dense.ErrNotPositiveDefinite
				}
				m.Block(k)[i] = math.Sqrt(v)
			}
			continue
		}
		face.complete(m.square(k), k)
		if err := dense.Cholesky(ctx, m.square(k)); err != nil {
			return err
		}
		for i := range b.Size {
			clear(m.square(k).Row(i)[i+1:])
		}
	}
	return nil
}

// invert sets the inverse of S, unless ctx ends.
func (p *path) invert(ctx context.Context) {
	for k, b := range p.blocks {
		if !b.Diagonal {
			dense.CholeskyInverse(ctx, p.inverse.square(k), p.sFactor.square(k), p.spare.square(k))
			continue
		}
		for i, value := range p.s.Block(k) {
			p.inverse.Block(k)[i] = 1 / value
		}
	}
	p.face.restrict(p.inverse)
}

// sandwich sets dst to the symmetric part of left * middle * inv(S). Once ctx has ended it does nothing.
func (p *path) sandwich(ctx context.Context, dst, left, middle *Matrix) {
	for k, b := range p.blocks {
		switch {
		case ctx.Err() != nil:
			return
		case b.Diagonal:
			floats.Mul(floats.MulTo(dst.Block(k), left.Block(k), middle.Block(k)), p.inverse.Block(k))
		default:
			out := dst.square(k)
			if p.precise && left == p.x {
				p.multiplyPrecisely(out, middle.square(k), k)
			} else {
				multiplySparse(ctx, p.spare.square(k), middle.square(k), p.inverse.square(k))
				multiply(ctx, out, 0.5, left.square(k), p.spare.square(k))
			}
			foldUpper(out)
			for i := range b.Size {
				out.Row(i)[i] *= 2
			}
			dense.MirrorLower(out)
		}
	}
}

// multiply sets the square dst to factor times a b, a panel of columns at a time until ctx ends.
func multiply(ctx context.Context, dst dense.Matrix, factor float64, a, b dense.Matrix) {
	const panel = 192 // wide enough for the full speed of a product on several cores
	n := a.Rows
	for low := 0; low < n && ctx.Err() == nil; low += panel {
		high := min(low+panel, n)
		dense.Gemm(dense.NoTrans, dense.NoTrans, factor, a, b.Slice(0, n, low, high), 0, dst.Slice(0, n, low, high))
	}
}

// multiplySparse sets dst to a b, and skips the zeros of a if nearly all its entries are. A change of the slack
// is as sparse as the data.
func multiplySparse(ctx context.Context, dst, a, b dense.Matrix) {
	nonzeros, most := 0, int(float64(len(a.Data))*productShare/vectorShare/2)
	for _, v := range a.Data {
		if v != 0 {
			nonzeros++
		}
		if nonzeros > most {
			multiply(ctx, dst, 1, a, b)
			return
		}
	}
	parallel.Chunks(a.Rows, max(1, chunk/a.Rows), func(low, high int) {
		for i := low; i < high && ctx.Err() == nil; i++ {
			clear(dst.Row(i))
			for j, v := range a.Row(i) {
				if v != 0 {
					dense.Axpy(v, b.Row(j), dst.Row(i))
				}
			}
		}
	})
}

// mostRefinements caps the steps of restoreEquations: a factor that needs more has no correct digit left.
const mostRefinements = 20

// restoreEquations changes dy, and dS and dX with it, until A(dX) is the primal residual. One solve with the
// Schur factor would do in exact arithmetic. Near a solution that matrix has few correct digits, so further solves
// refine the first, each by the length that leaves the least miss.
func (p *path) restoreEquations(ctx context.Context, steps int) {
	p.apply(p.miss, p.dx)
	dense.Scal(-1, p.miss)
	if !p.hold {
		dense.Axpy(1, p.primalResidual, p.miss)
	}
	// A step removes at most 99% of the residual, so a miss of a thousandth does not slow it.
	const accuracy, leastGain = 1e-3, 0.7
	goal := accuracy * max(p.tolerance, dense.Norm(p.primalResidual))
	for step := 0; step < steps && ctx.Err() == nil; step++ {
		copy(p.solved, p.miss)
		p.schur.solve(p.solved)
		p.adjoint(p.change, p.solved)
		p.face.restrict(p.change)
		p.sandwich(ctx, p.work, p.x, p.change)
		p.apply(p.response, p.work)
		length, before := 1.0, dense.Norm(p.miss)
		if step > 0 {
			length = dense.Dot(p.miss, p.response) / dense.Dot(p.response, p.response)
		}
		if math.IsNaN(length) {
			return
		}
		dense.Axpy(-length, p.response, p.miss)
		after := dense.Norm(p.miss)
		// What is left may be rounding error outside the range of A, and chasing that diverges.
		if step > 0 && after > before*leastGain {
			return
		}
		dense.Axpy(length, p.solved, p.dy)
		p.ds.add(-length, p.change)
		p.dx.add(length, p.work)
		if after <= goal {
			return
		}
	}
}
