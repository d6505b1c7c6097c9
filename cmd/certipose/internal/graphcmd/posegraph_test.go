package graphcmd_test

import (
	"bytes"
	"image/png"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/clitest"
	"github.com/certipose/certipose/posegraph"
	"github.com/certipose/certipose/result"
)

// twice measures a step as 1 and as 1.2 with the information 50, so the best is 1.1 and costs 2 * 50 * 0.1^2.
const twice = `# ids need not start at zero

VERTEX_SE2 7 0 0 0
VERTEX_SE2 9 10 20 0
FIX 9
EDGE_SE2 7 9 1 0 0 50 0 0 50 0 100
EDGE_SE2 7 9 1.2 0 0 50 0 0 50 0 100
`

func inScratch(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("twice.g2o", []byte(twice), 0o600))
}

func run(t *testing.T, status int, line string) clitest.Outcome {
	t.Helper()
	outcome := clitest.Run(t, strings.Fields(line)...)
	require.Equal(t, status, outcome.Status, outcome.Stderr)
	return outcome
}

func solve(t *testing.T, status int, flags string) result.PoseGraph {
	t.Helper()
	return clitest.RunJSON[result.PoseGraph](t, status, strings.Fields("posegraph "+flags)...)
}

func content(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(data)
}

func TestAGraphIsSolvedInTheFrameOfItsFixedVertex(t *testing.T) {
	inScratch(t)
	r := solve(t, app.ExitGood, "twice.g2o -o out.g2o --tum tum.txt --kitti kitti.txt")
	require.InDelta(t, 1, r.Cost, 1e-12)
	require.Equal(t, certify.ScopePoseGraph, r.Certificate.Scope)
	require.True(t, r.CrossCheck.Low <= 1 && r.CrossCheck.High >= 1 && r.CrossCheck.High-r.CrossCheck.Low < 1e-5)
	require.Nil(t, r.Outliers)
	require.Equal(t, int64(7), r.Poses[0].ID)
	require.InDelta(t, 8.9, r.Poses[0].Pose().Translation.X, 1e-12)
	require.Equal(t, posegraph.PlanarPose(10, 20, 0), r.Poses[1].Pose())
	require.True(t, strings.HasSuffix(content(t, "out.g2o"), twice[strings.Index(twice, "VERTEX_SE2 9"):]))
	require.True(t, strings.HasSuffix(content(t, "tum.txt"), "\n9 10 20 0 0 0 0 1\n"))
	require.True(t, strings.HasSuffix(content(t, "kitti.txt"), "\n1 0 0 10 0 1 0 20 0 0 1 0\n"))
	require.Contains(t, run(t, app.ExitGood, "posegraph twice.g2o --method none -o out.tum").Stdout, "none was sought")
	require.Equal(t, content(t, "tum.txt"), content(t, "out.tum"))
}

func TestAnEstimateIsJudgedAndItsProofChecked(t *testing.T) {
	inScratch(t)
	r := solve(t, app.ExitUntrusted, "twice.g2o --estimate twice.g2o -o better.g2o --certificate beaten.proof --plot beaten.svg")
	require.Equal(t, certify.Suboptimal, r.Certificate.Status)
	require.InDelta(t, 50*(9*9+8.8*8.8+2*20*20), r.Cost, 1e-9)
	require.InDelta(t, 1, r.Better.Cost, 1e-12)
	require.InDelta(t, math.Hypot(8.9, 20), r.Better.Shift, 1e-12)
	require.Contains(t, content(t, "beaten.svg"), ">estimate<")
	require.Contains(t, run(t, app.ExitUntrusted, "verify twice.g2o beaten.proof").Stdout, "suboptimal")
	require.Equal(t, app.ExitUntrusted, clitest.RunWithInput(t, twice, "posegraph", "-", "--estimate", "-").Status)

	solve(t, app.ExitGood, "twice.g2o --estimate better.g2o --certificate best.proof")
	run(t, app.ExitGood, "verify better.g2o best.proof")
	forged := clitest.ChangedProof(t, "beaten.proof", func(p *proof.Proof) { p.Status, p.Bound = proof.StatusOptimal, p.Cost })
	clitest.Run(t, "verify", "twice.g2o", forged).RequireRefusal(t, app.ExitFailure, "rejected")
}

func TestFalseLoopsAreNamedAndLeftOut(t *testing.T) {
	inScratch(t)
	run(t, app.ExitGood, "generate posegraph --size 40 --false-loops 3 -o graph.g2o")
	r := solve(t, app.ExitGood, "graph.g2o --robust -o kept.g2o --certificate kept.proof --plot map.png")
	require.Equal(t, []int{69, 70, 71}, r.Outliers)
	require.Contains(t, r.Certificate.Assumption, "not certified")
	_, err := png.Decode(strings.NewReader(content(t, "map.png")))
	require.NoError(t, err)
	require.Contains(t, run(t, app.ExitGood, "verify graph.g2o kept.proof").Stdout, "not certified")
	require.Contains(t, run(t, app.ExitGood, "posegraph graph.g2o --robust --distrust-odometry").Stdout, "edge 69 on line 110, from")
	kept := solve(t, app.ExitGood, "kept.g2o --robust --estimate kept.g2o")
	require.InEpsilon(t, r.Cost, kept.Cost, 1e-12)
	require.Equal(t, []int{}, kept.Outliers)

	require.Contains(t, run(t, app.ExitGood, "posegraph graph.g2o --robust --noise-bound 2 --certificate strict.proof").Stderr, "close call")
	run(t, app.ExitUntrusted, "verify graph.g2o strict.proof")
	run(t, app.ExitGood, "verify graph.g2o strict.proof --noise-bound 2")
}

func TestMistakesGetAClearMessage(t *testing.T) {
	inScratch(t)
	for flags, why := range map[string]string{
		"--method bnb": "no --method bnb", "--noise-bound 3": "only with --robust", "--robust --noise-bound 0": "--noise-bound",
		"-o poses.txt": "--tum", "--plot map.gif": ".png", "--estimate twice.g2o --method none": "does not give", "--tum twice.g2o": "twice.g2o",
	} {
		clitest.Run(t, strings.Fields("posegraph twice.g2o "+flags)...).RequireRefusal(t, app.ExitUsage, why)
	}
	for line, why := range map[string]string{
		"EDGE_SE2 1 2 1 0 0 1 0 0 1 0 1":  "in 2 pieces",
		"EDGE_SE2 7 9 1 0 0 -1 0 0 1 0 1": "line 8: the translation's block of the information matrix",
		"EDGE_SE2_XY 7 12 1 0 1 0 1":      `line 8: the record "EDGE_SE2_XY" is not known`,
	} {
		clitest.Run(t, "posegraph", clitest.TempFile(t, "bad.g2o", twice+line)).RequireRefusal(t, app.ExitFailure, "bad.g2o", why)
	}
	short := clitest.TempFile(t, "short.g2o", "VERTEX_SE2 7 0 0 0")
	clitest.Run(t, "posegraph", "twice.g2o", "--estimate", short).RequireRefusal(t, app.ExitFailure, "short.g2o", "the id 9")
}

func TestTheFirstSavedFilesStillOpen(t *testing.T) {
	t.Chdir("../../../../testdata/posegraph-v1")
	for name, graph := range map[string]string{"optimal": "space.g2o", "beaten": "space.g2o", "robust": "plane.g2o"} {
		text := content(t, name+".json")
		saved, err := result.Read[result.PoseGraph](strings.NewReader(text), name)
		require.NoError(t, err)
		var written bytes.Buffer
		require.NoError(t, result.Write(&written, saved))
		require.JSONEq(t, text, written.String())

		status := app.ExitGood
		if !app.Trusted(saved.Certificate) {
			status = app.ExitUntrusted
		}
		checked := clitest.RunJSON[result.Verification](t, status, "verify", graph, name+".proof").Certificate
		require.Equal(t, saved.Certificate.Status, checked.Status)
		require.Equal(t, saved.Certificate.Cost, checked.Cost)
		require.Equal(t, saved.Certificate.LowerBound, checked.LowerBound)
	}
}
