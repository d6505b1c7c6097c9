package stls

import (
	"context"
	"errors"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

const (
	// quickStarts is how many singular vectors the first search starts from.
	quickStarts = 3
	// A wide search makes as many starts as wideWork multiplications allow, within these limits.
	leastStarts, mostStarts = 1, 40
	wideWork                = 1e7
	// improvement is the relative gain that tells a better minimum from the same one found again.
	improvement = 1e-11
)

// ErrNoFit means that no rank-deficient matrix of the structure was found. There may be none.
var ErrNoFit = errors.New("no rank-deficient matrix of this structure was found: its constants may rule one out")

// Solution is a point at which the structured matrix is rank deficient to working precision.
type Solution struct {
	// Parameters are the fitted values, one for each datum.
	Parameters []float64
	// Kernel is a unit vector z with z'L = 0, or with L z = 0 if the matrix L has more rows than columns.
	// For a Hankel structure it holds the coefficients of the recurrence.
	Kernel []float64
	// Cost is the sum of the squared differences between Parameters and the data.
	Cost float64
	// Residual is the length of z'L, and so a bound on the least singular value of L.
	Residual float64
}

// Fit returns the best local minimum from many starts, and proves nothing about it. Of the options it
// uses Seed alone. When ctx ends it returns the best point so far.
func Fit(ctx context.Context, p Problem, options Options) (Solution, error) {
	f, err := newFitter(p, options.Seed)
	if err != nil {
		return Solution{}, err
	}
	if err := f.start(ctx); err != nil {
		return Solution{}, err
	}
	f.widen(ctx)
	return f.best.Solution, nil
}

// fitter keeps the best candidate over all the starts of the local search.
type fitter struct {
	*projection
	structure Structure
	// spectrum is that of L(data).
	spectrum spectrum
	seed     uint64
	best     *candidate
	widened  bool
}

func newFitter(p Problem, seed uint64) (*fitter, error) {
	m, err := newModel(p)
	if err != nil {
		return nil, err
	}
	f := &fitter{structure: p.Structure, seed: seed}
	f.projection, err = newProjection(m)
	if err != nil {
		return nil, err
	}
	f.spectrum, err = decompose(m.matrix(m.data), false)
	return f, err
}

// start finds a first candidate, from the kernels that the unstructured problem suggests.
func (f *fitter) start(ctx context.Context) error {
	least := f.spectrum.left.Row(0)
	copy(f.u, f.data)
	if f.keep(f.accept(least)) {
		return nil // the data are rank deficient as they are
	}
	f.keep(f.search(ctx, f.reweight(ctx, least)))
	for a := 0; a < min(f.rows, quickStarts, f.affordableStarts()) && ctx.Err() == nil; a++ {
		f.keep(f.search(ctx, f.spectrum.left.Row(a)))
	}
	if f.best == nil {
		f.widen(ctx)
	}
	switch {
	case f.best != nil:
		return nil
	case ctx.Err() != nil:
		return errors.Join(errors.New("stopped before any rank-deficient matrix was found"), ctx.Err())
	}
	return ErrNoFit
}

func (f *fitter) affordableStarts() int {
	return min(max(int(wideWork/f.band.work()), leastStarts), mostStarts)
}

// widen tries many more starts, the first time that it is called.
func (f *fitter) widen(ctx context.Context) {
	if f.widened || (f.best != nil && f.best.Cost == 0) || ctx.Err() != nil {
		return
	}
	f.widened = true
	if start := f.recurrenceStart(ctx, f.structure); start != nil {
		f.keep(f.search(ctx, start))
		f.keep(f.search(ctx, f.reweight(ctx, start)))
	}
	f.keep(f.searchGradually(ctx, f.spectrum.left.Row(0), smoothRidge))
	random := rand.New(rand.NewPCG(f.seed, uint64(f.rows)))
	z := make([]float64, f.rows)
	for i := 0; i < f.affordableStarts() && ctx.Err() == nil; i++ {
		// Draw from the span of the least singular vectors, more of them as the starts go on.
		clear(z)
		for a := range min(f.rows, 2+i) {
			floats.AddScaled(z, random.NormFloat64(), f.spectrum.left.Row(a))
		}
		start := z
		if i%2 == 1 {
			start = f.reweight(ctx, z)
		}
		f.keep(f.search(ctx, start))
	}
}

// keep makes c the best candidate if it is, and reports whether it was.
func (f *fitter) keep(c *candidate) bool {
	if c == nil || (f.best != nil && c.Cost >= f.best.Cost*(1-improvement)) {
		return false
	}
	f.best = c
	return true
}
