package registercmd_test

import (
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/clitest"
	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/internal/atomicfile"
	"github.com/certipose/certipose/internal/realdata"
)

// registerOutput has the keys that scripts rely on.
type registerOutput struct {
	Model, Verdict, Folder string
	Warnings               []string
	Transform              [4][4]float64
	Scale, Voxel           float64
	NoiseBound             float64 `json:"noise_bound"`
	DegreesOff             float64 `json:"rotation_error_degrees"`
	Unrefined              struct{ Transform [4][4]float64 }
	Refinement             *struct{ Fitness, RMSE float64 }
	Source                 struct {
		AtOrigin int `json:"at_origin"`
	}
	Certificate *struct {
		Status, Scope, Assumption string
		Transform                 [4][4]float64
	}
	Timings map[string]float64
}

func writeRoomScans(t *testing.T, options synthetic.RoomOptions) (room synthetic.ScanPair, source, target string) {
	t.Helper()
	room, err := synthetic.RoomScans(options)
	require.NoError(t, err)
	source, target = filepath.Join(t.TempDir(), "a.pcd"), filepath.Join(t.TempDir(), "b.ply")
	require.NoError(t, datasets.WriteCloudFile(source, room.Source))
	require.NoError(t, datasets.WriteCloudFile(target, room.Target))
	return room, source, target
}

func TestDemoIsCertifiedAndItsProofVerifies(t *testing.T) {
	got := clitest.RunJSON[registerOutput](t, app.ExitGood, "demo", filepath.Join(t.TempDir(), "new"), "--time-limit", "5m")
	require.Equal(t, "reliable", got.Verdict)
	require.Less(t, got.DegreesOff, 0.1)
	require.Equal(t, []string{"optimal", "pose"}, []string{got.Certificate.Status, got.Certificate.Scope})
	require.Equal(t, got.Unrefined.Transform, got.Certificate.Transform)
	require.NotEqual(t, got.Transform, got.Certificate.Transform)
	require.FileExists(t, filepath.Join(got.Folder, "demo-report.html"))

	if !realdata.IsLong() { // The other tests verify smaller proofs.
		return
	}
	checked := clitest.Run(t, "verify", filepath.Join(got.Folder, "demo-matches.csv"), filepath.Join(got.Folder, "demo-pose.proof"))
	require.Equal(t, app.ExitGood, checked.Status, checked.Stderr)
}

func TestRegisterWritesTheAlignedScan(t *testing.T) {
	room, source, target := writeRoomScans(t, synthetic.RoomOptions{Points: 20000})
	piled := room.Source
	piled.Points, piled.Colors = append(piled.Points, make([]r3.Vector, 500)...), append(piled.Colors, make([][3]uint8, 500)...)
	require.NoError(t, datasets.WriteCloudFile(source, piled))
	aligned := filepath.Join(t.TempDir(), "aligned.ply")

	got := clitest.RunJSON[registerOutput](t, app.ExitGood, "register", source, target, "--method", "none", "-o", aligned)
	require.Equal(t, "rigid", got.Model)
	require.Nil(t, got.Certificate)
	require.Equal(t, 500, got.Source.AtOrigin)
	require.Positive(t, got.Voxel)
	require.Equal(t, got.Voxel, got.NoiseBound)
	require.Greater(t, got.Refinement.Fitness, 0.5)
	require.Contains(t, got.Timings, "read")
	written, err := datasets.ReadCloudFile(aligned, datasets.CloudOptions{})
	require.NoError(t, err)
	require.Equal(t, room.Source.Colors, written.Cloud.Colors)
	require.Less(t, written.Cloud.Points[19999].Distance(room.Truth.Apply(room.Source.Points[19999])), 0.02)

	content, err := os.ReadFile(source)
	require.NoError(t, err)
	piped := clitest.RunWithInput(t, string(content), "register", "-", target, "--voxel", "0.2", "--time-limit", "1ms")
	require.Equal(t, app.ExitGood, piped.Status, "an open gap does not make a pose unreliable: %s", piped.Stderr)
	require.Contains(t, piped.Stderr, "pile at the origin: 500")
	for _, part := range []string{"reliable", "0.2, as given", "noise bound  0.2, one voxel", "unknown", "fitness"} {
		require.Contains(t, piped.Stdout, part)
	}
}

func TestRegisterFlatScans(t *testing.T) {
	_, source, target := writeRoomScans(t, synthetic.RoomOptions{Flat: true})
	got := clitest.RunJSON[registerOutput](t, app.ExitGood, "register", source, target, "--method", "none")
	require.Equal(t, "yaw", got.Model, "flat scans are noticed without --yaw-only")

	proof := filepath.Join(t.TempDir(), "pose.proof")
	got = clitest.RunJSON[registerOutput](t, app.ExitGood, "register", source, target, "--yaw-only", "--certificate", proof)
	require.Equal(t, []string{"yaw", "yaw_pose", "optimal"}, []string{got.Model, got.Certificate.Scope, got.Certificate.Status})
	require.Equal(t, app.ExitGood, clitest.Run(t, "verify", proof+".matches.csv", proof).Status)

	report := filepath.Join(t.TempDir(), "report.html")
	got = clitest.RunJSON[registerOutput](t, app.ExitUntrusted, "register", source, target, "--voxel", "100", "--report", report)
	require.Nil(t, got.Refinement)
	require.FileExists(t, report)
}

func TestRegisterMatchesWithAScale(t *testing.T) {
	set, err := synthetic.PoseMatches(synthetic.MatchOptions{Count: 60, Outliers: 0.5})
	require.NoError(t, err)
	for i := range set.Matches {
		set.Matches[i].Source = set.Matches[i].Source.Mul(0.25)
	}
	in := func(name string) string { return filepath.Join(t.TempDir(), name) }
	matches, proof, scaled := in("matches.csv"), in("pose.proof"), in("scaled.csv")
	require.NoError(t, atomicfile.Write(matches, func(w io.Writer) error { return datasets.WriteMatches(w, set.Matches) }))

	got := clitest.RunJSON[registerOutput](t, app.ExitGood, "register", "--matches", matches, "--scale",
		"--certificate", proof, "--save-matches", scaled, "--report", in("report.html"))
	require.Equal(t, "similarity", got.Model)
	require.InEpsilon(t, 4, got.Scale, 0.01)
	require.InDelta(t, 4*set.Truth.Rotation[0][1], got.Transform[0][1], 0.05)
	require.Contains(t, got.Certificate.Assumption, "nothing is proved of other scales")
	require.Equal(t, app.ExitGood, clitest.Run(t, "verify", scaled, proof).Status)
	require.NotEqual(t, app.ExitGood, clitest.Run(t, "verify", matches, proof).Status)
}

func TestRegisterPrintsThePoseWhenTheDiskIsFull(t *testing.T) {
	if _, err := os.Stat("/dev/full"); err != nil {
		t.Skip("there is no /dev/full")
	}
	_, source, target := writeRoomScans(t, synthetic.RoomOptions{Flat: true})
	got := clitest.RunJSON[registerOutput](t, app.ExitFailure, "register", source, target, "--yaw-only", "--method", "none", "--report", "/dev/full")
	require.Equal(t, "reliable", got.Verdict)
}

func TestRegisterRefusals(t *testing.T) {
	tiny := clitest.TempFile(t, "tiny.xyz", "1 0 0\n0 1 0\n0 0 1\n1 1 1\n")
	clitest.Run(t, "register").RequireRefusal(t, app.ExitUsage, "SOURCE", "--matches")
	clitest.Run(t, "register", tiny).RequireRefusal(t, app.ExitUsage, "TARGET")
	clitest.Run(t, "register", tiny, tiny, "--matches", tiny).RequireRefusal(t, app.ExitUsage, "not both")
	clitest.Run(t, "register", "--matches", tiny, "-o", "a.ply").RequireRefusal(t, app.ExitUsage, "--output")
	clitest.Run(t, "register", tiny, tiny, "--voxel", "0").RequireRefusal(t, app.ExitUsage, "--voxel is 0")
	clitest.Run(t, "register", tiny, tiny, "--noise-bound", "NaN").RequireRefusal(t, app.ExitUsage, "--noise-bound is NaN")
	clitest.Run(t, "register", tiny, tiny, "--yaw-only", "--method", "sdp").RequireRefusal(t, app.ExitUsage, "--yaw-only")
	clitest.RunWithInput(t, "1 2 3\n4 5 6\n7 8 9\n1 1 1\n", "register", "-", "-").RequireRefusal(t, app.ExitUsage, "standard input")
	clitest.Run(t, "register", tiny, "missing.ply").RequireRefusal(t, app.ExitFailure, "missing.ply")
	clitest.Run(t, "register", tiny, tiny).RequireRefusal(t, app.ExitFailure, "tiny.xyz", "source scan", "it has 4")
	clitest.Run(t, "register", tiny, tiny, "-o", "aligned.e57").RequireRefusal(t, app.ExitFailure, "aligned.e57")
}
