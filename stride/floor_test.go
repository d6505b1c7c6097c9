package stride

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/internal/dense"
)

// withSpectrum returns a random matrix with the given eigenvalues, up to rounding, and its eigenvectors.
func withSpectrum(random *rand.Rand, values []float64) (a, vectors dense.Matrix) {
	n := len(values)
	liftings := make([][][]float64, n)
	for i := range liftings {
		liftings[i] = [][]float64{make([]float64, n)}
		for j := range n {
			liftings[i][0][j] = random.NormFloat64()
		}
	}
	a, vectors = dense.New(n, n), nullBasis(liftings, 0)
	for i, value := range values {
		dense.Syrk(dense.Trans, value, vectors.Slice(i, i+1, 0, n), 1, a)
	}
	dense.MirrorLower(a)
	return a, vectors
}

// exactlyAbove reports whether a - floor I is positive definite, by elimination in rational numbers.
func exactlyAbove(a dense.Matrix, floor float64) bool {
	n := a.Rows
	m := make([]big.Rat, n*n)
	for i, v := range a.Data {
		m[i].SetFloat64(v)
	}
	for i := range n {
		m[i*n+i].Sub(&m[i*n+i], new(big.Rat).SetFloat64(floor))
	}
	for k := range n {
		if m[k*n+k].Sign() <= 0 {
			return false
		}
		for i := k + 1; i < n; i++ {
			ratio := new(big.Rat).Quo(&m[i*n+k], &m[k*n+k])
			for j := k + 1; j <= i; j++ {
				m[i*n+j].Sub(&m[i*n+j], new(big.Rat).Mul(ratio, &m[j*n+k]))
			}
		}
	}
	return true
}

func TestFloorsHoldExactly(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	for trial := range 200 {
		values, small := make([]float64, 4+random.IntN(4)), 1+random.IntN(3)
		for i := range values {
			values[i] = math.Pow(10, 4*random.Float64())
			if i < small {
				values[i] = random.NormFloat64() * math.Pow(10, -float64(6+random.IntN(14)))
			}
		}
		a, vectors := withSpectrum(random, values)
		// The hints may be too few, too many or inaccurate: a floor must hold all the same.
		hints := vectors.Slice(0, 1+random.IntN(3), 0, a.Cols)
		for i := range hints.Rows {
			hints.Row(i)[0] += math.Pow(10, -float64(3+random.IntN(15)))
		}
		f := newFloorProver(a, dense.New(a.Rows, a.Rows))
		for method, floor := range map[string]float64{
			"gershgorin": f.gershgorin(), "shifted": f.shifted(t.Context(), values[0]), "deflated": f.deflated(t.Context(), hints, math.Pow(10, -15*random.Float64())),
		} {
			require.True(t, math.IsInf(floor, -1) || exactlyAbove(a, floor), "trial %d: %s gives %g", trial, method, floor)
		}
	}
}

func TestDeflationBeatsTheShift(t *testing.T) {
	values := make([]float64, 200)
	for i := 2; i < len(values); i++ {
		values[i] = float64(i)
	}
	a, vectors := withSpectrum(rand.New(rand.NewPCG(9, 10)), values)
	f := newFloorProver(a, dense.New(a.Rows, a.Rows))
	assert.Less(t, f.shifted(t.Context(), 0), -1e-10)
	assert.Greater(t, f.deflated(t.Context(), vectors.Slice(0, 2, 0, a.Cols), 1e-15), -1e-13)
}

func TestSlackRoundingIsCovered(t *testing.T) {
	// The exact slack is -2^-60 and the minimum is zero, but the slack rounds to zero and b'y is 2^-60.
	blocks := []Block{{Size: 1}}
	a, err := NewSparseOperator(blocks, [][]Entry{{{Value: 1}}, {{Value: 1}}, {{Value: 1}}})
	require.NoError(t, err)
	p := Problem{A: a, B: []float64{1, 1, 1}, C: NewMatrix(blocks), TraceBounds: []float64{1}}
	bound, err := Bound(t.Context(), p, []float64{1, 0x1p-60, -1})
	require.NoError(t, err)
	assert.True(t, bound <= 0 && bound > -1e-18, "%g", bound)

	p.CostError, p.EntryError = 0.25, 0.01
	bound, err = Bound(t.Context(), p, []float64{1, 0, -1})
	require.NoError(t, err)
	assert.InDelta(t, -0.25-4*0.01, bound, 0.002)
}

func TestHurriedFloorOfALargeBlock(t *testing.T) {
	const n = 1100 // the second difference matrix, whose least eigenvalue is known
	m := NewMatrix([]Block{{Size: n}})
	m.addDiagonal(0, 1)
	for i := 1; i < n; i++ {
		m.Add(Entry{Row: i, Col: i - 1, Value: -1})
	}
	s := solver{blocks: m.blocks, overtime: t.Context(), hurried: func() bool { return true }}
	least := 1 - 2*math.Cos(math.Pi/(n+1))
	floor := s.eigenvalueFloor(m, 0)
	assert.LessOrEqual(t, floor, least)
	assert.InDelta(t, least, floor, 0.1)
}

func TestTrackingFindsTheLowSpace(t *testing.T) {
	for _, negatives := range []int{3, 40} { // few take Krylov steps, and many the filter
		random, values := rand.New(rand.NewPCG(11, 12)), make([]float64, smallestAlwaysTracked)
		for i := range values {
			if values[i] = 1 + 3*random.Float64(); i < negatives {
				values[i] *= -1
			}
		}
		z, vectors := withSpectrum(random, values)
		var low lowSpace
		var eigen dense.Eigen
		lift, image := dense.New(z.Rows, z.Rows), make([]float64, z.Rows)
		other, _ := withSpectrum(random, values)
		dense.Axpy(0.1, other.Data, z.Data)
		require.NoError(t, low.raise(t.Context(), &eigen, lift, z, 0))
		dense.Axpy(-0.1, other.Data, z.Data)
		for range 4 {
			require.NoError(t, low.raise(t.Context(), &eigen, lift, z, 0))
		}
		assert.Equal(t, negatives > 3, low.top != nil, "whether the filter ran")
		for i, value := range values[:negatives+3] {
			dense.Gemv(dense.NoTrans, 1, lift, vectors.Row(i), 0, image)
			assert.InDelta(t, max(0, -value), dense.Dot(image, vectors.Row(i)), 1e-4)
		}
	}
}
