package sparse

import "math/rand/v2"

// pivotNoise decides when a row of unit length counts as a combination of earlier ones. Its pivot is the
// squared distance from their span, with a rounding error of a few times 1e-16 (1 + |w|^2), where w holds the
// combination's coefficients. The rest of the margin is for long sums and for a low estimate of |w|.
const pivotNoise = 1e-13

// probes estimate 1 + |w|^2, the squared length of a row of inv(L), by inv(L) applied to random vectors.
type probes [4]float64

const root = -1

// cholesky is A A' = L D L' with the rows of A in a fill-reducing order. Below, rows go by their place in that order.
type cholesky struct {
	order, place []int
	parent       []int     // the elimination tree
	starts       []int     // column k of L, below its unit diagonal, is below[starts[k]:starts[k+1]]
	below        []int32   // row numbers
	values       []float64 // beside below
	inverse      []float64 // 1/D, or 0 for a dependent row
}

// factor returns nil if the factorisation would pass the limits.
func factor(rows, columns *Matrix, limits Limits) *cholesky {
	products := 0.0
	for j := range columns.rows() {
		count := float64(len(columns.row(j)))
		products += count * count
	}
	if products > limits.Work || limits.isDone() {
		return nil
	}
	c := &cholesky{order: minimumDegree(rows, columns, limits)}
	if len(c.order) < rows.rows() {
		return nil
	}
	c.place = make([]int, len(c.order))
	for k, row := range c.order {
		c.place[row] = k
	}
	if !c.analyse(rows, columns, limits) || !c.eliminate(rows, columns, limits) {
		return nil
	}
	return c
}

// lowerRow visits the products that add up to row k of A A', up to its diagonal.
func (c *cholesky) lowerRow(rows, columns *Matrix, k int, visit func(j int, product float64)) {
	for _, own := range rows.row(c.order[k]) {
		for _, other := range columns.row(own.Index) {
			if j := c.place[other.Index]; j <= k {
				visit(j, own.Value*other.Value)
			}
		}
	}
}

// analyse builds the elimination tree and sizes the columns of L. Row k of L has an entry wherever a path
// leads up the tree from an entry of row k of A A'.
func (c *cholesky) analyse(rows, columns *Matrix, limits Limits) bool {
	n := len(c.order)
	c.parent, c.starts = make([]int, n), make([]int, n+1)
	visited := make([]int, n)
	fill, work := 0, 0.0
	for k := range n {
		c.parent[k], visited[k] = root, k
		c.lowerRow(rows, columns, k, func(j int, _ float64) {
			for ; visited[j] != k; j = c.parent[j] {
				visited[j] = k
				if c.parent[j] == root {
					c.parent[j] = k
				}
				c.starts[j+1]++
				fill, work = fill+1, work+float64(c.starts[j+1])
			}
		})
		if fill > limits.Fill || work > limits.Work || limits.isDone() {
			return false
		}
	}
	for k := range n {
		c.starts[k+1] += c.starts[k]
	}
	return true
}

// eliminate computes L a row at a time, each by a sparse triangular solve with the rows above.
func (c *cholesky) eliminate(rows, columns *Matrix, limits Limits) bool {
	n := len(c.order)
	c.below, c.values, c.inverse = make([]int32, c.starts[n]), make([]float64, c.starts[n]), make([]float64, n)
	ends := append([]int(nil), c.starts[:n]...)
	row, visited, pattern, path := make([]float64, n), make([]int, n), make([]int, n), make([]int, 0, n)
	probed, random := make([]probes, n), rand.New(rand.NewPCG(1, 2))
	for k := range n {
		if limits.isDone() {
			return false
		}
		first := n // pattern[first:] lists the row's entries, children before parents
		visited[k] = k
		c.lowerRow(rows, columns, k, func(j int, product float64) {
			row[j] += product
			for path = path[:0]; visited[j] != k; j = c.parent[j] {
				visited[j], path = k, append(path, j)
			}
			first -= len(path)
			copy(pattern[first:], path)
		})
		pivot := row[k]
		for _, j := range pattern[first:] {
			entry := row[j]
			for p := c.starts[j]; p < ends[j]; p++ {
				row[c.below[p]] -= c.values[p] * entry
			}
			c.below[ends[j]], c.values[ends[j]] = int32(k), entry*c.inverse[j]
			pivot -= c.values[ends[j]] * entry
			for p, value := range probed[j] {
				probed[k][p] -= c.values[ends[j]] * value
			}
			ends[j]++
			row[j] = 0
		}
		row[k] = 0
		if pivot > pivotNoise*probed[k].finish(random) {
			c.inverse[k] = 1 / pivot
		}
	}
	return true
}

// finish adds the random vectors' own entries and returns the estimate.
func (p *probes) finish(random *rand.Rand) float64 {
	growth := 1.0
	for i := range p {
		growth += p[i] * p[i] / float64(len(p))
		p[i] += random.NormFloat64()
	}
	return growth
}

// solve overwrites x with the solution that is zero at the dependent rows.
func (c *cholesky) solve(x, scratch []float64) {
	for k, row := range c.order {
		scratch[k] = x[row]
	}
	for k := range scratch {
		for p := c.starts[k]; p < c.starts[k+1]; p++ {
			scratch[c.below[p]] -= c.values[p] * scratch[k]
		}
	}
	for k := len(scratch) - 1; k >= 0; k-- {
		sum := scratch[k] * c.inverse[k]
		for p := c.starts[k]; p < c.starts[k+1]; p++ {
			sum -= c.values[p] * scratch[c.below[p]]
		}
		scratch[k], x[c.order[k]] = sum, sum
	}
}
