package stride

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/certipose/certipose/internal/numeric"
)

const (
	// unit is the rounding unit of float64.
	unit = numeric.Roundoff
	// headroom multiplies every error term. The terms are sums of fewer than 2^40 nonnegative numbers,
	// so it covers their own rounding, and all terms of second order, many times over.
	headroom = 1.01
	// underflow covers, for any size that fits in memory, the absolute errors of results so small
	// that the relative bounds fail, and the square roots of sums of such errors.
	underflow = 1e-140
)

// twoSum returns a + b rounded, and the exact error of that.
func twoSum(a, b float64) (sum, err float64) {
	sum = a + b
	part := sum - a
	return sum, (a - (sum - part)) + (b - part)
}

// accurateDot returns x'y as if summed in twice the precision, and a bound on its error (Ogita, Rump
// and Oishi's Dot2). The conversion keeps the compiler from fusing the product into the sum.
func accurateDot(x, y []float64) (dot, errorBound float64) {
	var low, size float64
	for i, xi := range x {
		product := float64(xi * y[i])
		var lost float64
		dot, lost = twoSum(dot, product)
		low += lost + math.FMA(xi, y[i], -product)
		size += math.Abs(product)
	}
	dot += low
	gamma := float64(len(x)) * unit
	return dot, headroom * (unit*math.Abs(dot) + gamma*gamma*size)
}

// Bound returns the lower bound that any multipliers y prove for p, as [Solve] would, with every
// rounding error allowed for. It is -Inf where the trace bounds do not allow one. If ctx ends,
// it settles for a weaker bound, which may be -Inf.
func Bound(ctx context.Context, p Problem, y []float64) (float64, error) {
	if err := p.validate(ctx); err != nil {
		return 0, err
	}
	if len(y) != len(p.B) || !allModerate(y) {
		return 0, fmt.Errorf("a bound needs %d finite multipliers", len(p.B))
	}
	s := newSolver(p, Options{Tolerance: DefaultTolerance})
	_, release := s.begin(ctx)
	defer release()
	_, err := s.proveBound(y, s.take())
	if errors.Is(err, errFinished) {
		err = nil
	}
	return s.lowerBound, err
}

// proveBound sets slack to C - A*y and raises the solver's lower bound to the one that y proves:
//
//	<C, X> = b'y + <C - A*y, X> >= b'y + sum over blocks of (trace bound) min(0, least eigenvalue).
//
// It returns a floor under the eigenvalues of each block of the exact slack.
func (s *solver) proveBound(y []float64, slack *Matrix) ([]float64, error) {
	rounding, err := s.formSlack(slack, y)
	if err != nil {
		return nil, err
	}
	dual, loss := accurateDot(s.B, y)
	loss += s.CostError + underflow
	for i, b := range s.B {
		loss += s.entryError() * math.Abs(b*y[i])
	}
	floors := make([]float64, len(s.blocks))
	for k := range floors {
		floors[k] = roundDown(s.eigenvalueFloor(slack, k) - rounding[k])
		switch {
		case floors[k] >= 0:
		case s.TraceBounds == nil:
			loss = math.Inf(1)
		default:
			loss -= s.TraceBounds[k] * floors[k]
		}
	}
	// Only the rounding of the sum needs an allowance here: the loss may be large, and is meant exactly.
	loss *= 1 + 2*unit*float64(len(s.B)+len(floors)+4)
	if bound := roundDown(dual - loss); bound > s.lowerBound && s.TraceBounds != nil {
		s.lowerBound, s.proof = bound, y
	}
	return floors, nil
}

// entryError is Problem.EntryError relative to the rounded entry in place of the exact one.
func (s *solver) entryError() float64 { return headroom * s.EntryError / (1 - s.EntryError) }

// roundDown returns a number that is not above the exact result of the operation that gave x.
func roundDown(x float64) float64 { return math.Nextafter(x, math.Inf(-1)) }

// formSlack sets slack to C - A*y from the constraints' entries. For each block it returns a bound on
// the spectral norm of the error: the largest row sum of the rounding errors, each known exactly.
func (s *solver) formSlack(slack *Matrix, y []float64) ([]float64, error) {
	copy(slack.data, s.C.data)
	rowErrors := make([][]float64, len(s.blocks))
	for k, b := range s.blocks {
		rowErrors[k] = make([]float64, b.Size)
	}
	var entries []Entry
	relative := s.entryError()
	for i, multiplier := range y {
		if i%contextStride == 0 && s.overtime.Err() != nil {
			return nil, s.finish(Stopped)
		}
		if multiplier == 0 {
			continue
		}
		entries = s.A.Entries(entries[:0], i)
		for _, e := range entries {
			at, mirror, ok := slack.locate(e)
			if !ok {
				return nil, contractError(fmt.Sprintf("constraint %d lists %+v, which is outside the SDP's blocks", i, e))
			}
			product := float64(e.Value * multiplier)
			sum, lost := twoSum(slack.data[at], -product)
			slack.data[at], slack.data[mirror] = sum, sum
			lost = math.Abs(lost) + math.Abs(math.FMA(e.Value, multiplier, -product)) + relative*math.Abs(product)
			rowErrors[e.Block][e.Row] += lost
			if e.Row != e.Col {
				rowErrors[e.Block][e.Col] += lost
			}
		}
	}
	norms := make([]float64, len(s.blocks))
	for k, rows := range rowErrors {
		for _, sum := range rows {
			norms[k] = max(norms[k], headroom*sum+underflow)
		}
	}
	return norms, nil
}

// locate returns the places in m.data of an entry and of its mirror image.
func (m *Matrix) locate(e Entry) (at, mirror int, ok bool) {
	if uint(e.Block) >= uint(len(m.blocks)) {
		return 0, 0, false
	}
	b, start := m.blocks[e.Block], m.starts[e.Block]
	if b.Diagonal {
		return start + e.Row, start + e.Row, e.Row == e.Col && uint(e.Row) < uint(b.Size)
	}
	return start + e.Row*b.Size + e.Col, start + e.Col*b.Size + e.Row, uint(e.Row) < uint(b.Size) && uint(e.Col) < uint(b.Size)
}
