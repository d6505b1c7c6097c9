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
	var s *structure
	stated := 0
	for name, build := range map[string]func([]float64, int) *structure{
		"hankel": hankelStructure, "toeplitz": toeplitzStructure, "sylvester": sylvesterStructure, "affine": affineStructure,
	} {
		if numbers, ok := p.Numbers[name]; ok {
			s = build(numbers, parameters)
			stated++
		}
	}
	if s == nil || stated != 1 {
		return nil, reject("it does not state one structure that fits %d values", parameters)
	}
	if s.rows > s.cols {
		s.rows, s.cols = s.cols, s.rows
		for i, t := range s.terms {
			s.terms[i].row, s.terms[i].col = t.col, t.row
		}
	}
	return s, nil
}

// isWholeIn reports whether x is a whole number from low to high.
func isWholeIn(x float64, low, high int) bool {
	return x == math.Floor(x) && x >= float64(low) && x <= float64(high)
}

// emptyStructure returns nil if the shape is past the limits.
func emptyStructure(rows, cols int) *structure {
	if min(rows, cols) > maxStructureRank || float64(rows)*float64(cols) > maxStructureCells {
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

// hankelStructure takes the number of block rows and of channels.
func hankelStructure(shape []float64, parameters int) *structure {
	if len(shape) != 2 || !isWholeIn(shape[1], 1, parameters) || parameters%int(shape[1]) != 0 {
		return nil
	}
	channels := int(shape[1])
	if !isWholeIn(shape[0], 1, parameters/channels) {
		return nil
	}
	s := emptyStructure(int(shape[0])*channels, parameters/channels-int(shape[0])+1)
	for row := 0; s != nil && row < s.rows; row++ {
		s.addRow(row, 0, row, channels, s.cols)
	}
	return s
}

// toeplitzStructure takes the number of rows.
func toeplitzStructure(shape []float64, parameters int) *structure {
	if len(shape) != 1 || !isWholeIn(shape[0], 1, parameters) {
		return nil
	}
	s := emptyStructure(int(shape[0]), parameters-int(shape[0])+1)
	for row := 0; s != nil && row < s.rows; row++ {
		s.addRow(row, 0, s.rows-1-row, 1, s.cols)
	}
	return s
}

// sylvesterStructure takes the degrees of the first polynomial and of the divisor.
func sylvesterStructure(shape []float64, parameters int) *structure {
	if len(shape) != 2 || !isWholeIn(shape[0], 1, parameters-3) {
		return nil
	}
	first := int(shape[0])
	second := parameters - 2 - first
	if !isWholeIn(shape[1], 1, min(first, second)) {
		return nil
	}
	divisor := int(shape[1])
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

// affineStructure takes the numbers of rows and columns, and then each term's four numbers.
func affineStructure(list []float64, parameters int) *structure {
	if len(list)%4 != 2 || !isWholeIn(list[0], 1, maxStructureCells) || !isWholeIn(list[1], 1, maxStructureCells) {
		return nil
	}
	s := emptyStructure(int(list[0]), int(list[1]))
	for t := list[2:]; s != nil && len(t) > 0; t = t[4:] {
		if !isWholeIn(t[0], 0, s.rows-1) || !isWholeIn(t[1], 0, s.cols-1) || !isWholeIn(t[2], -1, parameters-1) ||
			!(math.Abs(t[3]) <= maxCoefficient) {
			return nil
		}
		s.terms = append(s.terms, cellTerm{int(t[0]), int(t[1]), int(t[2]), t[3]})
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
