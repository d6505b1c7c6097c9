package certify_test

import (
	"bytes"
	"context"
	"os"
	"slices"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/realdata"
)

// relaxedRotation certifies by the SDP for at most the given number of progress reports, and re-checks the proof.
func relaxedRotation(t *testing.T, matches []geometry.Match, reports int) certify.Result {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r, err := certify.Rotation(ctx, matches, certify.Options{Method: certify.SDP, KeepProof: true, Progress: func(certify.Progress) {
		if reports--; reports == 0 {
			cancel()
		}
	}})
	require.NoError(t, err)
	require.Equal(t, certify.SDP, r.Certificate.Method)
	require.NoError(t, verify.Matches(t.Context(), matches, r.Proof))
	return r
}

func TestSDPOnTheKnownOptima(t *testing.T) {
	// On these the gap stays open: many residuals are near the threshold.
	open := []string{"paper/scan_0_4_directions.csv 0.05", "clouds/correspondences/wahba_large2.csv 0.2"}
	for _, row := range realdata.Expected(t, "optima.csv") {
		if row["model"] != "rotation" {
			continue
		}
		name := row["file"] + " " + row["noise_bound"]
		t.Run(name, func(t *testing.T) {
			data, err := os.ReadFile(realdata.Path(t, row["file"]))
			require.NoError(t, err)
			matches, err := datasets.ReadMatches(bytes.NewReader(data), name, row.Float(t, "noise_bound"), table.Options{})
			require.NoError(t, err)
			const printed = 5e-9 // the optima have eight decimals
			r, optimum := relaxedRotation(t, matches, 30), row.Float(t, "optimal_cost")
			assert.LessOrEqual(t, r.Certificate.Bound, optimum+printed)
			assert.InDelta(t, optimum, r.Cost, printed)
			if slices.Contains(open, name) {
				assert.Equal(t, certify.Unknown, r.Certificate.Status)
				assert.NotEmpty(t, r.Certificate.Reason)
			} else {
				assert.Equal(t, certify.Optimal, r.Certificate.Status)
			}
		})
	}
}

// Whatever the lengths and bounds, and however early the solver stops, the re-check confirms its bound.
func TestSDPProofsHold(t *testing.T) {
	for seed := range uint64(40) {
		random := synthetic.NewRandom(seed)
		noise := []float64{0.1, 0.01, 1e-3, 1e-5}[seed%4]
		set, err := synthetic.RotationMatches(synthetic.MatchOptions{Count: 1 + random.IntN(20), Outliers: 0.5 * random.Float64(), Noise: noise, Seed: seed})
		require.NoError(t, err)
		for i := range set.Matches {
			m := &set.Matches[i]
			m.Bound *= []float64{1, 1, 1, 30}[random.IntN(4)]
			m.Target = m.Target.Mul([]float64{1, 1, 1, 1, 1e4}[random.IntN(5)])
		}
		relaxedRotation(t, set.Matches, 1+random.IntN(20))
	}
}

var dualProofMatches = []geometry.Match{
	{Source: r3.Vector{X: 1}, Target: r3.Vector{Y: 1, Z: 0.015625}, Bound: 0.0625},
	{Source: r3.Vector{Y: 2}, Target: r3.Vector{X: -2}, Bound: 0.125},
	{Source: r3.Vector{Z: 1}, Target: r3.Vector{X: 0.03125, Z: 1}, Bound: 0.0625},
	{Source: r3.Vector{Y: 1}, Target: r3.Vector{Z: -1}, Bound: 0.0625},
	{Source: r3.Vector{X: 1}, Target: r3.Vector{Z: 9}, Bound: 0.0625},
}

func TestSDPProofIsRejectedOnceChanged(t *testing.T) {
	for name, spoil := range map[string]func(p *proof.Proof, y []float64){
		"bound above the cost": func(p *proof.Proof, _ []float64) { p.Bound = p.Cost + 1e-11 },
		"dual value raised":    func(p *proof.Proof, y []float64) { p.Bound, y[0] = p.Bound+1e-10, y[0]+1e-10 },
		"a match's multiplier": func(_ *proof.Proof, y []float64) { y[4] += 0.01 },
		"a pair's multiplier":  func(_ *proof.Proof, y []float64) { y[1+16*len(dualProofMatches)+2] += 0.01 },
		"huge multiplier":      func(_ *proof.Proof, y []float64) { y[1] = -1e308 },
		"cut short":            func(p *proof.Proof, y []float64) { p.Numbers["multipliers"] = y[1:] },
		"no multipliers":       func(p *proof.Proof, _ []float64) { delete(p.Numbers, "multipliers") },
		"wider scope":          func(p *proof.Proof, _ []float64) { p.Scope = "pose" },
	} {
		p := relaxedRotation(t, dualProofMatches, 100).Proof
		require.Equal(t, "optimal", p.Status)
		spoil(p, p.Numbers["multipliers"])
		require.ErrorIs(t, verify.Matches(t.Context(), dualProofMatches, p), verify.ErrRejected, name)
	}
}

func TestSDPProofOfTheFirstVersionStillHolds(t *testing.T) {
	data, err := os.ReadFile("testdata/rotation_dual_v1.proof")
	require.NoError(t, err)
	p, err := proof.Read(bytes.NewReader(data), "fixture")
	require.NoError(t, err)
	assert.Equal(t, "optimal", p.Status)
	require.NoError(t, verify.Matches(t.Context(), dualProofMatches, p))
}
