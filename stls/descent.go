package stls

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/internal/lbfgs"
)

// descent minimises a smooth convex function by L-BFGS.
type descent struct {
	// w is the point that was evaluated last, and value and slope are its own.
	w, slope []float64
	value    float64

	memory              *lbfgs.Memory
	step, previousSlope []float64
}

func newDescent(count, depth int) descent {
	vector := func() []float64 { return make([]float64, count) }
	return descent{w: vector(), slope: vector(), step: vector(), previousSlope: vector(), memory: lbfgs.New(depth)}
}

// advance takes one step, backtracking until the value falls. While nothing is remembered, the step is firstLength
// times the slope. The function evaluate sets the value and the slope at w.
func (d *descent) advance(ctx context.Context, firstLength float64, evaluate func(context.Context) error) error {
	const (
		armijo        = 1e-4 // the share of the predicted fall that a step must achieve: the textbook value
		maxBacktracks = 8    // each at least halves the step, and as a rule far more
	)
	length := firstLength
	if d.memory.Len() > 0 {
		length = d.memory.Scale()
	}
	copy(d.previousSlope, d.slope)
	floats.ScaleTo(d.step, -1, d.slope)
	d.memory.Apply(d.step, d.step, func(dst, _ []float64) { dense.Scal(length, dst) })
	before, fall := d.value, dense.Dot(d.step, d.slope)
	if !(fall < 0) || math.IsInf(fall, 0) {
		return errStalled
	}
	floats.Add(d.w, d.step)
	for range maxBacktracks {
		if err := evaluate(ctx); err != nil {
			return err
		}
		if d.value <= before+armijo*fall {
			d.memory.Add(d.step, d.previousSlope, d.slope)
			return nil
		}
		// Go to the minimum of the parabola through what is known, but not below a hundredth.
		share := max(fall/(2*(before+fall-d.value)), 0.01)
		dense.Axpy(share-1, d.step, d.w)
		dense.Scal(share, d.step)
		fall *= share
	}
	if err := evaluate(ctx); err != nil {
		return err
	}
	return errStalled
}
