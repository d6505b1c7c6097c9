package stride

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/internal/parallel"
)

const (
	defaultMargin     = 0.01
	defaultRelaxation = 1.6
	// plainSteps come before Anderson acceleration starts, so that a quick search never allocates it.
	plainSteps = 5
	faceDepth  = 8
	// firstRounding is the step from which, at each doubling, a search that gains little suspects its minima.
	firstRounding = 6
	// slowGain is a ratio of distances over such a doubling; one that falls as 1/step stays below it.
	slowGain = 0.7
	// facePatience is how many steps may pass without the distance halving.
	facePatience = 80
	// briefFaceSteps is what an easy search needs. Through the Operator, more cost as much as a small interior-point solve.
	briefFaceSteps = 12
)

// searchFaces runs face search on the minima, again and again while it turns up new ones.
func (s *solver) searchFaces(ctx context.Context) error {
	for s.minima.fresh && !s.options.NoFaceSearch {
		s.minima.fresh = false
		if ctx.Err() != nil {
			return s.finish(Stopped)
		}
		y, cause := s.searchFace(ctx)
		if y != nil {
			if err := s.judgeMultipliers(y); err != nil {
				return err
			}
		}
		if ctx.Err() != nil {
			return s.finish(Stopped)
		}
		if errors.Is(cause, errFinished) || errors.As(cause, new(contractError)) {
			return cause
		}
	}
	return nil
}

// faceSearch is the state of a Douglas-Rachford iteration between a face and the matrices whose
// eigenvalues are all above a margin.
type faceSearch struct {
	*solver
	face   *faceProjector
	margin float64
	// distance is that between the last projections onto the cone and the face.
	distance float64
	// z is the iterate, slack the last point on the face, and step the change of z.
	z, slack, step *Matrix
	low            []lowSpace
}

// searchFace returns the multipliers of a certificate for the minima or, failing that, of the last
// slack that it tried. An error other than errFinished only means that the search broke down.
func (s *solver) searchFace(ctx context.Context) ([]float64, error) {
	f := faceSearch{solver: s, slack: s.take(), low: make([]lowSpace, len(s.blocks))}
	defer s.release(f.slack)
	var err error
	f.face, err = s.newFaceProjector(ctx, f.slack)
	if err := cmp.Or(err, ctx.Err()); err != nil {
		return nil, err
	}
	f.z, f.step = s.take(), s.take()
	defer s.release(f.z, f.step)
	f.margin = f.face.Margin * f.face.Scale
	clear(f.slack.data)
	for k := range s.blocks {
		f.slack.addDiagonal(k, f.face.Scale)
	}
	f.face.project(ctx, f.slack)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	err = f.iterate(ctx)
	if s.minima.fresh && err == nil {
		return nil, nil // the next face is a better one
	}
	if s.overtime.Err() != nil {
		return nil, err
	}
	f.face.finish(ctx, f.slack)
	y := make([]float64, len(s.B))
	s.fitMultipliers(y, f.slack, f.slack)
	if s.overtime.Err() != nil || !allModerate(y) {
		return nil, err
	}
	return y, err
}

// roundSlack searches from the directions in which the slack is most negative, and reports whether that
// changed the minima. A better minimum, or another of the same cost, keeps a face from holding a
// certificate, and the slack is negative towards it.
func (f *faceSearch) roundSlack(ctx context.Context) (bool, error) {
	if ctx.Err() != nil {
		return false, nil
	}
	m := f.take()
	defer f.release(m)
	copy(m.data, f.slack.data)
	f.face.finish(ctx, m)
	dense.Scal(-1, m.data)
	err := f.round(ctx, m)
	return f.minima.fresh, err
}

// iterate searches from the current slack, with ever smaller margins while the gap between the two
// sets is no wider than the margin explains.
func (f *faceSearch) iterate(ctx context.Context) error {
	const margins, shrink = 4, 10
	for range margins {
		copy(f.z.data, f.slack.data)
		done, err := f.douglasRachford(ctx)
		if done || err != nil || f.distance > shrink*f.margin {
			return err
		}
		f.margin /= shrink
	}
	return nil
}

// douglasRachford steps until the slack is positive definite, the minima change or its limit is reached, and then
// reports true, or until the distance between the two projections stops falling.
func (f *faceSearch) douglasRachford(ctx context.Context) (bool, error) {
	accelerator := &anderson{}
	progress := watch{patience: facePatience}
	nextRounding, roundedAt := firstRounding, math.Inf(1)
	for k := 1; ; k++ {
		if err := f.takeStep(ctx); err != nil {
			return false, err
		}
		f.report(PhaseFace, Residuals{Dual: f.distance / f.face.Scale / math.Sqrt(float64(order(f.blocks)))})
		if f.isDefinite(ctx) {
			return true, nil
		}
		if f.faceLimit > 0 && f.iterations >= f.faceLimit {
			return true, nil
		}
		stalled := progress.stalled(k, f.distance)
		if stalled || k == nextRounding && f.distance > slowGain*roundedAt {
			if changed, err := f.roundSlack(ctx); changed || stalled || err != nil {
				return changed, err
			}
		}
		if k == nextRounding {
			nextRounding, roundedAt = 2*k, f.distance
		}
		if k == plainSteps && !f.face.Plain && !f.cramped {
			accelerator = newAnderson(f.blocks, faceDepth)
		}
		accelerator.advance(ctx, f.z, f.step)
	}
}

// takeStep reflects z in the cone, projects that onto the face, and sets the step of z.
func (f *faceSearch) takeStep(ctx context.Context) error {
	if err := f.tick(ctx); err != nil {
		return err
	}
	lift := f.step // what raises z to the margin
	for k, b := range f.blocks {
		if b.Diagonal {
			for i, v := range f.z.Block(k) {
				lift.Block(k)[i] = max(0, f.margin-v)
			}
		} else if err := f.low[k].raise(ctx, &f.cone.eigen, lift.square(k), f.z.square(k), f.margin); err != nil {
			return err
		}
	}
	f.slack.combine(1, f.z, 2, lift)
	f.face.project(ctx, f.slack)
	parallel.Chunks(len(lift.data), chunk, func(low, high int) {
		step, z, slack, length := lift.data[low:high], f.z.data[low:high], f.slack.data[low:high], f.face.Relaxation
		for i, v := range step {
			step[i] = length * (slack[i] - z[i] - v)
		}
	})
	f.distance = f.step.norm() / f.face.Relaxation
	return nil
}

// isDefinite reports whether the slack has a Cholesky factor. It leaves the slack as it was.
func (f *faceSearch) isDefinite(ctx context.Context) bool {
	for k, b := range f.blocks {
		if b.Diagonal {
			for _, v := range f.slack.Block(k) {
				if !(v > 0) {
					return false
				}
			}
		} else if !f.low[k].mayBeDefinite(ctx, f.slack.square(k)) {
			return false
		}
	}
	for k, b := range f.blocks {
		if !b.Diagonal && !hasFactor(ctx, f.slack.square(k)) {
			// A slack within the margin of the cone is definite, unless the cone's projection was wrong.
			f.low[k].doubted = f.distance < f.margin
			return false
		}
	}
	return true
}

// hasFactor factors a in place, and then restores it from its upper triangle.
func hasFactor(ctx context.Context, a dense.Matrix) bool {
	const tile = 32 // rows that stay in cache while their columns pass
	n := a.Rows
	diagonal := make([]float64, n)
	for i := range diagonal {
		diagonal[i] = a.At(i, i)
	}
	err := dense.Cholesky(ctx, a)
	for first := 0; first < n; first += tile {
		for j := range min(n, first+tile) {
			for i := max(first, j+1); i < min(n, first+tile); i++ {
				a.Data[i*n+j] = a.Data[j*n+i]
			}
		}
	}
	for i, v := range diagonal {
		a.Set(i, i, v)
	}
	return err == nil
}
