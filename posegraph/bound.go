package posegraph

import (
	"context"
	"math"
	"slices"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/internal/sparse"
)

// The bound, which docs/posegraph.md derives. With pose 0 held at the identity, the cost of feasible poses X equals
// the Lagrangian L(X) for any multipliers. That is a quadratic, and about any centre C
//
//	L(C + D) = L(C) + 2 <C S, D> + <D S, D> >= L(C) - <C S inv(S), C S>
//
// if S is positive definite. Near a minimum C S is tiny, so the size of the positions, which would multiply the
// errors of the factor, drops out.

// Shares of M's diagonal that are set aside, to absorb the errors e of C S at the price e^2 / spare. A rotation's
// errors are larger, and its spare is cheap. A position's must be small: it is charged for the distance to pose 0.
const (
	rotationSpare = 0x1p-40
	positionSpare = 0x1p-51
)

// prover turns multipliers into a bound.
type prover struct {
	*form
	slack *sparse.Blocks
	// diagonal is that of M, and roundings counts those of any entry of S or C S that belongs to a pose:
	// one for each of its edges, and at most 12 in a term.
	diagonal  []float64
	roundings []int
}

func newProver(s *solver) (*prover, error) {
	slack, err := sparse.NewBlocks(s.pattern, width)
	if err != nil {
		return nil, err
	}
	p := &prover{form: newForm(s.Graph), slack: slack, diagonal: make([]float64, width*s.Poses), roundings: slices.Repeat([]int{12}, s.Poses)}
	for k := range p.terms {
		t := &p.terms[k]
		p.roundings[t.edge.From]++
		p.roundings[t.edge.To]++
		from, to := at(p.diagonal, t.edge.From), at(p.diagonal, t.edge.To)
		for c, weight := range t.weights {
			to[c] += weight
			if c >= p.turning {
				from[c] += weight
			}
			for a := range p.turning {
				from[a] += weight * t.transform[a][c] * t.transform[a][c]
			}
		}
	}
	return p, nil
}

// factor leaves the factor of S - diag(less) in p.slack. A nil less is zero.
func (p *prover) factor(ctx context.Context, lambda []multiplier, less []float64) error {
	return factorDamped(ctx, p.slack, width, 0, func() {
		p.eachBlock(lambda, 1, func(i, j int, block []float64) { p.slack.Add(i, j, block, width) })
		if less != nil {
			p.slack.MapDiagonal(func(index int, value float64) float64 { return value - less[index] })
		}
	})
}

// bound returns a lower bound on the cost of all poses, with every rounding error allowed for. The centre is the
// first rows of x, whose pose 0 is the identity. The error is that of ctx, or dense.ErrNotPositiveDefinite.
func (p *prover) bound(ctx context.Context, x lifted, lambda []multiplier) (float64, error) {
	spare, err := p.factorBelow(ctx, lambda)
	if err != nil {
		return 0, err
	}
	centre := x[:p.baseRows*p.length()]
	slope := make(lifted, len(centre))
	p.multiply(slope, centre)
	p.subtract(slope, centre, lambda)
	cost, drop := 0.0, 0.0
	for low := 0; low < len(centre); low += p.length() {
		rowCost, slopeErrors := p.measure(centre[low:][:p.length()], lambda)
		y := slope[low:][:p.length()]
		p.slack.Forward(y)
		solveErrors := p.slack.ForwardError(y)
		for i := width; i < len(y); i++ {
			e := slopeErrors[i] + solveErrors[i]
			drop += y[i]*y[i] + e*e/spare[i]
		}
		cost += rowCost
	}
	penalty := p.penaltyAbove(centre, lambda)
	drop *= 1 + gamma(len(centre)+8)
	bound := cost - penalty - drop - gamma(8)*(cost+math.Abs(penalty)+drop)
	if math.IsNaN(bound) {
		return 0, dense.ErrNotPositiveDefinite
	}
	return bound, nil
}

// factorBelow leaves in p.slack an L for which the exact S - L L' - diag(spare) is positive semidefinite.
func (p *prover) factorBelow(ctx context.Context, lambda []multiplier) (spare []float64, err error) {
	// A first factor tells how much a factor errs. The second has twice that taken off, which is then checked.
	if err := p.factor(ctx, lambda, nil); err != nil {
		return nil, err
	}
	allowed := p.slack.ErrorBounds()
	dense.Scal(2, allowed)
	spare, less := make([]float64, p.length()), make([]float64, p.length())
	for index, entry := range p.diagonal {
		i, a := index/width, index%width
		// A residual has at most five terms, so by Cauchy-Schwarz the sizes of M's terms are below 5 diag(M).
		size := 5 * entry
		spare[index] = positionSpare * entry
		if a < p.turning {
			size += math.Abs(lambda[i][a][0]) + math.Abs(lambda[i][a][1]) + math.Abs(lambda[i][a][2])
			spare[index] = rotationSpare * entry
		}
		less[index] = 1.01 * (allowed[index] + spare[index] + gamma(p.roundings[i])*size)
	}
	if err := p.factor(ctx, lambda, less); err != nil {
		return nil, err
	}
	for index, made := range p.slack.ErrorBounds() {
		if !(made <= allowed[index]) {
			return nil, dense.ErrNotPositiveDefinite
		}
	}
	return spare, nil
}

// measure returns a number that is not above the exact cost of a row x, and a bound on the error of each entry of
// x S as multiply and subtract compute it.
func (p *prover) measure(row []float64, lambda []multiplier) (cost float64, slopeErrors []float64) {
	sizes := make([]float64, len(row))
	for k := range p.terms {
		t := &p.terms[k]
		from, atFrom, atTo := at(row, t.edge.From), at(sizes, t.edge.From), at(sizes, t.edge.To)
		for c, residual := range p.difference(from, at(row, t.edge.To)) {
			size := math.Abs(residual)
			for a := range p.turning {
				residual -= from[a] * t.transform[a][c]
				size += math.Abs(from[a] * t.transform[a][c])
			}
			least := max(math.Abs(residual)-gamma(6)*size, 0)
			cost += t.weights[c] * least * least

			size *= t.weights[c]
			atTo[c] += size
			if c >= p.turning {
				atFrom[c] += size
			}
			for a := range p.turning {
				atFrom[a] += size * math.Abs(t.transform[a][c])
			}
		}
	}
	for index := range sizes {
		i, a := index/width, index%width
		for b := 0; a < p.turning && b < p.turning; b++ {
			sizes[index] += math.Abs(row[width*i+b] * lambda[i][b][a])
		}
		sizes[index] *= gamma(p.roundings[i])
	}
	return cost * (1 - gamma(width*len(p.terms)+4)), sizes
}

// penaltyAbove returns a number that is not below the multipliers times the violations of the constraints.
func (p *prover) penaltyAbove(centre lifted, lambda []multiplier) float64 {
	sum, sizeOfTerms, sizeOfSums := 0.0, 0.0, 0.0
	for i := 1; i < p.poses; i++ {
		own, l := 0.0, &lambda[i]
		for r := range p.baseRows {
			own -= l[r][r]
			sizeOfTerms += math.Abs(l[r][r])
			x := at(centre, r*p.poses+i)
			for a := range p.turning {
				for b := range p.turning {
					own += x[a] * l[a][b] * x[b]
					sizeOfTerms += math.Abs(x[a] * l[a][b] * x[b])
				}
			}
		}
		sum += own
		sizeOfSums += math.Abs(own)
	}
	return sum + gamma(32)*sizeOfTerms + gamma(p.poses+2)*sizeOfSums // a pose has at most 30 terms
}
