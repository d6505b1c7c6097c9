package sparse

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
)

const (
	// gradientTolerance is the relative residual at which conjugate gradients stop: a few hundred rounding
	// errors, and far below the 1e-8 that the SDP solver works to.
	gradientTolerance = 1e-13
	// gradientPatience is how many steps may pass without a smaller residual.
	gradientPatience = 200
)

// Limits say when a Cholesky factor is too dear, and conjugate gradients take its place.
type Limits struct {
	Fill int     // entries of the factor
	Work float64 // multiplications
	// Done, once closed, gives up the factor too.
	Done <-chan struct{}
}

func (l Limits) isDone() bool {
	select {
	case <-l.Done:
		return true
	default:
		return false
	}
}

// DefaultLimits allow a factor of 600 MB and some tens of seconds.
func DefaultLimits() Limits { return Limits{Fill: 50_000_000, Work: 2e10} }

// Normal solves A A' x = r. Several goroutines may use it.
type Normal struct {
	rows, columns Matrix    // A with its rows scaled to unit length, and its transpose
	scale         []float64 // the factor of each row; 0 for an empty one
	factor        *cholesky // nil where conjugate gradients are used

	mutex                        sync.Mutex
	byColumn                     []float64
	x, residual, direction, work []float64
}

// NewNormal prepares the solver. It takes a over, and changes it.
func NewNormal(a Matrix, limits Limits) *Normal {
	n := a.rows()
	s := &Normal{rows: a, scale: make([]float64, n), work: make([]float64, n)}
	for i := range n {
		length := 0.0
		for _, t := range a.row(i) {
			length = math.Hypot(length, t.Value)
		}
		for k := range a.row(i) {
			s.scale[i] = 1 / length
			a.row(i)[k].Value /= length
		}
	}
	s.columns = a.transpose(a.compact())
	s.factor = factor(&s.rows, &s.columns, limits)
	if s.factor == nil {
		s.byColumn = make([]float64, s.columns.rows())
		s.x, s.residual, s.direction = make([]float64, n), make([]float64, n), make([]float64, n)
	}
	return s
}

// Solve overwrites dst with a solution. If the rows are dependent, r must lie in the range of A.
func (s *Normal) Solve(dst, r []float64) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	floats.MulTo(dst, r, s.scale)
	if s.factor != nil {
		s.factor.solve(dst, s.work)
	} else {
		s.conjugateGradients(dst)
	}
	floats.Mul(dst, s.scale)
}

// Dependent lists, in ascending order, rows that are combinations of the rest. Without a factor it knows of none.
func (s *Normal) Dependent() []int {
	if s.factor == nil {
		return nil
	}
	var rows []int
	for k, inverse := range s.factor.inverse {
		if inverse == 0 {
			rows = append(rows, s.factor.order[k])
		}
	}
	slices.Sort(rows)
	return rows
}

// conjugateGradients overwrites the right-hand side with the iterate of least residual: on a singular
// system, rounding makes the later ones drift off.
func (s *Normal) conjugateGradients(best []float64) {
	copy(s.residual, best)
	copy(s.direction, best)
	clear(s.x)
	clear(best)
	squared := floats.Dot(s.residual, s.residual)
	least, goal := squared, squared*gradientTolerance*gradientTolerance
	for idle := 0; least > goal && idle < gradientPatience; idle++ {
		s.columns.multiply(s.byColumn, s.direction)
		curvature := floats.Dot(s.byColumn, s.byColumn)
		if curvature == 0 {
			return
		}
		s.rows.multiply(s.work, s.byColumn)
		floats.AddScaled(s.x, squared/curvature, s.direction)
		floats.AddScaled(s.residual, -squared/curvature, s.work)
		previous := squared
		squared = floats.Dot(s.residual, s.residual)
		if squared < least {
			least, idle = squared, 0
			copy(best, s.x)
		}
		floats.AddScaledTo(s.direction, s.residual, squared/previous, s.direction)
	}
}
