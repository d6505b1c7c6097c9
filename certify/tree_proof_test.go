package certify_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"os"
	"slices"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/consensus"
)

func requireRejected(t *testing.T, matches []geometry.Match, p *proof.Proof, why string) {
	t.Helper()
	err := verify.Matches(t.Context(), matches, resaved(t, p))
	require.ErrorIs(t, err, verify.ErrRejected)
	require.ErrorContains(t, err, why)
}

func readMatches(t testing.TB, path string, bound float64) []geometry.Match {
	t.Helper()
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	matches, err := datasets.ReadMatches(bytes.NewReader(text), path, bound, table.Options{})
	require.NoError(t, err)
	return matches
}

// savedTree returns the fixture of the first version of the format: a pose with removals and both kinds of step.
func savedTree(t testing.TB) ([]geometry.Match, *proof.Proof) {
	t.Helper()
	return readTree(t, "tree_v1")
}

func readTree(t testing.TB, name string) ([]geometry.Match, *proof.Proof) {
	t.Helper()
	file, err := os.ReadFile("testdata/" + name + ".proof")
	require.NoError(t, err)
	p, err := proof.Read(bytes.NewReader(file), name)
	require.NoError(t, err)
	return readMatches(t, "testdata/"+name+".csv", p.Numbers["noise_bound"][0]), p
}

func TestTreeProofOfTheFirstVersionStillHolds(t *testing.T) {
	matches, p := savedTree(t)
	require.Equal(t, "optimal", p.Status)
	require.NotEmpty(t, p.Bytes["removed"])
	require.NoError(t, verify.Matches(t.Context(), matches, p))

	ended, cancel := context.WithCancel(t.Context())
	cancel()
	err := verify.Matches(ended, matches, p)
	require.ErrorIs(t, err, context.Canceled)
	require.NotErrorIs(t, err, verify.ErrRejected)
}

func TestTreeProofWithConeTestsHoldsOnlyAsSaved(t *testing.T) {
	matches, p := readTree(t, "tree_cone_v1")
	require.Contains(t, p.Bytes["tree"], byte(8))
	require.NoError(t, verify.Matches(t.Context(), matches, p))
	p.Bound = p.Cost + 1e-9
	requireRejected(t, matches, p, "may cost less")
}

// The fixture has removals, colourings, surrogates, steps with no test, and cuts in three.
func TestTreeProofOfTheSecondVersionStillHolds(t *testing.T) {
	matches, p := readTree(t, "tree_v2")
	require.Equal(t, "optimal", p.Status)
	require.NotEmpty(t, p.Bytes["removed"])
	require.NoError(t, verify.Matches(t.Context(), matches, p))

	var file bytes.Buffer
	require.NoError(t, p.Write(&file))
	require.True(t, bytes.HasPrefix(file.Bytes(), []byte("certipose proof 2\n")), "an older release must say that it is too old")
	p.Bound = p.Cost + 1e-9
	requireRejected(t, matches, p, "may cost less")
}

// Every change is saved with a fresh checksum, so only the argument itself can give it away.
func TestTreeProofIsRejectedOnceChanged(t *testing.T) {
	matches, _ := savedTree(t)
	inlier := geometry.Inliers(matches, consensus.Best(t.Context(), matches, consensus.Pose).Pose)[0]
	for name, c := range map[string]struct {
		change func(p *proof.Proof)
		why    string
	}{
		"bound above the optimum": {func(p *proof.Proof) { p.Bound = p.Cost + 1e-9 }, "may cost less"},
		"bound above N":           {func(p *proof.Proof) { p.Bound, p.Status = 1e3, "unknown" }, "not between"},
		"gap above the tolerance": {func(p *proof.Proof) { p.Bound -= 0.1 }, "claims an optimum"},
		"lower cost":              {func(p *proof.Proof) { p.Cost = p.Bound }, "its motion costs"},
		"moved pose":              {func(p *proof.Proof) { p.Numbers["pose"][3] += 0.01 }, "its motion costs"},
		"stretched pose":          {func(p *proof.Proof) { p.Numbers["pose"][0] += 1e-9 }, "no motion"},
		"other scope":             {func(p *proof.Proof) { p.Scope = "rotation" }, "no motion"},
		"unfounded suboptimal":    {func(p *proof.Proof) { p.Status, p.Numbers["better"] = "suboptimal", p.Numbers["pose"] }, "does not beat"},
		"moved frame":             {func(p *proof.Proof) { p.Numbers["target_frame"][4] += 0.2 }, "may cost less"},
		"zero quaternion":         {func(p *proof.Proof) { clear(p.Numbers["source_frame"]) }, "no frame"},
		"short reach":             {func(p *proof.Proof) { p.Numbers["reach"][0] /= 8 }, "beyond its reach"},
		"no reach":                {func(p *proof.Proof) { delete(p.Numbers, "reach") }, "no section"},
		"bare roots":              {func(p *proof.Proof) { p.Bytes["tree"] = make([]byte, 4) }, "may cost less"},
		"short tree":              {func(p *proof.Proof) { p.Bytes["tree"] = p.Bytes["tree"][:len(p.Bytes["tree"])-1] }, "ends early"},
		"long tree":               {func(p *proof.Proof) { p.Bytes["tree"] = append(p.Bytes["tree"], 0) }, "goes on"},
		"unknown step":            {func(p *proof.Proof) { p.Bytes["tree"][0] = 17 }, "not allowed"},
		"bare roots by the cone":  {func(p *proof.Proof) { p.Bytes["tree"] = []byte{8, 8, 8, 8} }, "may cost less"},
		"removed inlier": {func(p *proof.Proof) {
			p.Bytes["removed"] = binary.AppendUvarint(p.Bytes["removed"], uint64(inlier))
		}, "may be an inlier"},
		"removed twice": {func(p *proof.Proof) { p.Bytes["removed"] = slices.Repeat(p.Bytes["removed"], 2) }, "malformed"},
	} {
		t.Run(name, func(t *testing.T) {
			_, p := savedTree(t)
			c.change(p)
			requireRejected(t, matches, p, c.why)
		})
	}
}

func TestTreeProofIsRejectedForOtherMatches(t *testing.T) {
	for _, change := range []func(*geometry.Match){
		func(m *geometry.Match) { m.Target.Y += 1e-12 },
		func(m *geometry.Match) { m.Bound *= 1.001 },
	} {
		matches, p := savedTree(t)
		change(&matches[3])
		requireRejected(t, matches, p, "other matches")
	}
}

// The checker must refuse a bound that is false, even by a hair and with the best tree there is.
func TestNoTreeProvesABoundAboveTheOptimum(t *testing.T) {
	for _, model := range allModels {
		for seed := range instanceCount(22, 220) {
			in := hardInstance(5000+seed, model, 12)
			p := in.solve(t.Context(), t, certify.Options{Method: certify.BranchAndBound}).Proof
			p.Status, p.Bound = "unknown", p.Cost*(1+1e-9)+1e-9
			requireRejected(t, in.matches, p, "")
		}
	}
}

// FuzzTreeProof looks for evidence that makes the checker crash, or accept a bound above the optimum.
func FuzzTreeProof(f *testing.F) {
	matches, p := readTree(f, "tree_v2")
	f.Add(p.Bytes["tree"], p.Bytes["removed"], p.Numbers["reach"][0], 0.0)
	f.Add([]byte{7, 1, 0, 1, 0, 0, 0, 0, 0}, []byte{0x80}, 4.0, 1.0)
	f.Add([]byte{9, 8, 12, 0, 8, 8, 8, 8}, []byte{}, 4.0, 0.0)
	f.Add([]byte{57, 16, 17, 16, 16, 24, 0, 1, 2}, []byte{}, 4.0, 0.0)
	f.Fuzz(func(t *testing.T, tree, removed []byte, reach, shift float64) {
		forged := *p
		forged.Status, forged.Bound = "unknown", p.Cost+1e-9
		forged.Bytes = map[string][]byte{"tree": tree, "removed": removed}
		forged.Numbers = map[string][]float64{
			"pose": p.Numbers["pose"], "source_frame": p.Numbers["source_frame"], "reach": {reach}, "tree_version": {2},
			"target_frame": slices.Clone(p.Numbers["target_frame"]),
		}
		forged.Numbers["target_frame"][4] += shift
		require.ErrorIs(t, verify.Matches(t.Context(), matches, &forged), verify.ErrRejected)
	})
}

// The fixture's matches are drawn again, as they are too many to keep.
func TestTreeProofWithAScreenStillHolds(t *testing.T) {
	matches := screenedMatches()
	file, err := os.ReadFile("testdata/tree_screen_v2.proof")
	require.NoError(t, err)
	saved, err := proof.Read(bytes.NewReader(file), "tree_screen_v2")
	require.NoError(t, err)
	require.NoError(t, verify.Matches(t.Context(), matches, saved))

	in := instance{model: consensus.Pose, matches: matches}
	result := in.solve(t.Context(), t, certify.Options{})
	require.True(t, result.Proof.Has(proof.PartsSection))
	require.Equal(t, certify.Optimal, result.Certificate.Status)
	require.InDelta(t, saved.Cost, result.Cost, 1e-9)
}

// screenedMatches have whole coordinates from a fixed generator, so that they are the same on every machine and in every release.
func screenedMatches() []geometry.Match {
	state := uint64(1)
	draw := func(size uint64) r3.Vector {
		var x [3]float64
		for k := range x {
			state = state*6364136223846793005 + 1442695040888963407
			x[k] = float64(state >> 33 % size)
		}
		return r3.Vector{X: x[0], Y: x[1], Z: x[2]}
	}
	matches := make([]geometry.Match, 4200)
	for i := range matches {
		matches[i] = geometry.Match{Source: draw(1000), Target: draw(1000), Bound: 6}
		if p := matches[i].Source; i%61 == 0 {
			matches[i].Target = r3.Vector{X: p.Y, Y: p.Z, Z: p.X}.Add(draw(4))
		}
	}
	return matches
}
