package certify_test

import (
	"bytes"
	"context"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/internal/realdata"
	"github.com/certipose/certipose/stls"
)

func randomSeries(t *testing.T, length int, seed uint64) []float64 {
	t.Helper()
	series, err := synthetic.HankelSeries(length/2+1, seed)
	require.NoError(t, err)
	return series[:length]
}

// stlsProof certifies p, requires the status, and returns the proof as it is read back from its file.
func stlsProof(ctx context.Context, t *testing.T, p stls.Problem, options stls.Options, status certify.Status) *proof.Proof {
	t.Helper()
	result, err := certify.STLS(ctx, p, options)
	require.NoError(t, err)
	require.Equal(t, status, result.Certificate.Status, result.Certificate.Reason)
	var file bytes.Buffer
	require.NoError(t, result.Proof.Write(&file))
	saved, err := proof.Read(&file, "proof")
	require.NoError(t, err)
	return saved
}

func TestSTLSProofsHoldForEveryStructure(t *testing.T) {
	affine := stls.Affine{Rows: 3, Cols: 2}
	for i, x := range randomSeries(t, 6*5, 9) {
		affine.Entries = append(affine.Entries, stls.Entry{Row: i % 3, Col: i / 3 % 2, Parameter: i/6 - 1, Coefficient: x})
	}
	stopped, cancel := context.WithCancel(t.Context())
	cancel()
	for _, p := range []stls.Problem{
		{Structure: stls.Hankel{Rows: 6}, Data: randomSeries(t, 11, 1)},
		{Structure: stls.Hankel{Rows: 6}, Data: randomSeries(t, 8, 2)},
		{Structure: stls.Hankel{Rows: 2, Channels: 2}, Data: randomSeries(t, 14, 3)},
		{Structure: stls.Toeplitz{Rows: 3}, Data: randomSeries(t, 7, 4)},
		{Structure: stls.Sylvester{FirstDegree: 4, DivisorDegree: 2}, Data: randomSeries(t, 9, 5)},
		{Structure: affine, Data: randomSeries(t, 4, 6)},
	} {
		for _, cold := range []bool{false, true} {
			saved := stlsProof(t.Context(), t, p, stls.Options{ColdStart: cold}, certify.Optimal)
			require.NoError(t, verify.STLS(t.Context(), p.Data, saved), "%T", p.Structure)
		}
		weak := stlsProof(stopped, t, p, stls.Options{}, certify.Unknown)
		require.Positive(t, weak.Bound)
		require.NoError(t, verify.STLS(t.Context(), p.Data, weak), "%T", p.Structure)
		weak.Bound *= 1.0001
		require.ErrorIs(t, verify.STLS(t.Context(), p.Data, weak), verify.ErrRejected, "%T", p.Structure)
	}
}

// awkwardSTLS draws a small problem of whole numbers, which is often tied or degenerate, in any units.
func awkwardSTLS(random *rand.Rand) stls.Problem {
	data, unit := make([]float64, 4+random.IntN(5)), math.Pow10(random.IntN(19)-9)
	for i := range data {
		data[i] = float64(random.IntN(5)-2) * unit
	}
	affine := stls.Affine{Rows: 1 + random.IntN(3), Cols: 1 + random.IntN(3)}
	for range 2 + random.IntN(12) {
		affine.Entries = append(affine.Entries, stls.Entry{
			Row: random.IntN(affine.Rows), Col: random.IntN(affine.Cols),
			Parameter: random.IntN(len(data)+1) - 1, Coefficient: float64(random.IntN(3)) - 0.7,
		})
	}
	structures := []stls.Structure{
		stls.Hankel{Rows: 1 + random.IntN(len(data))}, stls.Toeplitz{Rows: 1 + random.IntN(len(data))},
		stls.Sylvester{FirstDegree: 1 + random.IntN(len(data)-3), DivisorDegree: 1}, affine,
	}
	return stls.Problem{Structure: structures[random.IntN(len(structures))], Data: data}
}

func TestSTLSProofsOfAwkwardProblemsHold(t *testing.T) {
	trials, optimal := uint64(150), uint64(0)
	if realdata.IsLong() {
		trials = 3000
	}
	for seed := range trials {
		p := awkwardSTLS(synthetic.NewRandom(seed))
		result, err := certify.STLS(t.Context(), p, stls.Options{MaxIterations: 100})
		_, isAffine := p.Structure.(stls.Affine)
		if isAffine && err != nil {
			require.Regexp(t, "no rank-deficient|no parameter", err, "seed %d", seed)
			continue
		}
		require.NoError(t, err, "seed %d", seed)
		require.NoError(t, verify.STLS(t.Context(), p.Data, result.Proof), "seed %d: %+v", seed, p)
		if !isAffine { // beside constants far larger than the data, working precision lets a fit undercut the optimum
			other, err := stls.Fit(t.Context(), p, stls.Options{Seed: 1})
			require.NoError(t, err)
			require.LessOrEqual(t, result.Certificate.Bound, other.Cost*(1+1e-9), "seed %d: %+v", seed, p)
		}
		if result.Certificate.Status == certify.Optimal {
			optimal++
		}
	}
	require.Greater(t, optimal, trials*8/10)
}

func TestSTLSProofIsRejectedOnceChanged(t *testing.T) {
	p := stls.Problem{Structure: stls.Hankel{Rows: 4}, Data: randomSeries(t, 8, 1)}
	for name, change := range map[string]func(*proof.Proof){
		"higher bound":    func(s *proof.Proof) { s.Bound = s.Cost * (1 + 1e-9) },
		"lower cost":      func(s *proof.Proof) { s.Cost *= 1 - 1e-10 },
		"lower dual":      func(s *proof.Proof) { s.Numbers["multipliers"][0] -= 1e-6 },
		"last multiplier": func(s *proof.Proof) { y := s.Numbers["multipliers"]; y[len(y)-1] += 100 },
		"huge multiplier": func(s *proof.Proof) { s.Numbers["multipliers"][3] = 1e300 },
		"short":           func(s *proof.Proof) { s.Numbers["multipliers"] = s.Numbers["multipliers"][1:] },
		"no multipliers":  func(s *proof.Proof) { delete(s.Numbers, "multipliers") },
		"double scale":    func(s *proof.Proof) { s.Numbers["scale"][0] *= 2 },
		"odd scale":       func(s *proof.Proof) { s.Numbers["scale"][0] *= 1.5 },
		"zero kernel":     func(s *proof.Proof) { clear(s.Numbers["kernel"]) },
		"other rows":      func(s *proof.Proof) { s.Numbers["hankel"][0] = 3 },
		"no rows":         func(s *proof.Proof) { s.Numbers["hankel"][0] = math.NaN() },
		"two structures":  func(s *proof.Proof) { s.Numbers["toeplitz"] = []float64{4} },
		"other scope":     func(s *proof.Proof) { s.Scope = "pose" },
		"data as the fit": func(s *proof.Proof) { s.Numbers["parameters"], s.Cost, s.Bound = p.Data, 0, 0 },
	} {
		saved := stlsProof(t.Context(), t, p, stls.Options{}, certify.Optimal)
		change(saved)
		require.ErrorIs(t, verify.STLS(t.Context(), p.Data, saved), verify.ErrRejected, name)
	}
	other := slices.Clone(p.Data)
	other[2] = math.Nextafter(other[2], 9)
	require.ErrorContains(t, verify.STLS(t.Context(), other, stlsProof(t.Context(), t, p, stls.Options{}, certify.Optimal)), "other data")
}

func TestSTLSDoesNotCallAFitOptimalForItsUnits(t *testing.T) {
	p := stls.Problem{Structure: stls.Hankel{Rows: 3}, Data: randomSeries(t, 9, 1)}
	floats.Scale(1e-7, p.Data)
	stopped, cancel := context.WithCancel(t.Context())
	cancel()
	saved := stlsProof(stopped, t, p, stls.Options{}, certify.Unknown)
	require.Less(t, verify.Gap(saved), 1e-8)
	require.NoError(t, verify.STLS(t.Context(), p.Data, saved))
	saved.Status = string(certify.Optimal)
	require.ErrorIs(t, verify.STLS(t.Context(), p.Data, saved), verify.ErrRejected)
	require.NoError(t, verify.STLS(t.Context(), p.Data, stlsProof(t.Context(), t, p, stls.Options{}, certify.Optimal)))
}

func TestSTLSProofOfTheFirstVersionStillHolds(t *testing.T) {
	file, err := os.ReadFile("testdata/stls_v1.proof")
	require.NoError(t, err)
	saved, err := proof.Read(bytes.NewReader(file), "stls_v1.proof")
	require.NoError(t, err)
	require.Equal(t, "optimal", saved.Status)
	require.NoError(t, verify.STLS(t.Context(), []float64{3, -1, 4, 1, -5, 9}, saved))
}
