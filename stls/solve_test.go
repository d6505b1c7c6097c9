package stls

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/internal/realdata"
	"github.com/certipose/certipose/stride"
)

func TestPaperInstancesAreCertified(t *testing.T) {
	for _, size := range []int{1, 2, 5, 10, 20, 30, 40} {
		for seed := uint64(1); seed <= 3 && (size < 40 || seed == 1); seed++ {
			t.Run(fmt.Sprintf("size %d seed %d", size, seed), func(t *testing.T) {
				if size > 20 {
					realdata.Long(t)
				}
				requireCertified(t, paperProblem(t, size, seed), Options{})
			})
		}
	}
}

func TestColdStartFindsTheSameOptimum(t *testing.T) {
	for _, size := range []int{5, 10} {
		for seed := uint64(1); seed <= 3 && (size < 10 || seed == 1 || realdata.IsLong()); seed++ {
			p := paperProblem(t, size, seed)
			cold := requireCertified(t, p, Options{ColdStart: true})
			require.False(t, slices.ContainsFunc(cold.History, func(p stride.Progress) bool { return p.Phase == stride.PhaseFace }))
			require.InEpsilon(t, requireCertified(t, p, Options{}).Cost, cold.Cost, 1e-9)
		}
	}
}

// A matrix with a parameter in each cell is nearest to rank deficiency by its least singular value.
func TestUnstructuredMatrixGivesEckartAndYoung(t *testing.T) {
	for _, shape := range [][2]int{{3, 4}, {4, 3}, {3, 3}} {
		structure, err := fill(shape[0], shape[1], func(i, j int) int { return i*shape[1] + j })
		require.NoError(t, err)
		p := Problem{structure, normals(synthetic.NewRandom(4), shape[0]*shape[1])}
		least := slices.Min(singularValues(t, p))
		require.InEpsilon(t, least*least, requireCertified(t, p, Options{}).Cost, 1e-12)
	}
}

// With one parameter in A - u I, the feasible points are the eigenvalues of A.
func TestOneParameterGivesTheNearestEigenvalue(t *testing.T) {
	random := synthetic.NewRandom(5)
	for range 10 {
		const size = 4
		a, structure := mat.NewSymDense(size, normals(random, size*size)), Affine{Rows: size, Cols: size}
		for i := range size {
			structure.Entries = append(structure.Entries, Entry{i, i, 0, -1})
			for j := range size {
				structure.Entries = append(structure.Entries, Entry{i, j, Constant, a.At(i, j)})
			}
		}
		var eigen mat.EigenSym
		require.True(t, eigen.Factorize(a, false))
		datum, nearest := random.NormFloat64(), math.Inf(1)
		for _, value := range eigen.Values(nil) {
			nearest = min(nearest, (value-datum)*(value-datum))
		}
		require.InEpsilon(t, nearest, requireCertified(t, Problem{structure, []float64{datum}}, Options{}).Cost, 1e-9)
	}
}

// geometricOptimum is the least cost of a Hankel structure with two rows, by a scan. Its feasible series
// are the multiples of cos^i sin^(n-1-i) of some angle. The scan errs upwards only.
func geometricOptimum(data []float64) float64 {
	cost := func(angle float64) float64 {
		sin, cos := math.Sincos(angle)
		shape := make([]float64, len(data))
		for i := range shape {
			shape[i] = math.Pow(cos, float64(i)) * math.Pow(sin, float64(len(data)-1-i))
		}
		floats.Scale(floats.Dot(shape, data)/floats.Dot(shape, shape), shape)
		return squaredDistance(shape, data)
	}
	centre, best := 0.0, math.Inf(1)
	for width := math.Pi / 2; width > 1e-9; width /= 100 {
		for step, from := -300.0, centre; step <= 300; step++ {
			if c := cost(from + width*step/300); c < best {
				centre, best = from+width*step/300, c
			}
		}
	}
	return best
}

func TestBoundNeverExceedsTheScannedOptimum(t *testing.T) {
	random := synthetic.NewRandom(6)
	certified := 0
	for trial := range 60 {
		p := Problem{Hankel{Rows: 2}, normals(random, 3+trial%10)}
		optimum := geometricOptimum(p.Data)
		for _, options := range []Options{{}, {MaxIterations: 1}, {ColdStart: true, MaxIterations: 7}} {
			result, err := Solve(t.Context(), p, options)
			require.NoError(t, err)
			requireFeasible(t, p, result.Solution)
			require.LessOrEqual(t, result.LowerBound, optimum*(1+1e-13), "trial %d", trial)
			if result.Reason == "" {
				require.InEpsilon(t, optimum, result.Cost, 2e-8, "trial %d", trial)
				certified++
			}
		}
	}
	require.GreaterOrEqual(t, certified, 60)
}

func TestWrongLocalMinimumIsLeftAndNeverCertified(t *testing.T) {
	tried := 0
	for seed := range uint64(12) {
		p := paperProblem(t, 6, seed)
		optimum := requireCertified(t, p, Options{}).Cost
		f, err := newFitter(p, 0)
		require.NoError(t, err)
		f.best, f.widened = f.search(t.Context(), f.spectrum.left.Row(2)), true // only rounding can help now
		if f.best.Cost < 1.001*optimum {
			continue
		}
		tried++
		s := &solver{fitter: f, options: Options{Tolerance: 1e-8}}
		require.NoError(t, s.bound(t.Context()))
		require.InEpsilon(t, optimum, s.best.Cost, 1e-9)
		require.LessOrEqual(t, s.result.LowerBound, optimum)
	}
	require.GreaterOrEqual(t, tried, 4)
}

func TestTiedMinimaAreCertified(t *testing.T) {
	for _, data := range [][]float64{{1, 0, 1}, {0, 1, 0}} {
		require.InEpsilon(t, 2.0/3, requireCertified(t, Problem{Hankel{Rows: 2}, data}, Options{}).Cost, 1e-12)
	}
}

func TestRelaxationThatIsNotTightSaysSo(t *testing.T) {
	data, _ := sines(16, 0.2, 2, 0.3, 0.9) // of order four, and fitted by order three
	p := Problem{Hankel{Rows: 4}, data}
	result, err := Solve(t.Context(), p, Options{MaxIterations: 250})
	require.NoError(t, err)
	requireFeasible(t, p, result.Solution)
	require.Contains(t, result.Reason, "tight")
	require.Less(t, result.LowerBound, 0.999*result.Cost)
	require.Greater(t, result.LowerBound, 0.5*result.Cost)
}

func TestUnitsChangeNothing(t *testing.T) {
	p := paperProblem(t, 6, 2)
	want := requireCertified(t, p, Options{}).Cost
	for _, factor := range []float64{1e-40, 1e-3, 1e3, 1e40} {
		scaled := Problem{p.Structure, floats.ScaleTo(make([]float64, len(p.Data)), factor, p.Data)}
		require.InEpsilon(t, want*factor*factor, requireCertified(t, scaled, Options{}).Cost, 1e-10)
	}
}

func TestDeficientDataAreTheirOwnFit(t *testing.T) {
	_, clean := sines(30, 0, 1, 0.3)
	for _, p := range []Problem{{Hankel{Rows: 3}, clean}, {Hankel{Rows: 6}, clean}, {Hankel{Rows: 2}, make([]float64, 5)}} {
		result, err := Solve(t.Context(), p, Options{})
		require.NoError(t, err)
		require.Equal(t, p.Data, result.Parameters)
		require.Zero(t, result.Cost)
		require.Zero(t, result.LowerBound)
	}
}

func TestEndedContextStillGivesAFitAndABound(t *testing.T) {
	p := paperProblem(t, 8, 1)
	optimum := requireCertified(t, p, Options{}).Cost
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, cold := range []bool{false, true} {
		result, err := Solve(ctx, p, Options{ColdStart: cold})
		require.NoError(t, err)
		requireFeasible(t, p, result.Solution)
		require.Contains(t, result.Reason, "stopped")
		require.Positive(t, result.LowerBound)
		require.Less(t, result.LowerBound, optimum)
	}
}

func TestLongSeriesGetsALocalFit(t *testing.T) {
	noisy, clean := sines(1500, 0.3, 1, 0.2, 0.7)
	p := Problem{Hankel{Rows: 5}, noisy}
	result, err := Solve(t.Context(), p, Options{})
	require.NoError(t, err)
	requireFeasible(t, p, result.Solution)
	require.LessOrEqual(t, result.Cost, squaredDistance(noisy, clean))
	require.Contains(t, result.Reason, "the limit is 7200")
	require.Positive(t, result.LowerBound)
	require.Less(t, result.LowerBound, result.Cost)
}

func TestFitTellsCloseFrequenciesApartInNoise(t *testing.T) {
	for seed := range uint64(4) {
		noisy, clean := sines(300, 0.25*float64(seed+1), seed, 0.1, 0.2, 0.3)
		fit, err := Fit(t.Context(), Problem{Hankel{Rows: 7}, noisy}, Options{})
		require.NoError(t, err)
		require.LessOrEqual(t, fit.Cost, squaredDistance(noisy, clean), "seed %d", seed)
	}
}

func TestRecurrenceStartIsTheKernelOfACleanSeries(t *testing.T) {
	data := make([]float64, 20)
	for i := range data {
		data[i] = math.Pow(0.9, float64(i)) + math.Pow(-0.5, float64(i))
	}
	for _, structure := range []Structure{Hankel{Rows: 3}, Hankel{Rows: 18}, Toeplitz{Rows: 3}, Toeplitz{Rows: 18}} {
		m, err := newModel(Problem{structure, data})
		require.NoError(t, err)
		residual := make([]float64, m.cols)
		m.residual(residual, m.recurrenceStart(t.Context(), structure), data)
		require.Less(t, floats.Norm(residual, 2), 1e-10, "%+v", structure)
	}
}

func TestResultDoesNotDependOnTheCores(t *testing.T) {
	p := paperProblem(t, 14, 3)
	data := slices.Clone(p.Data)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	one := requireCertified(t, p, Options{})
	runtime.GOMAXPROCS(4)
	require.Equal(t, one, requireCertified(t, p, Options{}))
	require.Equal(t, data, p.Data)
}

func TestConcurrentSolvesAgree(t *testing.T) {
	p := paperProblem(t, 5, 2)
	results, errs := make([]Result, 6), make([]error, 6)
	var group sync.WaitGroup
	for i := range results {
		group.Go(func() { results[i], errs[i] = Solve(t.Context(), p, Options{ColdStart: i%2 == 1}) })
	}
	group.Wait()
	for i := range results {
		require.NoError(t, errs[i])
		require.Equal(t, results[i%2], results[i])
	}
}

func BenchmarkSolve(b *testing.B) {
	for _, size := range []int{5, 10, 20} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			p := paperProblem(b, size, 1)
			for b.Loop() {
				_, err := Solve(b.Context(), p, Options{})
				require.NoError(b, err)
			}
		})
	}
}
