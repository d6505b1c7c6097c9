package stls

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Sylvester is the matrix that is rank deficient when two polynomials have a common divisor of at
// least DivisorDegree. The data are the coefficients of the first polynomial, highest power first,
// and then those of the second. The rows are the shifts of the first, and then those of the second.
// A leading coefficient of zero counts as a root at infinity.
type Sylvester struct {
	// FirstDegree is the degree of the first polynomial. The rest of the data make the second.
	FirstDegree   int
	DivisorDegree int
}

func (s Sylvester) expand(parameters int) (Affine, error) {
	first, second := s.FirstDegree, parameters-s.FirstDegree-2
	if first < 1 || second < 1 {
		return Affine{}, fmt.Errorf("%d coefficients do not make a polynomial of degree %d and another, both of degree 1 or more",
			parameters, first)
	}
	if s.DivisorDegree < 1 || s.DivisorDegree > min(first, second) {
		return Affine{}, fmt.Errorf("the divisor's degree is %d: it must be from 1 to %d, the lower of the polynomials' degrees",
			s.DivisorDegree, min(first, second))
	}
	upper, lower := second-s.DivisorDegree+1, first-s.DivisorDegree+1
	return fill(upper+lower, first+upper, func(i, j int) int {
		shift, degree, offset := i, first, 0
		if i >= upper {
			shift, degree, offset = i-upper, second, first+1
		}
		if j < shift || j > shift+degree {
			return -1
		}
		return offset + j - shift
	})
}

// Divisor returns the common divisor of the polynomials of a solution, highest power first. It has
// unit length, and its first coefficient is not negative.
func (s Sylvester) Divisor(solution Solution) ([]float64, error) {
	u := solution.Parameters
	shape, err := s.expand(len(u))
	if err != nil {
		return nil, err
	}
	if len(solution.Kernel) != shape.Rows {
		return nil, fmt.Errorf("the kernel has %d numbers, and this structure has %d rows", len(solution.Kernel), shape.Rows)
	}
	// The kernel holds a and b with a p + b q = 0, so p = b g and q = -a g for the divisor g.
	upper := shape.Cols - s.FirstDegree
	products := mat.NewDense(len(u), s.DivisorDegree+1, nil)
	for j := range s.DivisorDegree + 1 {
		for i, b := range solution.Kernel[upper:] {
			products.Set(i+j, j, b)
		}
		for i, a := range solution.Kernel[:upper] {
			products.Set(s.FirstDegree+1+i+j, j, -a)
		}
	}
	divisor := make([]float64, s.DivisorDegree+1)
	if err := mat.NewVecDense(len(divisor), divisor).SolveVec(products, mat.NewVecDense(len(u), u)); err != nil {
		return nil, fmt.Errorf("the divisor is not determined: %w", err)
	}
	length := floats.Norm(divisor, 2)
	if length == 0 || misfit(products, divisor, u) > divisorMisfit*floats.Norm(u, 2) {
		return nil, errors.New("the divisor is not determined: the polynomials share one of a higher degree")
	}
	floats.Scale(math.Copysign(1/length, divisor[0]), divisor)
	return divisor, nil
}

// divisorMisfit is half of the digits: a true divisor gives back the polynomials far better, and a
// kernel with a spurious common factor far worse.
const divisorMisfit = 0x1p-26

func misfit(a *mat.Dense, x, b []float64) float64 {
	var product mat.VecDense
	product.MulVec(a, mat.NewVecDense(len(x), x))
	return floats.Distance(product.RawVector().Data, b, 2)
}
