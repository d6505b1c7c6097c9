package pop

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/pop/polynomial"
)

// minimum is a local minimum in the given variables.
type minimum struct {
	point []float64
	cost  float64
}

// best returns the best feasible point so far, or nil and +Inf.
func (s *solver) best() minimum {
	if len(s.minima) == 0 {
		return minimum{cost: math.Inf(1)}
	}
	return s.minima[0]
}

// offer keeps the best few distinct minima that meet the constraints, and the best one that only seemed to.
func (s *solver) offer(x []float64) {
	const (
		kept = 32
		same = 1e-7 // about the root of the rounding unit, as is the accuracy of a flat minimum
	)
	near := func(a, b float64) bool { return math.Abs(a-b) <= same*(math.Abs(a)+math.Abs(b)) }
	m := minimum{x, accurately(s.given.problem.Objective, x)}
	if math.IsNaN(m.cost) || math.IsInf(m.cost, 0) {
		return
	}
	if !s.given.admits(x) {
		if s.doubtful.point == nil || m.cost < s.doubtful.cost {
			s.doubtful = m
		}
		return
	}
	twin := slices.IndexFunc(s.minima, func(other minimum) bool { return slices.EqualFunc(x, other.point, near) })
	if twin >= 0 {
		return
	}
	place := slices.IndexFunc(s.minima, func(other minimum) bool { return m.cost < other.cost })
	if place < 0 {
		place = len(s.minima)
	}
	s.minima = slices.Insert(s.minima, place, m)
	s.minima = s.minima[:min(len(s.minima), kept)]
}

// admits reports whether x meets each constraint, or misses it by what rounding explains. Local search judges a miss
// against the constraint's terms, which lets any point pass where those are huge and cancel.
func (f *frame) admits(x []float64) bool {
	const (
		// A coordinate may be off by some thousand roundings, or by what Newton's method leaves at a degenerate root.
		ownShare, degenerateShare = 1e-12, 1e-7
		// Rounding the coefficients can leave a constraint such as (x - 0.1)² = 0 with no root at all. That
		// explains a miss only up to here.
		mostRounding = 1e-9
	)
	gradient := make([]float64, len(x))
	for k, c := range polynomials(f.problem)[1:] {
		miss := -accurately(c, x)
		if k < len(f.problem.Equalities) {
			miss = math.Abs(miss)
		}
		if miss <= 0 {
			continue
		}
		allowed := min(nearlyFeasible*magnitude(c, x), mostRounding)
		clear(gradient)
		addGradient(gradient, c, x)
		for i, slope := range gradient {
			allowed += math.Abs(slope) * (ownShare*math.Abs(x[i]) + degenerateShare*min(1, f.box.extent(i)+math.Abs(x[i])))
		}
		if !(miss <= allowed) {
			return false
		}
	}
	return true
}

// accurately returns p at x, with what each product loses to rounding added back.
func accurately(p polynomial.Polynomial, x []float64) float64 {
	parts := make(polynomial.Polynomial, 0, len(p)+1)
	lost := 0.0
	for _, t := range p {
		value, low := t.Coefficient, 0.0
		for _, i := range t.Monomial {
			rounded := float64(value * x[i])
			value, low = rounded, low*x[i]+math.FMA(value, x[i], -rounded)
		}
		parts, lost = append(parts, polynomial.Term{Coefficient: value}), lost+low
	}
	return append(parts, polynomial.Term{Coefficient: lost}).At(nil)
}

// search runs local search from the given starts and from random ones.
func (s *solver) search(ctx context.Context) {
	s.searchIn(ctx, s.given, s.options.Starts, 1)
	if size := rootSize(s.given.problem); len(s.minima) == 0 && size > farAway/1e3 {
		s.searchIn(ctx, s.given, s.options.Starts, size)
	}
	s.clearDoubt(ctx)
}

// rootSize returns the largest distance from the origin at which a term of a constraint first matches its constant.
func rootSize(problem polynomial.Problem) float64 {
	largest := 0.0
	for _, c := range polynomials(problem)[1:] {
		constant, least := math.Abs(c.At(make([]float64, problem.Variables))), math.Inf(1)
		for _, t := range c {
			if len(t.Monomial) > 0 && t.Coefficient != 0 {
				least = min(least, math.Pow(constant/math.Abs(t.Coefficient), 1/float64(len(t.Monomial))))
			}
		}
		if !math.IsInf(least, 1) {
			largest = max(largest, least)
		}
	}
	return largest
}

// clearDoubt searches around a point that would be the best if it were feasible, in variables centred on it.
func (s *solver) clearDoubt(ctx context.Context) {
	const rounds = 3 // each starts far nearer to the constraints than the last
	for range rounds {
		doubtful := s.doubtful
		s.doubtful = minimum{}
		if doubtful.point == nil || doubtful.cost >= s.best().cost {
			return
		}
		if f := s.given.centredOn(ctx, doubtful.point); f != nil {
			s.searchIn(ctx, f, [][]float64{doubtful.point}, 1)
		}
	}
}

// searchIn searches in one frame. A variable that has no range is taken to be of the given size.
func (s *solver) searchIn(ctx context.Context, f *frame, guesses [][]float64, size float64) {
	sc, d := newScaled(f.problem, f.box, size), f.problem.Variables
	var starts [][]float64
	for _, x := range guesses {
		starts = append(starts, sc.convert(f.convert(x, -1), -1))
	}
	random := rand.New(rand.NewPCG(s.options.Seed, 0))
	for k := 0; k < max(4, min(32, 1000/d)) && !s.options.Cold; k++ {
		x, spread := make([]float64, d), math.Pow(3, float64((k+1)%3-1))
		for i := range x {
			x[i] = spread * random.NormFloat64()
			if above, below := f.box.reach[2*i], f.box.reach[2*i+1]; !math.IsInf(above+below, 1) {
				// Some starts are near the origin, in case the box is far wider than the feasible set.
				x[i] = math.Ldexp(min(spread, 1)*(random.Float64()*(above+below)-below), -sc.shifts[i])
			}
		}
		starts = append(starts, x)
	}
	found := make([][]float64, len(starts))
	parallel.For(len(starts), func(k int) {
		if k == 0 || ctx.Err() == nil {
			found[k] = newLocal(sc.Problem).minimize(ctx, starts[k])
		}
	})
	for _, x := range found {
		if x != nil {
			s.offer(f.convert(sc.convert(x, 1), 1))
		}
	}
}
