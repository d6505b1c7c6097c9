package sos

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/pop/polynomial"
)

// remainder is the polynomial
//
//	minimand - constant - sum of g_k·(v_k' G_k v_k) - sum of t_j·h_j,
//
// where g_0 is 1, the other g_k are the inequalities and the h_j the equalities. If every G_k is positive
// semidefinite, then at a feasible point the minimand is at least the constant plus the remainder.
type remainder struct {
	kind       proof.Kind
	isDefinite Definite
	// extents bounds the magnitude of each variable.
	extents []float64
	// rounding is the relative error of the problem's coefficients, which a shift leaves.
	rounding float64

	places       map[string]int
	coefficients []number
	// sizes holds the greatest magnitude of each monomial. The first is the constant.
	sizes []float64

	key      []byte
	monomial polynomial.Monomial
}

// Definite reports whether a matrix of n rows, given as its lower triangle row by row, is positive definite.
type Definite func(ctx context.Context, n int, lower []float64) (bool, error)

// Bound returns what the proof shows of the problem's optimum: a lower bound, or an upper one if it is
// maximised. It returns an error if the evidence is malformed or does not fit the problem. A nil isDefinite
// takes the Gram matrices on trust, which only predicts the result of a re-check.
func Bound(ctx context.Context, problem polynomial.Problem, p *proof.Proof, isDefinite Definite) (float64, error) {
	scale, err := p.Section(proof.ScaleSection, 1)
	if err != nil {
		return 0, err
	}
	problem.Objective = problem.Objective.Scaled(scale[0])
	if fraction, _ := math.Frexp(scale[0]); fraction != 0.5 || scale[0] < 1 || problem.Check() != nil {
		return 0, errors.New("its scale is not a power of two that the objective can take")
	}
	r := &remainder{kind: p.Kind, isDefinite: isDefinite, extents: slices.Repeat([]float64{1}, problem.Variables), places: map[string]int{}}
	if origin, shifted := p.Numbers[proof.OriginSection]; shifted {
		r.rounding = unit
		problem, err = problem.Shifted(origin)
		if err != nil {
			return 0, err
		}
	}
	r.add(number{})
	level, lattice, err := r.addMinimand(problem, p)
	if err != nil {
		return 0, err
	}
	constant, err := p.Section(proof.ConstantSection, 1)
	if err != nil {
		return 0, err
	}
	r.add(number{value: -constant[0]})
	for k, g := range append([]polynomial.Polynomial{polynomial.Constant(1)}, problem.Inequalities...) {
		if err := r.subtractSquares(ctx, p, k, g); err != nil {
			return 0, err
		}
	}
	if err := r.subtractMultiples(p, problem.Equalities); err != nil {
		return 0, err
	}
	bound := r.coefficients[0]
	bound.add(number{value: constant[0]})
	bound.add(r.leastOfTerms())
	least := lattice.raise(min(bound.low(), level))
	if math.IsNaN(least) || math.IsInf(least, 0) {
		return 0, errors.New("its identity gives no finite bound")
	}
	return Sense(problem) * number{value: least}.times(1/scale[0]).low(), nil
}

// leastOfTerms bounds from below the sum of the terms that are not constant. They can be as large as the
// objective, so they count in the value: in the error they would grow by its headroom.
func (r *remainder) leastOfTerms() (least number) {
	const sizeError = 4 * polynomial.MaxDegree * unit // a term has the factors of at most three monomials
	for k := 1; k < len(r.sizes); k++ {
		c := r.coefficients[k]
		magnitude := above(math.Abs(c.value), r.sizes[k])
		least.add(number{value: -magnitude, err: above(magnitude, sizeError) + above(c.err, r.sizes[k])})
	}
	return least
}

// addMinimand checks that the kind suits the constraints. The identity speaks only of points whose cost is
// at most the level.
func (r *remainder) addMinimand(problem polynomial.Problem, p *proof.Proof) (level float64, costs lattice, err error) {
	level = math.Inf(1)
	switch r.kind {
	case proof.KindBQP:
		costs, err = r.addInSigns(problem)
		return level, costs, err
	case proof.KindQ4S:
		err = checkSphere(problem)
	case proof.KindPOP:
		r.extents, level, err = checkBox(problem, p)
	default:
		err = fmt.Errorf("its kind %q is not about polynomials", r.kind)
	}
	for k := 0; k < len(problem.Objective) && err == nil; k++ {
		t := problem.Objective[k]
		r.add(r.times(number{value: Sense(problem)}, t), t.Monomial)
	}
	return level, costs, err
}

// times returns c times the coefficient of a term of the problem.
func (r *remainder) times(c number, t polynomial.Term) number {
	c = c.times(t.Coefficient)
	c.err += above(r.rounding, math.Abs(c.value))
	return c
}

// add adds c times a product of monomials.
func (r *remainder) add(c number, factors ...polynomial.Monomial) {
	m := r.monomial[:0]
	for _, factor := range factors {
		m = append(m, factor...)
	}
	slices.Sort(m)
	r.monomial = m
	if r.kind == proof.KindQ4S && len(m) <= 2 && len(r.sizes) > 0 {
		low := slices.Clone(m)
		for k := range r.extents {
			r.add(c, low, polynomial.Monomial{k, k})
		}
		return
	}
	r.key = r.key[:0]
	for a := 0; a < len(m); a++ {
		if r.kind == proof.KindBQP && a+1 < len(m) && m[a] == m[a+1] {
			a++
			continue
		}
		r.key = append(r.key, byte(m[a]), byte(m[a]>>8), byte(m[a]>>16))
	}
	place, known := r.places[string(r.key)]
	if !known {
		place = len(r.sizes)
		r.places[string(r.key)], r.coefficients = place, append(r.coefficients, number{})
		r.sizes = append(r.sizes, largest(polynomial.Term{Coefficient: 1, Monomial: m}, r.extents))
	}
	r.coefficients[place].add(c)
}

// subtractSquares subtracts g·(v' G v) for block k, if the proof has that block.
func (r *remainder) subtractSquares(ctx context.Context, p *proof.Proof, k int, g polynomial.Polynomial) error {
	basis, err := p.Polynomial(proof.BasisSection(k), len(r.extents))
	if err != nil || len(basis) == 0 {
		return err
	}
	gram, err := p.Section(proof.GramSection(k), len(basis)*(len(basis)+1)/2)
	if err != nil {
		return err
	}
	if r.isDefinite != nil {
		if ok, err := r.isDefinite(ctx, len(basis), gram); err != nil || !ok {
			return cmp.Or(err, fmt.Errorf("its Gram matrix %d is not positive definite", k))
		}
	}
	for a, left := range basis {
		for b, right := range basis[:a+1] {
			c := number{value: -gram[b]}.times(left.Coefficient).times(right.Coefficient)
			if a != b {
				c = c.times(2)
			}
			for _, t := range g {
				r.add(r.times(c, t), left.Monomial, right.Monomial, t.Monomial)
			}
		}
		gram = gram[a+1:]
		if ctx.Err() != nil {
			return ctx.Err()
		}
	}
	return nil
}

func (r *remainder) subtractMultiples(p *proof.Proof, equalities []polynomial.Polynomial) error {
	for j := 0; j < len(equalities) && r.kind == proof.KindPOP; j++ {
		multiplier, err := p.Polynomial(proof.MultiplierSection(j), len(r.extents))
		if err != nil {
			return err
		}
		for _, a := range multiplier {
			for _, b := range equalities[j] {
				r.add(r.times(number{value: -a.Coefficient}, b), a.Monomial, b.Monomial)
			}
		}
	}
	return nil
}
