package verify

import (
	"context"
	"math/big"
	"slices"

	"github.com/certipose/certipose/pop/polynomial"
)

// rewriteInSigns checks that each variable is held to -1 and 1, or to 0 and 1, and puts (1 + s)/2 for the latter.
// Any further equality is dropped, which can only lower the minimum.
func (g *program) rewriteInSigns(ctx context.Context, problem polynomial.Problem) (err error) {
	isBit := map[int]bool{}
	for _, h := range problem.Equalities {
		if len(h) != 2 || h[0].Coefficient == 0 || h[0].Coefficient != -h[1].Coefficient {
			continue
		}
		low, square := h[0].Monomial, h[1].Monomial
		if len(low) > len(square) {
			low, square = square, low
		}
		if len(square) == 2 && square[0] == square[1] && len(low) < 2 && slices.Equal(low, square[:len(low)]) {
			isBit[square[0]] = len(low) == 1
		}
	}
	if len(isBit) < problem.Variables || len(problem.Inequalities) > 0 || problem.Objective.Degree() > 2 {
		return reject("the problem is not a binary quadratic one")
	}
	g.minimand, err = substituted(ctx, g.minimand, true, func(i int) (offset, slope float64) {
		if isBit[i] {
			return 0.5, 0.5
		}
		return 0, 1
	})
	return err
}

// raiseToLattice returns the least value, not below the bound, that a polynomial in signs can take. At all ones it
// is the sum of its coefficients, and other signs change that by twice some of those that are not the constant.
func raiseToLattice(bound *big.Float, terms []exactTerm) *big.Float {
	// Every coefficient is a whole multiple of 2^least.
	atOnes, least := exact(0), 0
	for _, t := range terms {
		atOnes.Add(atOnes, t.coefficient)
		least = min(least, t.coefficient.MantExp(nil)-int(t.coefficient.MinPrec()))
	}
	inUnits := func(x *big.Float) *big.Float { return new(big.Float).SetMantExp(x, -least) }
	step := new(big.Int)
	for _, t := range terms {
		if len(t.monomial) > 0 {
			whole, _ := inUnits(t.coefficient).Int(nil)
			step.GCD(nil, nil, step, whole.Lsh(whole, 1))
		}
	}
	if step.Sign() == 0 {
		return atOnes // the polynomial is constant
	}
	drop, _ := inUnits(exact(0).Sub(atOnes, bound)).Int(nil) // not negative, as the bound holds at all ones
	drop.Sub(drop, new(big.Int).Mod(drop, step))
	return atOnes.Sub(atOnes, new(big.Float).SetMantExp(exact(0).SetInt(drop), least))
}

// checkSphere checks that the one constraint is c x'x - c = 0.
func checkSphere(problem polynomial.Problem) error {
	if len(problem.Inequalities) > 0 || len(problem.Equalities) != 1 || !isSphere(problem.Equalities[0], problem.Variables) {
		return reject("the problem is not confined to the unit sphere")
	}
	return nil
}

func isSphere(h polynomial.Polynomial, variables int) bool {
	at := slices.IndexFunc(h, func(t polynomial.Term) bool { return len(t.Monomial) == 0 })
	if at < 0 || h[at].Coefficient == 0 || len(h) != variables+1 {
		return false
	}
	squared := map[int]bool{}
	for _, t := range h {
		if m := t.Monomial; len(m) == 2 && m[0] == m[1] && t.Coefficient == -h[at].Coefficient {
			squared[m[0]] = true
		}
	}
	return len(squared) == variables
}

// raiseLowDegrees multiplies each term by x'x, which is 1 on the sphere, until its degree is 3 or more.
func raiseLowDegrees(sum *termSum, variables int) {
	for degree := range 3 {
		var low []exactTerm
		for key, c := range sum.coefficients {
			if m := monomialOf(key); len(m) == degree {
				low = append(low, exactTerm{c, m})
				delete(sum.coefficients, key)
			}
		}
		for _, t := range low {
			for i := range variables {
				sum.add(t.coefficient, t.monomial, polynomial.Monomial{i, i})
			}
		}
	}
}
