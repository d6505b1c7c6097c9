package verify

import (
	"context"
	"math"
	"math/big"
	"slices"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/pop/polynomial"
)

// program is a problem as its identity sees it: a minimand, in variables of known extent.
type program struct {
	minimand                 []exactTerm
	equalities, inequalities [][]exactTerm
	// extents bounds the magnitude of each variable wherever the minimand is at most level.
	extents []float64
	level   float64
}

// checkIdentity checks the bound, in exact arithmetic but for the Gram matrices. It expands the remainder of
//
//	minimand = constant + sum of g_k (v_k' G_k v_k) + sum of t_j h_j + remainder,
//
// where g_0 is 1, the other g_k are the inequalities and the h_j the equalities. If every G_k is positive
// definite, then at a feasible point the minimand is at least the constant plus the remainder.
func checkIdentity(ctx context.Context, problem polynomial.Problem, p *proof.Proof) error {
	scale, err := p.Number(proof.ScaleSection)
	if err != nil || scale <= 0 {
		return reject("its scale is not one positive number")
	}
	constant, err := p.Number(proof.ConstantSection)
	if err != nil {
		return reject("%w", err)
	}
	factor := senseOf(problem) * scale
	g, err := newProgram(ctx, problem, factor, p)
	if err != nil {
		return err
	}
	remainder, err := g.remainder(ctx, constant, p)
	if err != nil {
		return err
	}
	least, err := leastInBox(ctx, remainder, g.extents)
	if err != nil {
		return err
	}
	least.Add(least, exact(constant))
	if level := exact(g.level); level.Cmp(least) < 0 {
		least = level
	}
	if p.Kind == proof.KindBQP {
		least = raiseToLattice(least, g.minimand)
	}
	if least.Cmp(exactTimes(exact(factor), exact(p.Bound))) < 0 {
		return reject("its identity proves the bound %.17g, not %.17g", nearest(least)/factor, p.Bound)
	}
	return nil
}

// newProgram checks that the kind suits the constraints. The minimand is factor times the objective.
func newProgram(ctx context.Context, problem polynomial.Problem, factor float64, p *proof.Proof) (*program, error) {
	g := &program{minimand: exactTerms(problem.Objective, factor), extents: slices.Repeat([]float64{1}, problem.Variables), level: math.Inf(1)}
	switch p.Kind {
	case proof.KindBQP:
		return g, g.rewriteInSigns(ctx, problem)
	case proof.KindQ4S:
		return g, checkSphere(problem)
	}
	for _, h := range problem.Equalities {
		g.equalities = append(g.equalities, exactTerms(h, 1))
	}
	for _, c := range problem.Inequalities {
		g.inequalities = append(g.inequalities, exactTerms(c, 1))
	}
	if err := g.moveOrigin(ctx, p); err != nil {
		return nil, err
	}
	return g, g.checkBox(ctx, p)
}

// moveOrigin rewrites the program in the offsets from the proof's origin, if it has one.
func (g *program) moveOrigin(ctx context.Context, p *proof.Proof) error {
	if !p.Has(proof.OriginSection) {
		return nil
	}
	origin, err := p.Section(proof.OriginSection, len(g.extents))
	if err != nil {
		return reject("%w", err)
	}
	all := slices.Concat([][]exactTerm{g.minimand}, g.equalities, g.inequalities)
	for k := range all {
		all[k], err = substituted(ctx, all[k], false, func(i int) (offset, slope float64) { return origin[i], 1 })
		if err != nil {
			return err
		}
	}
	g.minimand, g.equalities, g.inequalities = all[0], all[1:][:len(g.equalities)], all[1+len(g.equalities):]
	return nil
}

func (g *program) remainder(ctx context.Context, constant float64, p *proof.Proof) (*termSum, error) {
	sum := newTermSum(p.Kind == proof.KindBQP)
	sum.add(exact(-constant))
	for _, t := range g.minimand {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		sum.add(t.coefficient, t.monomial)
	}
	for k, factor := range append([][]exactTerm{{{exact(1), nil}}}, g.inequalities...) {
		if err := g.subtractSquares(ctx, sum, factor, k, p); err != nil {
			return nil, err
		}
	}
	for j, h := range g.equalities {
		multiplier, err := p.Polynomial(proof.MultiplierSection(j), len(g.extents))
		if err != nil {
			return nil, reject("%w", err)
		}
		for _, a := range exactTerms(multiplier, -1) {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			for _, b := range h {
				sum.add(exactTimes(a.coefficient, b.coefficient), a.monomial, b.monomial)
			}
		}
	}
	if p.Kind == proof.KindQ4S {
		raiseLowDegrees(sum, len(g.extents))
	}
	return sum, nil
}

// subtractSquares takes factor (v' G v) from the sum, for the basis v and the Gram matrix G numbered k.
func (g *program) subtractSquares(ctx context.Context, sum *termSum, factor []exactTerm, k int, p *proof.Proof) error {
	basis, err := p.Polynomial(proof.BasisSection(k), len(g.extents))
	if err != nil {
		return reject("%w", err)
	}
	if len(basis) == 0 {
		return nil
	}
	gram, err := definiteGram(ctx, p, k, len(basis))
	if err != nil {
		return err
	}
	columns, entry, product := exactTerms(basis, 1), exact(0), exact(0)
	for a, left := range columns {
		if err := ctx.Err(); err != nil {
			return err
		}
		for _, t := range factor {
			// An entry below the diagonal stands for two.
			once := exactTimes(exact(-1), exactTimes(left.coefficient, t.coefficient))
			twice := exactTimes(exact(2), once)
			for b, right := range columns[:a+1] {
				weight := twice
				if b == a {
					weight = once
				}
				product.Mul(entry.SetFloat64(gram[b]), right.coefficient)
				sum.add(entry.Mul(product, weight), left.monomial, right.monomial, t.monomial)
			}
		}
		gram = gram[a+1:]
	}
	return nil
}

// definiteGram returns the lower triangle of Gram matrix k, once that is shown to be positive definite.
func definiteGram(ctx context.Context, p *proof.Proof, k, n int) ([]float64, error) {
	gram, err := p.Section(proof.GramSection(k), n*(n+1)/2)
	if err != nil {
		return nil, reject("%w", err)
	}
	m := newSlackMatrix(n)
	for i := range n {
		for j, v := range gram[i*(i+1)/2:][:i+1] {
			m.add(i, j, wide{hi: v})
		}
	}
	definite, err := m.isAbove(ctx, 0)
	if err == nil && !definite {
		err = reject("its Gram matrix %d is not positive definite", k)
	}
	return gram, err
}

// leastInBox bounds a sum from below, by taking each term but the constant at its worst.
func leastInBox(ctx context.Context, sum *termSum, extents []float64) (*big.Float, error) {
	least, corner := exact(0), exactPoint(extents)
	for t := range sum.all {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		value := valueOf(t.coefficient, t.monomial, corner, -1)
		if len(t.monomial) == 0 || value.Sign() < 0 {
			least.Add(least, value)
		} else {
			least.Sub(least, value)
		}
	}
	return least, nil
}
