package stls

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/stride"
)

// MaxRelaxationSize limits the rows of the semidefinite relaxation: the shorter side of the matrix
// times one more than the number of parameters.
const MaxRelaxationSize = 7200

// Relaxation returns the semidefinite relaxation of p in the variables u - data, for another solver or
// for direct use with package stride. Its value is a lower bound on the cost. A point of its Original is
// the kernel followed by the parameters. It states no trace bound; one more than any feasible cost will do.
func Relaxation(p Problem) (stride.Problem, error) {
	f, err := newFitter(p, 0)
	if err != nil {
		return stride.Problem{}, err
	}
	if err := f.checkRelaxation(); err != nil {
		return stride.Problem{}, err
	}
	return newRelaxation(f, 1).problem(), nil
}

// checkRelaxation returns an error if the relaxation is too large to build.
func (m *model) checkRelaxation() error {
	l := layout{blocks: len(m.data) + 1, side: m.rows}
	if size := max(l.size(), m.cols); size > MaxRelaxationSize {
		return fmt.Errorf("the relaxation would have size %d, and the limit is %d", size, MaxRelaxationSize)
	}
	return stride.CheckSize([]stride.Block{{Size: l.size()}}, 1+m.cols*l.size()+l.symmetries())
}

// relaxation is the problem as STRIDE sees it, in v = (u - data) / scale. The scale is a power of two,
// so that it rounds nothing.
type relaxation struct {
	fitter   *fitter
	operator *operator
	scale    float64
}

func newRelaxation(f *fitter, scale float64) *relaxation {
	return &relaxation{fitter: f, operator: newOperator(f.model, scale), scale: scale}
}

// scaleFor returns the power of two that brings a cost to between 1 and 4. The blocks of the lifting are
// then of like size, and nothing depends on the units of the data.
func scaleFor(cost float64) float64 {
	_, exponent := math.Frexp(math.Sqrt(cost))
	return math.Ldexp(1, exponent-1)
}

func (r *relaxation) scaled(cost float64) float64 { return cost / r.scale / r.scale }

func (r *relaxation) unscaled(cost float64) float64 { return cost * r.scale * r.scale }

func (r *relaxation) problem() stride.Problem {
	o := r.operator
	p := stride.Problem{A: o, B: make([]float64, o.Constraints()), C: stride.NewMatrix(o.Blocks()), Original: r}
	p.B[0] = 1
	o.addCost(o.view(p.C))
	if o.rounded {
		p.EntryError = 2 * roundoff
	}
	return p
}

// addCost adds the matrix of |v|² |z|².
func (l layout) addCost(x dense.Matrix) {
	for i := l.side; i < l.size(); i++ {
		x.Row(i)[i]++
	}
}

func (c *candidate) point() []float64 { return slices.Concat(c.Kernel, c.Parameters) }

// Round returns the kernel that the blocks of the vector have most in common.
func (r *relaxation) Round(vector []float64) []float64 {
	side := r.operator.side
	gram := dense.New(side, side)
	dense.Syrk(dense.Trans, 1, dense.View(len(vector)/side, side, vector), 0, gram)
	var eigen dense.Eigen
	_, vectors, err := eigen.Full(context.Background(), gram)
	if err != nil {
		return nil
	}
	return slices.Concat(vectors.Row(side-1), r.fitter.data)
}

// Search runs variable projection from the kernel of start.
func (r *relaxation) Search(ctx context.Context, start []float64) ([]float64, float64) {
	c := r.fitter.best
	if c == nil || !slices.Equal(start, c.point()) {
		c = r.fitter.search(ctx, start[:r.operator.side])
		r.fitter.keep(c)
	}
	if c == nil {
		return nil, math.Inf(1)
	}
	return c.point(), r.scaled(c.Cost)
}

// Lift returns (z, v_1 z, ..., v_N z).
func (r *relaxation) Lift(point []float64) [][]float64 {
	side := r.operator.side
	z, x := point[:side], make([]float64, r.operator.size())
	copy(x, z)
	for i, v := range r.change(point[side:]) {
		dense.Axpy(v, z, x[(i+1)*side:][:side])
	}
	return [][]float64{x}
}

// change returns v for the parameters u.
func (r *relaxation) change(u []float64) []float64 {
	v := make([]float64, len(u))
	for i := range v {
		v[i] = (u[i] - r.fitter.data[i]) / r.scale
	}
	return v
}
