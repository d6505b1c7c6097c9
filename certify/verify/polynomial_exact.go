package verify

import (
	"context"
	"encoding/binary"
	"maps"
	"math/big"
	"slices"

	"github.com/certipose/certipose/pop/polynomial"
)

// mostExpandedTerms limits what one term may become when it is multiplied out about another origin. A product
// of 16 variables reaches it, and no relaxation that holds one fits in memory.
const mostExpandedTerms = 1 << 16

// exactTerm is a term whose coefficient was never rounded.
type exactTerm struct {
	coefficient *big.Float
	monomial    polynomial.Monomial
}

// exactTerms returns factor times p.
func exactTerms(p polynomial.Polynomial, factor float64) []exactTerm {
	terms, f := make([]exactTerm, len(p)), exact(factor)
	for k, t := range p {
		terms[k] = exactTerm{exactTimes(f, exact(t.Coefficient)), t.Monomial}
	}
	return terms
}

func negated(terms []exactTerm) []exactTerm {
	out := make([]exactTerm, len(terms))
	for k, t := range terms {
		out[k] = exactTerm{new(big.Float).Neg(t.coefficient), t.monomial}
	}
	return out
}

// termSum adds up like terms.
type termSum struct {
	// signs says that the square of each variable is 1.
	signs bool
	// coefficients has the variables of each monomial, as varints, for its key.
	coefficients map[string]*big.Float
	key          []byte
	product      polynomial.Monomial
}

func newTermSum(signs bool) *termSum {
	return &termSum{signs: signs, coefficients: map[string]*big.Float{}}
}

// add adds c times the product of the monomials.
func (s *termSum) add(c *big.Float, monomials ...polynomial.Monomial) {
	s.product, s.key = s.product[:0], s.key[:0]
	for _, m := range monomials {
		s.product = append(s.product, m...)
	}
	slices.Sort(s.product)
	for rest := s.product; len(rest) > 0; {
		if s.signs && len(rest) > 1 && rest[0] == rest[1] {
			rest = rest[2:]
			continue
		}
		s.key, rest = binary.AppendUvarint(s.key, uint64(rest[0])), rest[1:]
	}
	if sum, ok := s.coefficients[string(s.key)]; ok {
		sum.Add(sum, c)
	} else {
		s.coefficients[string(s.key)] = new(big.Float).SetPrec(big.MaxPrec).Set(c)
	}
}

// all yields the terms, in any order: their sums are exact, so the order cannot show.
func (s *termSum) all(yield func(exactTerm) bool) {
	for key, c := range s.coefficients {
		if !yield(exactTerm{c, monomialOf(key)}) {
			return
		}
	}
}

// sorted returns the terms in an order that is always the same.
func (s *termSum) sorted() []exactTerm {
	var terms []exactTerm
	for _, key := range slices.Sorted(maps.Keys(s.coefficients)) {
		terms = append(terms, exactTerm{s.coefficients[key], monomialOf(key)})
	}
	return terms
}

func monomialOf(key string) (m polynomial.Monomial) {
	for rest := []byte(key); len(rest) > 0; {
		i, size := binary.Uvarint(rest)
		m, rest = append(m, int(i)), rest[size:]
	}
	return m
}

// substituted returns the terms in u, where each variable is offset + slope u.
func substituted(ctx context.Context, terms []exactTerm, signs bool, line func(variable int) (offset, slope float64)) ([]exactTerm, error) {
	sum := newTermSum(signs)
	for _, t := range terms {
		expanded := []exactTerm{{t.coefficient, nil}}
		for _, i := range t.monomial {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			if len(expanded) > mostExpandedTerms/2 {
				return nil, reject("its origin turns one term into more than %d", mostExpandedTerms)
			}
			offset, slope := line(i)
			step := newTermSum(signs)
			for _, e := range expanded {
				step.add(exactTimes(e.coefficient, exact(slope)), e.monomial, polynomial.Monomial{i})
				if offset != 0 {
					step.add(exactTimes(e.coefficient, exact(offset)), e.monomial)
				}
			}
			expanded = slices.Collect(step.all)
		}
		for _, e := range expanded {
			sum.add(e.coefficient, e.monomial)
		}
	}
	return sum.sorted(), nil
}

// valueOf returns c times the monomial at x, leaving out the factor at the place skip.
func valueOf(c *big.Float, m polynomial.Monomial, x []*big.Float, skip int) *big.Float {
	for place, i := range m {
		if place != skip {
			c = exactTimes(c, x[i])
		}
	}
	return c
}

func exactPoint(x []float64) []*big.Float {
	point := make([]*big.Float, len(x))
	for i, v := range x {
		point[i] = exact(v)
	}
	return point
}

// valueAt returns p at x.
func valueAt(ctx context.Context, p polynomial.Polynomial, x []*big.Float) (*big.Float, error) {
	sum := exact(0)
	for _, t := range p {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		sum.Add(sum, valueOf(exact(t.Coefficient), t.Monomial, x, -1))
	}
	return sum, nil
}
