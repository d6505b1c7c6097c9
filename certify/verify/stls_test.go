package verify_test

import (
	"context"
	"math"
	"runtime/debug"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/stls"
)

func proveSeries(t *testing.T, structure stls.Structure, data []float64) *proof.Proof {
	t.Helper()
	result, err := certify.STLS(t.Context(), stls.Problem{Structure: structure, Data: data}, stls.Options{})
	require.NoError(t, err)
	return result.Proof
}

func seriesCheck(t *testing.T, data []float64) func(*proof.Proof) error {
	return func(p *proof.Proof) error { return verify.STLS(t.Context(), data, p) }
}

// perfectFit claims that the data's own Hankel matrix has the kernel.
func perfectFit(data []float64, kernel ...float64) *proof.Proof {
	return &proof.Proof{
		Kind: proof.KindSTLS, Scope: proof.ScopeSTLS, InputHash: proof.HashSeries(data), Status: proof.StatusOptimal, Tolerance: 1e-8,
		Numbers: map[string][]float64{proof.HankelSection: {float64(len(kernel)), 1}, proof.ParametersSection: data, proof.KernelSection: kernel},
	}
}

// geometricFit returns the nearest sequence whose ratio is the tangent of the angle, and its cost.
func geometricFit(data []float64, angle float64) (fit []float64, cost float64) {
	sin, cos := math.Sincos(angle)
	along, squares := 0.0, 0.0
	for i, x := range data {
		fit = append(fit, math.Pow(sin, float64(i))*math.Pow(cos, float64(len(data)-1-i)))
		along, squares = along+x*fit[i], squares+fit[i]*fit[i]
	}
	for i, x := range data {
		fit[i] *= along / squares
		cost += (fit[i] - x) * (fit[i] - x)
	}
	return fit, cost
}

// leastGeometricCost tries all ratios, and then ever finer steps about the best. A Hankel matrix of two rows is rank
// deficient just for a geometric sequence.
func leastGeometricCost(data []float64) float64 {
	best, least := 0.0, math.Inf(1)
	for step := math.Pi / 2000; step > 1e-10; step /= 500 {
		centre := best
		for k := -1000.0; k <= 1000; k++ {
			if _, cost := geometricFit(data, centre+k*step); cost < least {
				best, least = centre+k*step, cost
			}
		}
	}
	return least
}

func TestForgedProofsAboutSeriesAgreeWithEnumeration(t *testing.T) {
	data := []float64{1.1, 1.9, 4.2, 7.9, 16}
	p, least := proveSeries(t, stls.Hankel{Rows: 2}, data), leastGeometricCost(data)
	require.Equal(t, proof.StatusOptimal, p.Status)
	worse, worseCost := geometricFit(data, 1)
	lies := []change{
		claim(proof.StatusOptimal, p.Cost, p.Cost+1e-9),
		func(p *proof.Proof) {
			set(proof.ParametersSection, worse...)(p)
			set(proof.KernelSection, math.Sin(1), -math.Cos(1))(p)
			claim(proof.StatusOptimal, worseCost, worseCost*(1-1e-9))(p)
		},
		func(p *proof.Proof) { set(proof.ParametersSection, data...)(p); claim(proof.StatusOptimal, 0, 0)(p) },
	}
	forgeAll(t, seriesCheck(t, data), p, lies, func(forged *proof.Proof, what string) {
		require.Contains(t, [][]float64{{2, 1}, {4, 1}}, forged.Numbers[proof.HankelSection], what) // a matrix or its transpose
		require.LessOrEqual(t, forged.Bound, least+1e-13, what)
		require.GreaterOrEqual(t, forged.Cost, least-1e-13, what)
		if forged.Status != proof.StatusUnknown {
			require.Equal(t, proof.StatusOptimal, forged.Status, what)
			require.LessOrEqual(t, relativeGap(forged.Cost, least), forged.Tolerance, what)
		}
	})
}

func TestEachFaultOfAProofAboutASeriesIsNamed(t *testing.T) {
	data := []float64{1.1, 1.9, 4.2, 7.9, 16}
	p := proveSeries(t, stls.Hankel{Rows: 2}, data)
	other := func(name string, numbers ...float64) change {
		return func(p *proof.Proof) { drop(proof.HankelSection)(p); set(name, numbers...)(p) }
	}
	requireRejections(t, seriesCheck(t, data), p,
		because("other data", func(p *proof.Proof) { p.InputHash = "" }),
		because("not about a structured matrix", func(p *proof.Proof) { p.Scope = proof.ScopePOP }),
		because("unknown status", claim("", p.Cost, p.Bound)),
		because("does not follow", claim(proof.StatusSuboptimal, p.Cost, p.Bound)),
		because("one structure", set(proof.ToeplitzSection, 2)),
		because("does not fit", set(proof.HankelSection, 2, 2)),
		because("does not fit", other(proof.ToeplitzSection, 6)),
		because("does not fit", other(proof.SylvesterSection, 2, 2)),
		because("does not fit", other(proof.AffineSection, 2, 2, 0, 0, 5, 1)),
		because("does not fit", other(proof.AffineSection, 2, 2, 0, 0, 1, 1e51)),
		because("too large", other(proof.AffineSection, 2, 2e7)),
		because(`section "kernel"`, other(proof.SylvesterSection, 1, 1)),
		because("too large", other(proof.AffineSection, 501, 501)),
		because(`section "parameters"`, set(proof.ParametersSection, 1)),
		because(`section "kernel"`, drop(proof.KernelSection)),
		because("not a unit vector", set(proof.KernelSection, 0, 0)),
		because("its fit costs", claim(proof.StatusUnknown, p.Cost*(1-1e-12), 0)),
		because("not rank deficient", set(proof.KernelSection, 1, 0)),
		because(`section "multipliers"`, set(proof.MultipliersSection, 1)),
		because("the limit is", func(p *proof.Proof) { p.Numbers[proof.MultipliersSection][1] = 1e101 }),
		because(`no section "scale"`, drop(proof.ScaleSection)),
		because("power of two", set(proof.ScaleSection, 3)),
		because("does not prove", claim(proof.StatusOptimal, p.Cost, p.Cost+1e-10)),
		because("does not prove", drop(proof.MultipliersSection)),
	)
}

// The first column is so long that the others are below its rounding error, but no geometric sequence is near them.
func TestOneHugeValueDoesNotMakeAMatrixRankDeficient(t *testing.T) {
	data := []float64{1e17, 1, -2, 3, 1, -1}
	requireRejections(t, seriesCheck(t, data), perfectFit(data, 0, 1), because("too far to close the gap"))
	result, err := certify.STLS(t.Context(), stls.Problem{Structure: stls.Hankel{Rows: 2}, Data: data}, stls.Options{})
	require.NoError(t, err)
	if result.Certificate.Status == certify.Optimal {
		require.InDelta(t, 15, result.Cost, 1e-6)
	}
	require.NoError(t, verify.STLS(t.Context(), data, result.Proof))
}

// The matrix is that of the data plus and minus a huge number, or has a huge constant beside a plain one.
func TestAStructureCannotWidenTheTestOfItsRank(t *testing.T) {
	data := []float64{3}
	for _, entries := range [][]float64{
		{0, 0, 0, 1, 0, 0, -1, 1e40, 0, 0, -1, -1e40},
		{0, 0, 0, 1, 0, 0, 0, 1e40, 0, 0, 0, -1e40},
		{0, 0, -1, 1, 0, 0, -1, 1e17, 0, 0, -1, -1e17},
	} {
		requireRejections(t, seriesCheck(t, data), perfectFit(data, 1),
			because("too far to close the gap", drop(proof.HankelSection), set(proof.AffineSection, append([]float64{1, 1}, entries...)...)))
	}
}

func TestASylvesterMatrixThatIsTooLargeIsRejected(t *testing.T) {
	zeros := make([]float64, 1000)
	requireRejections(t, seriesCheck(t, zeros), perfectFit(zeros, 1), because("too large", drop(proof.HankelSection), set(proof.SylvesterSection, 499, 1)))
}

// No step of the parameters makes up for the rounding of these kernels.
func TestAKernelMayBeRounded(t *testing.T) {
	var ramp []float64
	for i := range 3000 {
		ramp = append(ramp, math.Pow(float64(i), 3)/1024)
	}
	length := math.Sqrt(70)
	require.NoError(t, verify.STLS(t.Context(), make([]float64, 3), perfectFit(make([]float64, 3), 1)))
	require.NoError(t, verify.STLS(t.Context(), ramp, perfectFit(ramp, 1/length, -4/length, 6/length, -4/length, 1/length)))

	// The solver's kernel for a slow sine on a ramp is off by 1e-9, and still fits to working precision.
	slow := make([]float64, 20000)
	for i := range slow {
		slow[i] = math.Sin(0.01*float64(i)) + 3 + 0.001*float64(i)
	}
	require.Equal(t, proof.StatusOptimal, proveSeries(t, stls.Hankel{Rows: 5}, slow).Status)

	// The matrix is [a 0.3 0; b 0.7 0].
	constants := stls.Affine{Rows: 2, Cols: 3, Entries: []stls.Entry{
		{Parameter: 0, Coefficient: 1}, {Row: 1, Parameter: 1, Coefficient: 1},
		{Col: 1, Parameter: -1, Coefficient: 0.3}, {Row: 1, Col: 1, Parameter: -1, Coefficient: 0.7},
	}}
	p := proveSeries(t, constants, []float64{1, 1})
	require.Equal(t, proof.StatusOptimal, p.Status)
	require.InDelta(t, 0.16/0.58, p.Cost, 1e-12)
	require.NoError(t, verify.STLS(t.Context(), []float64{1, 1}, p))
}

func TestTheCheckOfASeriesStopsInEveryStage(t *testing.T) {
	data := []float64{1.1, 1.9, 4.2, 7.9, 16}
	p := proveSeries(t, stls.Toeplitz{Rows: 4}, slices.Clone(data))
	for _, p := range []*proof.Proof{p, altered(t, p, drop(proof.MultipliersSection), claim(proof.StatusUnknown, p.Cost, 1e-3))} {
		requireStopsAnywhere(t, func(ctx context.Context) error { return verify.STLS(ctx, data, p) })
	}
}

func TestACheckThatDoesNotFitInMemoryIsNoRejection(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(48 << 20))
	zeros := make([]float64, 3000)
	// Every column shares one parameter, so their equations are dense.
	dense := []float64{1, float64(len(zeros))}
	for col := range zeros {
		dense = append(dense, 0, float64(col), 0, 1)
	}
	for _, changes := range [][]change{
		{set(proof.MultipliersSection), claim(proof.StatusUnknown, 0, 1)},
		{drop(proof.HankelSection), set(proof.AffineSection, dense...)},
		{drop(proof.HankelSection), set(proof.AffineSection, 1, 8e5)},
	} {
		err := verify.STLS(t.Context(), zeros, altered(t, perfectFit(zeros, 1), changes...))
		require.ErrorContains(t, err, "too large for memory")
		require.NotErrorIs(t, err, verify.ErrRejected)
	}
}
