package verify

import (
	"math"

	"github.com/certipose/certipose/certify/proof"
)

// Limits on a structure, at least those of the solver.
const (
	maxStructureCells = 20_000_000
	maxStructureRank  = 500
	maxCoefficient    = 1e50
)

// cellTerm adds a coefficient times a parameter, or times one if that is negative, to a cell.
type cellTerm struct {
	row, col, parameter int
	coefficient         float64
}

// factor returns what the coefficient multiplies.
func (t cellTerm) factor(parameters []float64) float64 {
	if t.parameter < 0 {
		return 1
	}
	return parameters[t.parameter]
}

// structure is an affine map from parameters to matrices with no more rows than columns.
type structure struct {
	rows, cols int
	terms      []cellTerm
}

// readStructure builds the structure that the proof states, for this many parameters.
func readStructure(p *proof.Proof, parameters int) (*structure, error) {
	stated, err := p.Structure()
	if err != nil {
		return nil, reject("%w", err)
	}
	var s *structure
	switch shape := stated.Shape; stated.Name {
	case proof.HankelSection:
		s = hankelStructure(shape[0], shape[1], parameters)
	case proof.ToeplitzSection:
		s = toeplitzStructure(shape[0], parameters)
	case proof.SylvesterSection:
		s = sylvesterStructure(shape[0], shape[1], parameters)
	default:
		s = affineStructure(stated, parameters)
	}
	if s == nil {
		return nil, reject("its structure does not fit %d values, or is too large", parameters)
	}
	if s.rows > s.cols {
		s.rows, s.cols = s.cols, s.rows
		for i, t := range s.terms {
			s.terms[i].row, s.terms[i].col = t.col, t.row
		}
	}
	return s, nil
}

// emptyStructure returns nil if the shape is empty or past the limits.
func emptyStructure(rows, cols int) *structure {
	if min(rows, cols) < 1 || min(rows, cols) > maxStructureRank || float64(rows)*float64(cols) > maxStructureCells {
		return nil
	}
	return &structure{rows: rows, cols: cols}
}

// addRow puts count parameters, step apart, side by side in a row.
func (s *structure) addRow(row, firstCol, firstParameter, step, count int) {
	for k := range count {
		s.terms = append(s.terms, cellTerm{row, firstCol + k, firstParameter + k*step, 1})
	}
}

func hankelStructure(blockRows, channels, parameters int) *structure {
	if parameters%channels != 0 || blockRows > parameters/channels {
		return nil
	}
	s := emptyStructure(blockRows*channels, parameters/channels-blockRows+1)
	for row := 0; s != nil && row < s.rows; row++ {
		s.addRow(row, 0, row, channels, s.cols)
	}
	return s
}

func toeplitzStructure(rows, parameters int) *structure {
	s := emptyStructure(rows, parameters-rows+1)
	for row := 0; s != nil && row < s.rows; row++ {
		s.addRow(row, 0, s.rows-1-row, 1, s.cols)
	}
	return s
}

// sylvesterStructure takes the degrees of the first polynomial and of the divisor.
func sylvesterStructure(first, divisor, parameters int) *structure {
	second := parameters - 2 - first
	if divisor > min(first, second) {
		return nil
	}
	s := emptyStructure(first+second-2*divisor+2, first+second-divisor+1)
	if s == nil {
		return nil
	}
	for shift := 0; shift <= second-divisor; shift++ {
		s.addRow(shift, shift, 0, 1, first+1)
	}
	for shift := 0; shift <= first-divisor; shift++ {
		s.addRow(second-divisor+1+shift, shift, first+1, 1, second+1)
	}
	return s
}

func affineStructure(stated proof.Structure, parameters int) *structure {
	s := emptyStructure(stated.Shape[0], stated.Shape[1])
	for _, e := range stated.Entries {
		if s == nil || e.Parameter >= parameters || math.Abs(e.Coefficient) > maxCoefficient {
			return nil
		}
		s.terms = append(s.terms, cellTerm{e.Row, e.Col, e.Parameter, e.Coefficient})
	}
	return s
}

// depth is the largest number of terms in a column.
func (s *structure) depth() float64 {
	counts, most := make([]int, s.cols), 0
	for _, t := range s.terms {
		counts[t.col]++
		most = max(most, counts[t.col])
	}
	return float64(most)
}

// magnitude is the root of the sum of the squares of the terms, each at the larger of two points.
func (s *structure) magnitude(a, b []float64) float64 {
	size := 0.0
	for _, t := range s.terms {
		size = math.Hypot(size, t.coefficient*max(math.Abs(t.factor(a)), math.Abs(t.factor(b))))
	}
	return size
}

// gain bounds the squared Frobenius norm of a change of the matrix over the squared length of the change of the
// parameters. By Cauchy and Schwarz, (sum of c v)² in a cell is at most (sum of |c|) (sum of |c| v²).
func (s *structure) gain(parameters int) float64 {
	cells, weights, most := make([]float64, s.rows*s.cols), make([]float64, parameters), 0.0
	for _, t := range s.terms {
		if t.parameter >= 0 {
			cells[t.row*s.cols+t.col] += math.Abs(t.coefficient)
		}
	}
	for _, t := range s.terms {
		if t.parameter >= 0 {
			weights[t.parameter] += math.Abs(t.coefficient) * cells[t.row*s.cols+t.col]
			most = max(most, weights[t.parameter])
		}
	}
	return most*(1+4*float64(len(s.terms)+4)*unitRoundoff) + underflowError
}
