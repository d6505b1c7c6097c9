package verify

import (
	"context"
	"math"
	"math/big"
	"slices"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/pop/polynomial"
)

// checkSolution recomputes the solution's cost, exactly. An optimum must be feasible, and close the gap.
func checkSolution(ctx context.Context, problem polynomial.Problem, p *proof.Proof) error {
	x, err := p.Section(proof.SolutionSection, problem.Variables)
	if err != nil {
		return reject("%w", err)
	}
	point := exactPoint(x)
	value, err := valueAt(ctx, problem.Objective, point)
	if err != nil {
		return err
	}
	// The solver sums in twice the precision, which loses far less than this share of the terms' sizes.
	const solverShare = 0x1p-80
	cost, size := nearest(value), 0.0
	for _, t := range problem.Objective {
		size += math.Abs(t.Coefficient * t.Monomial.At(x))
	}
	if err := checkStatedCost(p, "solution", cost, 4*unitRoundoff*math.Abs(p.Cost)+solverShare*size+underflowError); err != nil {
		return err
	}
	worst := cost
	switch {
	case p.Has(proof.ViolationSection):
		err = checkViolation(ctx, problem, point, p)
	case p.Status == proof.StatusOptimal:
		worst, err = feasibleCost(ctx, problem, x, value, p)
	}
	if err != nil || p.Status != proof.StatusOptimal {
		return err
	}
	unit := objectiveUnit(problem.Objective)
	if gap := max(gapBetween(cost/unit, p.Bound/unit), gapBetween(worst/unit, p.Bound/unit)); !(gap <= p.Tolerance) {
		return reject("it claims an optimum, but shows no feasible point within the tolerance of its bound: the gap is %.3g", gap)
	}
	return nil
}

// objectiveUnit returns 1, or for a tiny objective the power of two just above its largest coefficient. The gap
// has a 1 in its denominator, so any point would be optimal in small enough units.
func objectiveUnit(objective polynomial.Polynomial) float64 {
	const small, leastExponent = 1.0 / 16, -300
	largest := 0.0
	for _, t := range objective {
		largest = max(largest, math.Abs(t.Coefficient))
	}
	if largest >= small {
		return 1
	}
	_, exponent := math.Frexp(largest)
	return math.Ldexp(1, max(exponent, leastExponent))
}

func checkViolation(ctx context.Context, problem polynomial.Problem, x []*big.Float, p *proof.Proof) error {
	allowed, err := p.Number(proof.ViolationSection)
	if err != nil || !(allowed >= 0 && allowed < 1) {
		return reject("the violation that it admits is not one number from 0 to below 1")
	}
	for k, c := range slices.Concat(problem.Equalities, problem.Inequalities) {
		value, err := valueAt(ctx, c, x)
		if err != nil {
			return err
		}
		if roundDown(value) < -allowed || k < len(problem.Equalities) && roundUp(value) > allowed {
			return reject("its solution misses a constraint by more than it admits")
		}
	}
	return nil
}

// witness shows that an exactly feasible point lies beside x. It moves x by a weight in [-1, 1] times each move. If
// each active constraint is positive where the weight of its own move is 1, and negative where that is -1, then they
// all vanish at some weights, by the theorem of Poincaré and Miranda.
type witness struct {
	x     []float64
	point []*big.Float
	moves [][]float64
	// moveOf has the move of each active constraint, and radii how far the moves take each variable.
	moveOf map[int]int
	radii  []float64
}

func readWitness(problem polynomial.Problem, x []float64, p *proof.Proof) (*witness, error) {
	active, err := p.Indices(proof.ActiveSection)
	if err != nil {
		return nil, reject("%w", err)
	}
	moves, err := p.Section(proof.MovesSection, len(active)*len(x))
	if err != nil {
		return nil, reject("%w", err)
	}
	w := &witness{x: x, point: exactPoint(x), moves: slices.Collect(slices.Chunk(moves, len(x))), moveOf: map[int]int{}, radii: make([]float64, len(x))}
	for move, k := range active {
		if _, repeated := w.moveOf[k]; repeated || k >= len(problem.Equalities)+len(problem.Inequalities) {
			return nil, reject("its list of active constraints is malformed")
		}
		w.moveOf[k] = move
		for i, step := range w.moves[move] {
			w.radii[i] = sumUp(w.radii[i], math.Abs(step))
		}
	}
	return w, nil
}

// feasibleCost checks the proof's witness, and returns a cost that is no better than that of its feasible point.
func feasibleCost(ctx context.Context, problem polynomial.Problem, x []float64, cost *big.Float, p *proof.Proof) (float64, error) {
	w, err := readWitness(problem, x, p)
	if err != nil {
		return 0, err
	}
	for k, c := range slices.Concat(problem.Equalities, problem.Inequalities) {
		value, err := valueAt(ctx, c, w.point)
		if err != nil {
			return 0, err
		}
		linear, curved := w.variation(c)
		holds := roundDown(value) >= sumUp(linear, curved) && (k >= len(problem.Equalities) || value.Sign() == 0)
		if own, isActive := w.moveOf[k]; isActive {
			holds = w.changesSign(c, own, sumUp(magnitudeUp(value), curved))
		}
		if !holds {
			return 0, reject("it claims an optimum, but shows no feasible point: constraint %d may fail", k+1)
		}
	}
	change := sumUp(w.variation(problem.Objective))
	if problem.Maximize {
		return -sumUp(-roundDown(cost), change), nil
	}
	return sumUp(roundUp(cost), change), nil
}

// variation bounds how far the moves change p: by its linear part, and by the rest.
func (w *witness) variation(p polynomial.Polynomial) (linear, curved float64) {
	for _, t := range p {
		// The product of |x| + radius over the factors, split by the number of radii in it: none, one and more.
		none, one, more := math.Abs(t.Coefficient), 0.0, 0.0
		for _, i := range t.Monomial {
			size, radius := math.Abs(w.x[i]), w.radii[i]
			more = sumUp(productUp(more, size), productUp(sumUp(more, one), radius))
			one = sumUp(productUp(one, size), productUp(none, radius))
			none = productUp(none, size)
		}
		linear, curved = sumUp(linear, one), sumUp(curved, more)
	}
	// Far from the origin the terms' slopes cancel, and the exact gradient shows that. It is dear, and a linear part
	// below this is a hundredth of the default tolerance.
	const harmless = 0x1p-33
	if linear > harmless {
		sloped := 0.0
		for _, t := range w.partials(p) {
			sloped = sumUp(sloped, productUp(magnitudeUp(t.coefficient), w.radii[t.monomial[0]]))
		}
		linear = min(linear, sloped)
	}
	return linear, curved
}

// partials returns the exact gradient of p at x, as a linear term for each variable.
func (w *witness) partials(p polynomial.Polynomial) []exactTerm {
	gradient := newTermSum(false)
	for _, t := range p {
		for place := range t.Monomial {
			gradient.add(valueOf(exact(t.Coefficient), t.Monomial, w.point, place), t.Monomial[place:place+1])
		}
	}
	return gradient.sorted()
}

// changesSign reports whether the slope of c along its own move outweighs those along the others, and the rest.
func (w *witness) changesSign(c polynomial.Polynomial, own int, rest float64) bool {
	partials, ownSlope := w.partials(c), 0.0
	for k, move := range w.moves {
		slope := exact(0)
		for _, t := range partials {
			slope.Add(slope, exactTimes(t.coefficient, exact(move[t.monomial[0]])))
		}
		if k == own {
			ownSlope = roundDown(slope)
		} else {
			rest = sumUp(rest, magnitudeUp(slope))
		}
	}
	return ownSlope > rest
}
