package stls

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/certipose/certipose/datasets/synthetic"
)

func TestStructuresPlaceTheData(t *testing.T) {
	data := []float64{1, 2, 3, 4, 5, 6}
	for _, c := range []struct {
		structure Structure
		want      *mat.Dense
	}{
		{Hankel{Rows: 2}, mat.NewDense(2, 5, []float64{1, 2, 3, 4, 5, 2, 3, 4, 5, 6})},
		{Hankel{Rows: 5}, mat.NewDense(5, 2, []float64{1, 2, 2, 3, 3, 4, 4, 5, 5, 6})},
		{Hankel{Rows: 2, Channels: 2}, mat.NewDense(4, 2, []float64{1, 3, 2, 4, 3, 5, 4, 6})},
		{Toeplitz{Rows: 2}, mat.NewDense(2, 5, []float64{2, 3, 4, 5, 6, 1, 2, 3, 4, 5})},
		{Sylvester{FirstDegree: 1, DivisorDegree: 1}, mat.NewDense(4, 4, []float64{1, 2, 0, 0, 0, 1, 2, 0, 0, 0, 1, 2, 3, 4, 5, 6})},
		{Sylvester{FirstDegree: 2, DivisorDegree: 2}, mat.NewDense(2, 3, data)},
		{Affine{1, 2, []Entry{{0, 1, 2, 2}, {0, 1, Constant, 0.5}}}, mat.NewDense(1, 2, []float64{0, 6.5})},
	} {
		got, err := Problem{c.structure, data}.Matrix()
		require.NoError(t, err)
		require.True(t, mat.Equal(c.want, got), "%+v gives\n%v", c.structure, mat.Formatted(got))
	}
}

func TestBadInputIsRefused(t *testing.T) {
	data := []float64{1, 2, 4, 3}
	for message, p := range map[string]Problem{
		"no structure":          {nil, data},
		"no data":               {Hankel{Rows: 1}, nil},
		"value 1":               {Hankel{Rows: 1}, []float64{1, math.NaN()}},
		"rescale":               {Hankel{Rows: 1}, []float64{1e200}},
		"rows is 0":             {Hankel{}, data},
		"rows is 5":             {Toeplitz{Rows: 5}, data},
		"3 channels":            {Hankel{Rows: 1, Channels: 3}, data},
		"shorter side":          {Hankel{Rows: 600}, make([]float64, 1300)},
		"cells":                 {Affine{Rows: 2, Cols: math.MaxInt}, data},
		"degree 3 and another":  {Sylvester{FirstDegree: 3, DivisorDegree: 1}, data},
		"divisor's degree is 2": {Sylvester{FirstDegree: 1, DivisorDegree: 2}, data},
		"outside the 1 x 1":     {Affine{1, 1, []Entry{{0, 1, 0, 1}}}, data},
		"parameter is 4":        {Affine{1, 1, []Entry{{0, 0, 4, 1}}}, data},
		"coefficient is NaN":    {Affine{1, 1, []Entry{{0, 0, 0, math.NaN()}}}, data},
		"uses no parameter":     {Affine{1, 1, []Entry{{0, 0, Constant, 1}}}, data},
		"no rank-deficient":     {Affine{2, 2, []Entry{{0, 0, Constant, 1}, {1, 1, Constant, 1}, {0, 1, 0, 1}, {1, 0, 0, -1}}}, data},
	} {
		_, err := Solve(t.Context(), p, Options{})
		require.ErrorContains(t, err, message)
	}
	_, err := Solve(t.Context(), Problem{Hankel{Rows: 2}, data}, Options{Tolerance: math.NaN()})
	require.ErrorContains(t, err, "Tolerance")
	_, err = Relaxation(Problem{Hankel{Rows: 3}, make([]float64, 3000)})
	require.ErrorContains(t, err, "size 9003")
}

func TestToeplitzAndTallHankelAgreeWithHankel(t *testing.T) {
	data, _ := sines(14, 0.1, 1, 0.5)
	want := requireCertified(t, Problem{Hankel{Rows: 3}, data}, Options{})
	for _, structure := range []Structure{Toeplitz{Rows: 3}, Hankel{Rows: 12}} {
		require.InDeltaSlice(t, want.Parameters, requireCertified(t, Problem{structure, data}, Options{}).Parameters, 1e-10)
	}
}

func TestBlockHankelIdentifiesADrivenSystem(t *testing.T) {
	const samples, pole, gain, noise = 25, 0.8, 0.5, 0.01
	random := synthetic.NewRandom(1)
	data := normals(random, 2*samples) // input and output by turns
	for i := 3; i < len(data); i += 2 {
		data[i] = pole*data[i-2] + gain*data[i-3]
	}
	floats.AddScaled(data, noise, normals(random, len(data)))
	z := requireCertified(t, Problem{Hankel{Rows: 2, Channels: 2}, data}, Options{}).Kernel
	floats.Scale(-1/z[3], z)
	require.InDeltaSlice(t, []float64{gain, pole, 0, -1}, z, 2*noise)
}

func TestSylvesterFindsThePlantedDivisor(t *testing.T) {
	product := func(a, b []float64) []float64 {
		c := make([]float64, len(a)+len(b)-1)
		for i, x := range a {
			floats.AddScaled(c[i:i+len(b)], x, b)
		}
		return c
	}
	divisor, structure := []float64{2.0 / 3, -1.0 / 3, 2.0 / 3}, Sylvester{FirstDegree: 5, DivisorDegree: 2}
	exact := slices.Concat(product(divisor, []float64{1, 2, -3, 1}), product(divisor, []float64{2, 0, 5}))
	data := floats.AddScaledTo(make([]float64, len(exact)), exact, 1e-3, normals(synthetic.NewRandom(1), len(exact)))
	result := requireCertified(t, Problem{structure, data}, Options{})
	require.Less(t, result.Cost, squaredDistance(data, exact))
	got, err := structure.Divisor(result.Solution)
	require.NoError(t, err)
	require.InDeltaSlice(t, divisor, got, 2e-3)

	lower := Sylvester{FirstDegree: 5, DivisorDegree: 1} // the divisor has no real factor of this degree
	fit, err := Fit(t.Context(), Problem{lower, exact}, Options{})
	require.NoError(t, err)
	_, err = lower.Divisor(fit)
	require.ErrorContains(t, err, "higher degree")
}

func TestDenseAffineStructuresAreFitted(t *testing.T) {
	random := synthetic.NewRandom(1)
	for _, shape := range [][3]int{{3, 3, 5}, {2, 4, 6}, {4, 3, 4}, {3, 3, 1}, {3, 4, 3}} {
		requireCertified(t, randomAffine(random, shape[0], shape[1], shape[2]), Options{})
	}
}
