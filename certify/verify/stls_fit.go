package verify

import (
	"context"
	"math"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/internal/memory"
)

const (
	// ridge is added to the diagonal of G G', whose rows have unit length. It is above the rounding error of the
	// factor, and lets equations repeat each other. A step of length d then leaves each equation as much as a further
	// step of 2^-36 d would take away.
	ridge = 0x1p-72
	// kernelPlay is how far the kernel may move, where no step of the parameters makes up for its rounding: a column
	// of constants, for one. Its product with that step is left out, and is as small as what the ridge leaves.
	kernelPlay = 0x1p-36
	// mostCoupledColumns keeps the factor, which a kernel that moves makes dense, to about a second.
	mostCoupledColumns = 1000
)

// fit is a proof's solution.
type fit struct {
	*structure
	parameters, kernel []float64
	// misses holds z'L(u), for the kernel z and the parameters u, and missErrors what summing each entry lost.
	misses     []wide
	missErrors []float64
}

// checkFit recomputes the cost of the parameters, and the product of their matrix with the kernel.
func (s *structure) checkFit(ctx context.Context, data []float64, p *proof.Proof) error {
	f, err := s.readFit(p, len(data))
	if err != nil {
		return err
	}
	cost, residual := 0.0, 0.0
	for i, x := range f.parameters {
		cost += (x - data[i]) * (x - data[i])
	}
	rounding := 2 * float64(len(data)+8) * unitRoundoff
	if err := checkStatedCost(p, "fit", cost, rounding*p.Cost); err != nil {
		return err
	}
	for _, x := range f.misses {
		residual = math.Hypot(residual, x.hi)
	}
	// One large value or coefficient widens this limit for every column, so no optimum rests on it.
	if !(residual <= (4*s.depth()+16)*unitRoundoff*s.magnitude(f.parameters, data)) || math.IsInf(residual, 0) {
		return reject("its matrix is not rank deficient: it maps the kernel to length %.3g", residual)
	}
	if p.Status != proof.StatusOptimal {
		return nil
	}
	return f.checkOptimum(ctx, data, cost*(1+rounding), p)
}

// checkOptimum checks that the gap stays closed after the step that makes z'L(u) zero.
func (f *fit) checkOptimum(ctx context.Context, data []float64, cost float64, p *proof.Proof) error {
	closesAfter := func(distance float64) bool { return closesAtScale(p, cost+distance*(2*math.Sqrt(cost)+distance), data) }
	distance, err := f.distanceToKernel(ctx, 0)
	if err == nil && !closesAfter(distance) && f.cols <= mostCoupledColumns {
		// About the longest step that leaves the gap closed may take the kernel as far as kernelPlay.
		longest := math.Sqrt(cost+p.Tolerance*(min(meanSquare(data), 1)+2*cost)) - math.Sqrt(cost)
		distance, err = f.distanceToKernel(ctx, kernelPlay/longest)
	}
	if err == nil && !closesAfter(distance) {
		return overstated(p.Cost, "parameters whose matrix is exactly rank deficient may lie %.3g from its own, too far to close the gap", distance)
	}
	return err
}

func (s *structure) readFit(p *proof.Proof, parameters int) (*fit, error) {
	u, err := p.Section(proof.ParametersSection, parameters)
	if err != nil {
		return nil, reject("%w", err)
	}
	z, err := p.Section(proof.KernelSection, s.rows)
	if err != nil {
		return nil, reject("%w", err)
	}
	length := 0.0
	for _, x := range z {
		length += x * x
	}
	if !(math.Abs(length-1) <= 8*float64(len(z)+8)*unitRoundoff) {
		return nil, reject("its kernel is not a unit vector")
	}
	f := &fit{structure: s, parameters: u, kernel: z, misses: make([]wide, s.cols), missErrors: make([]float64, s.cols)}
	for _, t := range s.terms {
		term := exactProduct(t.coefficient, t.factor(u)).times(wide{hi: z[t.row]})
		f.missErrors[t.col] += termError * (math.Abs(f.misses[t.col].hi) + math.Abs(term.hi))
		f.misses[t.col] = f.misses[t.col].plus(term)
	}
	return f, nil
}

// slope is an entry of G, the derivative of z'L(u) in u. Row j of G belongs to column j of the matrix.
type slope struct {
	col   int
	value wide
}

// slopes returns the entries of G for each parameter, by rising column. Unless kernelRate is zero, the entries of the
// kernel follow as parameters that move at this rate. With each row of G it returns its length, or infinity if its
// terms cancel so far that their rounding exceeds what the ridge leaves.
func (f *fit) slopes(kernelRate float64) (byParameter [][]slope, lengths []float64) {
	byColumn := make([][]int32, f.cols)
	for k, t := range f.terms {
		byColumn[t.col] = append(byColumn[t.col], int32(k))
	}
	byParameter, lengths = make([][]slope, len(f.parameters)+f.rows), make([]float64, f.cols)
	lost := make([]float64, f.cols)
	add := func(parameter, col int, term wide) {
		list := byParameter[parameter]
		if len(list) == 0 || list[len(list)-1].col != col {
			list = append(list, slope{col: col})
		}
		last := &list[len(list)-1].value
		lost[col] += termError * (math.Abs(last.hi) + math.Abs(term.hi))
		*last, byParameter[parameter] = last.plus(term), list
	}
	for col, terms := range byColumn {
		for _, k := range terms {
			t := f.terms[k]
			if t.parameter >= 0 {
				add(t.parameter, col, exactProduct(t.coefficient, f.kernel[t.row]))
			}
			if kernelRate != 0 {
				add(len(f.parameters)+t.row, col, exactProduct(t.coefficient, t.factor(f.parameters)).times(wide{hi: kernelRate}))
			}
		}
	}
	for _, list := range byParameter {
		for _, e := range list {
			lengths[e.col] = math.Hypot(lengths[e.col], e.value.hi)
		}
	}
	for col, length := range lengths {
		if lost[col] > math.Sqrt(ridge)*length {
			lengths[col] = math.Inf(1)
		}
	}
	return byParameter, lengths
}

// distanceToKernel returns the length of the least step of the parameters that makes z'L(u) zero, or infinity. That
// product is m + G step for the misses m, so with R R' = G G' the length is that of the solution of R x = m.
func (f *fit) distanceToKernel(ctx context.Context, kernelRate float64) (float64, error) {
	byParameter, lengths := f.slopes(kernelRate)
	normal, err := newEnvelope(ctx, byParameter, lengths)
	if err != nil {
		return 0, err
	}
	x, distance, lost := make([]wide, f.cols), 0.0, 0.0
	for j, length := range lengths {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		row, first := normal.factorRow(j)
		if length == 0 && f.misses[j].hi == 0 && f.missErrors[j] == 0 {
			continue // the equation is 0 = 0
		}
		if length == 0 || math.IsInf(length, 1) {
			return math.Inf(1), nil
		}
		x[j] = f.misses[j].over(wide{hi: length}).lessDot(row[:j-first], x[first:]).over(row[j-first])
		distance, lost = math.Hypot(distance, x[j].hi), math.Hypot(lost, f.missErrors[j]/length)
	}
	return distance + lost/math.Sqrt(ridge), nil
}

// envelope holds each row of a symmetric matrix from its first nonzero to the diagonal, which Cholesky's method keeps.
type envelope [][]wide

// newEnvelope returns G G' plus the ridge, with each row of G over its length.
func newEnvelope(ctx context.Context, byParameter [][]slope, lengths []float64) (envelope, error) {
	widths, entries := make([]int, len(lengths)), 0.0
	for _, list := range byParameter {
		for _, e := range list {
			widths[e.col] = max(widths[e.col], e.col-list[0].col)
		}
	}
	for _, width := range widths {
		entries += float64(width + 1)
	}
	if err := memory.Check("the equations of the proof's kernel", 16*entries); err != nil {
		return nil, err
	}
	m := make(envelope, len(lengths))
	for j, width := range widths {
		m[j] = make([]wide, width+1)
		m[j][width] = wide{hi: ridge}
	}
	for _, list := range byParameter {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		for a := range list {
			if lengths[list[a].col] > 0 {
				list[a].value = list[a].value.over(wide{hi: lengths[list[a].col]})
			}
			row, first := m.row(list[a].col)
			for _, b := range list[:a+1] {
				row[b.col-first] = row[b.col-first].plus(list[a].value.times(b.value))
			}
		}
	}
	return m, nil
}

func (m envelope) row(j int) (row []wide, first int) { return m[j], j + 1 - len(m[j]) }

// factorRow turns row j into that of the Cholesky factor, once the rows above are.
func (m envelope) factorRow(j int) (row []wide, first int) {
	row, first = m.row(j)
	for i := first; i < j; i++ {
		above, start := m.row(i)
		from := max(first, start)
		row[i-first] = row[i-first].lessDot(row[from-first:i-first], above[from-start:]).over(above[i-start])
	}
	row[j-first] = row[j-first].lessDot(row[:j-first], row).root()
	return row, first
}
