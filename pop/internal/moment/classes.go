// Package moment holds what the moment relaxations of package pop and its subpackages share: the
// structure of a moment matrix, its constraints, and the saved form of a sum-of-squares identity.
package moment

import (
	"math"

	"github.com/certipose/certipose/internal/numeric"
	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/pop/polynomial"
	"github.com/certipose/certipose/stride"
)

const (
	// Unit is the rounding unit of float64.
	Unit = numeric.Roundoff
	// MaxSize is the most rows of a moment matrix.
	MaxSize = 8000
	// grain is about how many entries one task of a parallel loop visits.
	grain = 1 << 16
)

// Count returns the number of monomials up to a degree, as a float so that it cannot overflow.
func Count(variables, degree int) float64 {
	count := 1.0
	for k := 1; k <= degree; k++ {
		count = math.Round(count * float64(variables+k) / float64(k))
	}
	return count
}

// place is an entry of the lower triangle.
type place struct{ row, col uint16 }

// Classes sorts the entries of the moment matrix v v' by the monomial that they hold. Each element of
// the basis v is a weight times a monomial. A class is numbered by its monomial's Index.
type Classes struct {
	Basis   polynomial.Polynomial
	weights []float64
	// signs makes the square of every variable 1.
	signs bool
	// fewer[k][i] counts the monomials of degree k+1 in the variables before i, and
	// offsets[k] those of degree below k.
	fewer   [][]int
	offsets []int

	table  []int32 // the class of each entry
	places []place // class c is places[starts[c]:starts[c+1]]
	starts []int32
	// norms holds the sum over each class, in both triangles, of the squared weights.
	norms []float64
}

// NewClasses takes a basis of at most MaxSize elements. With signs, every variable's square is 1.
func NewClasses(variables int, basis polynomial.Polynomial, signs bool) *Classes {
	n := len(basis)
	c := &Classes{Basis: basis, signs: signs, table: make([]int32, n*n), offsets: []int{0, 1}}
	for _, t := range basis {
		c.weights = append(c.weights, t.Coefficient)
	}
	for k := range 2 * basis.Degree() {
		fewer := make([]int, variables)
		for i := 1; i < variables; i++ {
			fewer[i] = int(Count(i-1, k+1))
		}
		c.fewer, c.offsets = append(c.fewer, fewer), append(c.offsets, int(Count(variables, k+1)))
	}
	parallel.Chunks(n, 1+grain/n, func(low, high int) {
		for a := low; a < high; a++ {
			for b, t := range basis {
				c.table[a*n+b] = int32(c.Index(basis[a].Monomial, t.Monomial))
			}
		}
	})
	c.sortPlaces()
	return c
}

// Index returns the class of a product of two monomials. With signs, neither may hold a square.
func (c *Classes) Index(a, b polynomial.Monomial) int {
	index, degree := 0, 0
	for len(a) > 0 || len(b) > 0 {
		if len(a) == 0 || len(b) > 0 && b[0] < a[0] {
			a, b = b, a
		} else if c.signs && len(b) > 0 && a[0] == b[0] {
			a, b = a[1:], b[1:]
			continue
		}
		index += c.fewer[degree][a[0]]
		a, degree = a[1:], degree+1
	}
	return index + c.offsets[degree]
}

// Len returns the number of classes, some of which may be empty.
func (c *Classes) Len() int { return c.offsets[len(c.offsets)-1] }

func (c *Classes) sortPlaces() {
	n := len(c.Basis)
	// Counting two slots ahead lets the slot in between serve as each class's cursor.
	starts := make([]int32, c.Len()+2)
	c.places, c.norms = make([]place, n*(n+1)/2), make([]float64, c.Len())
	for a := range n {
		for _, class := range c.table[a*n : a*n+a+1] {
			starts[class+2]++
		}
	}
	for class := range c.Len() {
		starts[class+2] += starts[class+1]
	}
	for a := range n {
		for b, class := range c.table[a*n : a*n+a+1] {
			p := place{uint16(a), uint16(b)}
			c.places[starts[class+1]] = p
			starts[class+1]++
			c.norms[class] += p.copies() * c.weight(p) * c.weight(p)
		}
	}
	c.starts = starts[:c.Len()+1]
}

func (c *Classes) members(class int) []place { return c.places[c.starts[class]:c.starts[class+1]] }

func (c *Classes) weight(p place) float64 { return c.weights[p.row] * c.weights[p.col] }

// copies is how often a symmetric matrix holds the entry.
func (p place) copies() float64 {
	if p.row == p.col {
		return 1
	}
	return 2
}

// eachClass calls task on ranges of classes, in parallel.
func (c *Classes) eachClass(task func(low, high int)) { parallel.Chunks(c.Len(), grain/4, task) }

// entry returns the matrix whose product with a moment matrix is factor times the moment at p.
func (c *Classes) entry(p place, factor float64) stride.Entry {
	return stride.Entry{Row: int(p.row), Col: int(p.col), Value: factor / (p.copies() * c.weight(p))}
}

// Pick returns one entry whose product with a moment matrix is factor times the moment of a class.
func (c *Classes) Pick(class int, factor float64) stride.Entry {
	return c.entry(c.members(class)[0], factor)
}

// AppendMean is Pick spread over the whole class, which makes it orthogonal to the equations within it.
func (c *Classes) AppendMean(dst []stride.Entry, class int, factor float64) []stride.Entry {
	for _, p := range c.members(class) {
		dst = append(dst, stride.Entry{Row: int(p.row), Col: int(p.col), Value: factor * c.weight(p) / c.norms[class]})
	}
	return dst
}

// Means turns the coefficients of a polynomial, by class, into the moments whose matrix is its Gram
// matrix of least norm.
func (c *Classes) Means(coefficients []float64) []float64 {
	means := make([]float64, len(coefficients))
	for class, norm := range c.norms {
		if norm > 0 {
			means[class] = coefficients[class] / norm
		}
	}
	return means
}

// Excess sets dst to the moments of the moment matrix nearest to s, less the targets, which may be nil. It
// reads the lower triangle.
func (c *Classes) Excess(dst, s, targets []float64) {
	n := len(c.Basis)
	c.eachClass(func(low, high int) {
		for class := low; class < high; class++ {
			sum := 0.0
			for _, p := range c.members(class) {
				sum += p.copies() * c.weight(p) * s[int(p.row)*n+int(p.col)]
			}
			dst[class] = 0
			if c.norms[class] > 0 {
				dst[class] = sum / c.norms[class]
			}
			if targets != nil {
				dst[class] -= targets[class]
			}
		}
	})
}

// AddMatrix adds factor times the matrix of the given moments to s. A factor of 1 or -1 keeps s
// exactly symmetric.
func (c *Classes) AddMatrix(s []float64, factor float64, moments []float64) {
	n := len(c.Basis)
	parallel.Chunks(n, 1+grain/n, func(low, high int) {
		for a := low; a < high; a++ {
			row, weights, own := s[a*n:][:n], c.weights[:n], factor*c.weights[a]
			for b, class := range c.table[a*n:][:n] {
				row[b] += own * weights[b] * moments[class]
			}
		}
	})
}

// SetMatrix overwrites s with the matrix of the given moments.
func (c *Classes) SetMatrix(s, moments []float64) {
	clear(s)
	c.AddMatrix(s, 1, moments)
}

// Lift returns the basis at x.
func (c *Classes) Lift(x []float64) []float64 {
	v := make([]float64, len(c.Basis))
	for a, t := range c.Basis {
		v[a] = t.Coefficient * t.Monomial.At(x)
	}
	return v
}

// Tally adds numbers up and keeps count of what rounding loses.
type Tally struct {
	// Lost is the sum of the magnitudes of all rounding errors so far, to within its own rounding.
	Lost float64
}

// Add adds value to *sum.
func (t *Tally) Add(sum *float64, value float64) {
	next := *sum + value
	kept := next - *sum
	t.Lost += math.Abs((*sum - (next - kept)) + (value - kept))
	*sum = next
}

// Unweighted returns the basis of the given monomials.
func Unweighted(monomials []polynomial.Monomial) polynomial.Polynomial {
	basis := make(polynomial.Polynomial, len(monomials))
	for a, m := range monomials {
		basis[a] = polynomial.Term{Coefficient: 1, Monomial: m}
	}
	return basis
}

// Norm returns the sum over a class, in both triangles, of the squared weights.
func (c *Classes) Norm(class int) float64 { return c.norms[class] }
