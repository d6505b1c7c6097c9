package verify

import (
	"context"
	"math"
	"slices"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/internal/memory"
)

// graphBlock is a block of S = M - Lambda. A pose has four variables: in space a row of [R t], and in the plane
// (cos, sin, x, y).
type graphBlock [4][4]wide

// graphSlack is the lower triangle of S, and then its Cholesky factor, with pose 0 last. Poses go by their place.
type graphSlack struct {
	// rows lists the blocks of each column in ascending order, from the diagonal on.
	rows   [][]int
	blocks [][]graphBlock
	// counts holds for each pose the number of its edges, and of the factor's blocks in its row and its column.
	counts []int
}

// graphBound returns the sum of the multipliers' traces, plus the least x S x' over the rows x that have pose 0 at
// the identity. That least value is on the diagonal of what is left of pose 0's block when all others are eliminated.
func graphBound(ctx context.Context, g proof.Graph, p *proof.Proof) (float64, error) {
	multipliers, err := p.GraphMultipliers(g)
	if err != nil {
		return 0, reject("%w", err)
	}
	place, err := readOrder(g, p)
	if err != nil {
		return 0, err
	}
	s, err := newGraphSlack(ctx, g, place)
	if err != nil {
		return 0, err
	}
	for _, e := range g.Edges {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		s.addEdge(e, g.Planar, place)
	}
	rows, bound := 3, exact(0)
	if g.Planar {
		rows = 1
	}
	for i, lambda := range multipliers {
		s.subtractMultiplier(place[i], lambda)
		for r := range rows {
			bound.Add(bound, exact(lambda[r][r]))
		}
	}
	if err := s.eliminate(ctx); err != nil {
		return 0, err
	}
	for r := range rows {
		// A negative rest makes pose 0's row of the factor longer than its allowance assumes, by at most this share of it.
		rest := s.blocks[g.Poses-1][0][r][r]
		charge := 2 * s.share(g.Poses-1) * math.Abs(rest.hi)
		if !(charge+math.Abs(rest.lo) <= math.MaxFloat64) {
			return 0, reject("its multipliers are out of range")
		}
		bound.Add(bound, exact(rest.hi)).Add(bound, exact(rest.lo)).Sub(bound, exact(charge))
	}
	return roundDown(bound), nil
}

// readOrder returns each pose's place in the order of elimination. The order changes only the work of the check.
func readOrder(g proof.Graph, p *proof.Proof) ([]int, error) {
	order, err := p.Indices(proof.OrderSection)
	if err != nil {
		return nil, reject("%w", err)
	}
	malformed := reject("its order does not list each pose after the first once")
	if len(order) != g.Poses-1 {
		return nil, malformed
	}
	place := slices.Repeat([]int{-1}, g.Poses)
	place[0] = g.Poses - 1
	for k, pose := range order {
		if pose >= g.Poses || place[pose] >= 0 {
			return nil, malformed
		}
		place[pose] = k
	}
	return place, nil
}

// newGraphSlack makes room for the factor. A column has the rows of its edges, and those of each column whose first
// block below the diagonal is in its row.
func newGraphSlack(ctx context.Context, g proof.Graph, place []int) (*graphSlack, error) {
	const blockBytes = 16*16 + 16
	s := &graphSlack{rows: make([][]int, g.Poses), blocks: make([][]graphBlock, g.Poses), counts: make([]int, g.Poses)}
	for _, e := range g.Edges {
		i, j := max(place[e.From], place[e.To]), min(place[e.From], place[e.To])
		s.rows[j] = append(s.rows[j], i)
		s.counts[i]++
		s.counts[j]++
	}
	total, checked := 0, 0
	for j := range s.rows {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		rows := slices.Compact(slices.Sorted(slices.Values(append(s.rows[j], j))))
		s.rows[j] = slices.Clone(rows)
		if len(rows) > 1 {
			s.rows[rows[1]] = append(s.rows[rows[1]], rows[2:]...)
		}
		s.counts[j] += len(rows)
		for _, i := range rows[1:] {
			s.counts[i]++
		}
		total += len(rows)
		if total > 2*checked || j == g.Poses-1 {
			if err := memory.Check("the check of the pose graph's proof", blockBytes*float64(total)); err != nil {
				return nil, err
			}
			checked = total
		}
	}
	for j, rows := range s.rows {
		s.blocks[j] = make([]graphBlock, len(rows))
	}
	return s, nil
}

// addEdge adds the weighted square of each of an edge's four residuals.
func (s *graphSlack) addEdge(e proof.GraphEdge, planar bool, place []int) {
	// Residual c is To's variable c, less From's variables times column c.
	transform := e.Measurement.Matrix()
	weights := [4]float64{e.RotationWeight, e.RotationWeight, e.RotationWeight, e.TranslationWeight}
	if planar {
		cos, sin, x, y := transform[0][0], transform[1][0], transform[0][3], transform[1][3]
		transform = [4][4]float64{{cos, sin, x, y}, {-sin, cos, -y, x}, {0, 0, 1, 0}, {0, 0, 0, 1}}
		weights = [4]float64{2 * e.RotationWeight, 2 * e.RotationWeight, e.TranslationWeight, e.TranslationWeight}
	}
	from, to := place[e.From], place[e.To]
	at, _ := slices.BinarySearch(s.rows[min(from, to)], max(from, to))
	ofFrom, ofTo, across := &s.blocks[from][0], &s.blocks[to][0], &s.blocks[min(from, to)][at]
	for c, weight := range weights {
		ofTo[c][c] = ofTo[c][c].plus(wide{hi: weight})
		for a := range 4 {
			weighted, entry := exactProduct(weight, transform[a][c]), &across[c][a]
			if from > to {
				entry = &across[a][c]
			}
			*entry = entry.plus(weighted.negated())
			for b := range a + 1 {
				ofFrom[a][b] = ofFrom[a][b].plus(weighted.times(wide{hi: transform[b][c]}))
			}
		}
	}
}

// share is the part of a pose's diagonal that covers the rounding errors of its rows, whose sizes are d_a: M's
// diagonal plus the sum of |Lambda|'s row. With n its count, forming an entry takes at most 4 n + 2 sums, and the
// sizes of M's terms are below 5 diag(M), which makes 80 (n + 2) u^2 d_a. The factor updates an entry at most n times,
// each by a lessDot that errs by 128 u^2 of its terms, which are below 2 sqrt(d_a d_b) together; and a row has at
// most 4 n entries. That makes 1024 (n + 1)^2 u^2 d_a, and the share is over three times the sum.
func (s *graphSlack) share(j int) float64 {
	n := float64(s.counts[j] + 2)
	return 4096 * n * n * unitRoundoff * unitRoundoff
}

// subtractMultiplier subtracts a pose's multiplier from its block, and the allowance for rounding from its diagonal.
func (s *graphSlack) subtractMultiplier(j int, lambda [3][3]float64) {
	block := &s.blocks[j][0]
	for a := range 4 {
		size := block[a][a].hi
		for b := 0; a < 3 && b < 3; b++ {
			size += math.Abs(lambda[a][b])
			block[a][b] = block[a][b].plus(wide{hi: -lambda[a][b]})
		}
		block[a][a] = block[a][a].plus(wide{hi: -s.share(j) * size})
	}
}

// eliminate runs Cholesky's algorithm on all columns but those of pose 0.
func (s *graphSlack) eliminate(ctx context.Context) error {
	for k, column := range s.blocks[:len(s.blocks)-1] {
		if !factorColumn(column) {
			return reject("its multipliers prove no bound: the slack matrix is not positive definite")
		}
		rows := s.rows[k]
		for j := 1; j < len(rows); j++ {
			if err := ctx.Err(); err != nil {
				return err
			}
			at, targetRows, target := 0, s.rows[rows[j]], s.blocks[rows[j]]
			for i := j; i < len(rows); i++ {
				for targetRows[at] != rows[i] {
					at++
				}
				target[at].subtractProduct(&column[i], &column[j])
			}
		}
		s.blocks[k] = nil
	}
	return nil
}

// factorColumn factors a column's first block, and divides the others by it. It reports whether each pivot is positive.
func factorColumn(column []graphBlock) bool {
	top := &column[0]
	for c := range 4 {
		pivot := top[c][c].lessDot(top[c][:c], top[c][:c])
		if !(pivot.hi > 0 && pivot.hi <= math.MaxFloat64) {
			return false
		}
		top[c][c] = pivot.root()
		for i := 1 + c; i < 4*len(column); i++ {
			row := &column[i/4][i%4]
			row[c] = row[c].lessDot(row[:c], top[c][:c]).over(top[c][c])
		}
	}
	return true
}

// subtractProduct subtracts x y'.
func (b *graphBlock) subtractProduct(x, y *graphBlock) {
	for r := range 4 {
		for c := range 4 {
			b[r][c] = b[r][c].lessDot(x[r][:], y[c][:])
		}
	}
}
