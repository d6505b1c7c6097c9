package mapcmd_test

import (
	"bytes"
	"context"
	"encoding/csv"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/cli"
	"github.com/certipose/certipose/cmd/certipose/internal/clitest"
	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register"
	"github.com/certipose/certipose/result"
)

// inTown goes to a new folder that has four scans in town/, each of its own colour, and returns their true poses.
func inTown(t *testing.T) (truth []geometry.Pose, points int) {
	t.Helper()
	t.Chdir(t.TempDir())
	require.NoError(t, os.Mkdir("town", 0o700))
	tour, err := synthetic.NewTour(4, 1)
	require.NoError(t, err)
	for i, pose := range tour.Poses {
		var cloud geometry.Cloud
		cloud.Points, err = tour.Town.Scene.Scan(pose, synthetic.Lidar{Rays: 8000, Range: 40, Lowest: -20, Highest: 12, Seed: uint64(i)})
		require.NoError(t, err)
		for range cloud.Points {
			cloud.Colors = append(cloud.Colors, [3]uint8{uint8(i)})
		}
		require.NoError(t, datasets.WriteCloudFile(fmt.Sprintf("town/%d.ply", i), cloud))
		truth, points = append(truth, tour.Poses[0].Inverse().Mul(pose)), points+len(cloud.Points)
	}
	return truth, points
}

// arguments adds a voxel size that keeps the tests quick.
func arguments(flags string) []string { return strings.Fields("map town --voxel 0.8 " + flags) }

func build(t *testing.T, status int, flags string) result.Map {
	t.Helper()
	return clitest.RunJSON[result.Map](t, status, arguments(flags)...)
}

func content(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(data)
}

func TestAFolderBecomesAMapWithAllItsFiles(t *testing.T) {
	truth, points := inTown(t)
	m := build(t, app.ExitGood, "-o map.ply --poses poses.csv --graph graph.g2o --certificate graph.proof --report map.html")
	require.Len(t, m.Scans, len(truth))
	require.Equal(t, certify.ScopePoseGraph, m.Certificate.Scope)
	rows, err := csv.NewReader(strings.NewReader(content(t, "poses.csv"))).ReadAll()
	require.NoError(t, err)
	for i, scan := range m.Scans {
		require.Less(t, scan.Pose().Translation.Distance(truth[i].Translation), 0.1)
		require.Less(t, scan.Pose().Rotation.AngleTo(truth[i].Rotation).Degrees(), 0.3)
		require.Equal(t, []string{scan.File, fmt.Sprint(scan.Transform[0][3])}, []string{rows[i][0], rows[i][4]})
	}

	merged, err := datasets.ReadCloudFile("map.ply", datasets.CloudOptions{})
	require.NoError(t, err)
	last, err := datasets.ReadCloudFile("town/3.ply", datasets.CloudOptions{})
	require.NoError(t, err)
	require.Len(t, merged.Cloud.Points, points)
	start := points - len(last.Cloud.Points)
	require.Less(t, merged.Cloud.Points[start].Distance(truth[3].Apply(last.Cloud.Points[0])), 0.2)
	require.Equal(t, last.Cloud.Colors, merged.Cloud.Colors[start:])

	checked := clitest.RunJSON[result.Verification](t, app.ExitGood, "verify", "graph.g2o", "graph.proof")
	require.InEpsilon(t, m.Cost, *checked.Certificate.Cost, 1e-6)
	require.Contains(t, content(t, "map.html"), "Map of 4 scans")
	require.NoFileExists(t, ".map.ply.pairs.jsonl")
}

func TestNamesStayTextAndAnUnreadableScanIsLeftOut(t *testing.T) {
	inTown(t)
	require.NoError(t, os.Rename("town/0.ply", "=<b>.ply"))
	require.NoError(t, os.WriteFile("town/cut.ply", []byte(content(t, "town/1.ply")[:1000]), 0o600))
	m := build(t, app.ExitGood, "=<b>.ply --poses poses.csv --report map.html")
	require.Len(t, m.Scans, 4)
	require.Len(t, m.LeftOut, 1)
	require.Contains(t, m.LeftOut[0].Reason, "cut.ply")
	require.Contains(t, content(t, "poses.csv"), "\n./=<b>.ply,")
	require.NotContains(t, content(t, "map.html"), "<b>.ply")
}

func TestBatchDoesThePairs(t *testing.T) {
	inTown(t)
	alone := build(t, app.ExitGood, "")
	plan := clitest.RunJSON[result.MapPlan](t, app.ExitGood, arguments("--write-jobs jobs.jsonl")...)
	require.Equal(t, plan.Jobs, strings.Count(content(t, "jobs.jsonl"), "\n"))
	for _, shard := range []string{"1", "2"} {
		ran := clitest.Run(t, "batch", "jobs.jsonl", "--shard", shard+"/2", "-o", "results."+shard+".jsonl")
		require.Contains(t, []int{app.ExitGood, app.ExitUntrusted}, ran.Status, ran.Stderr)
	}
	shared := build(t, app.ExitGood, "--pair-results results.*.jsonl")
	require.Equal(t, result.MapPairs{Recalled: alone.Pairs.Registered}, shared.Pairs)
	for i, scan := range shared.Scans {
		require.Less(t, scan.Pose().Translation.Distance(alone.Scans[i].Pose().Translation), 1e-6)
	}
}

func TestAKilledRunResumes(t *testing.T) {
	inTown(t)
	whole := build(t, app.ExitGood, "--resume whole.jsonl")
	first, rest, _ := strings.Cut(content(t, "whole.jsonl"), "\n")
	require.NoError(t, os.WriteFile(".map.ply.pairs.jsonl", []byte(first+"\n"+rest[:100]), 0o600))
	resumed := build(t, app.ExitGood, "-o map.ply")
	require.Equal(t, result.MapPairs{Registered: whole.Pairs.Registered - 1, Recalled: 1}, resumed.Pairs)
	require.NoFileExists(t, ".map.ply.pairs.jsonl")
}

func TestAMapThatIsCutShortIsNotReliable(t *testing.T) {
	inTown(t)
	for _, flag := range []string{"--time-limit", "--deadline"} {
		m := build(t, app.ExitUntrusted, flag+" 1ns -o map.ply")
		require.Equal(t, register.Unreliable, m.Verdict)
		require.Equal(t, certify.StopTimeLimit, m.Stop)
		require.Len(t, m.LeftOut, 4)
	}
	ctx, interrupt := context.WithCancel(t.Context())
	interrupt()
	require.Equal(t, app.ExitFailure, cli.Run(ctx, arguments("-o map.ply"), nil, io.Discard, io.Discard))
	require.NoFileExists(t, "map.ply")
}

func TestMistakesAreRefused(t *testing.T) {
	inTown(t)
	clitest.Run(t, "map", "town/0.ply").RequireRefusal(t, app.ExitUsage, "at least two scans")
	clitest.Run(t, "map", "absent").RequireRefusal(t, app.ExitFailure, "absent")
	clitest.Run(t, "map", "town/0.ply", clitest.TempFile(t, "bad.ply", "ply\n")).RequireRefusal(t, app.ExitFailure, "bad.ply")
	for flags, why := range map[string]string{
		"-o town/1.ply": "town/1.ply", "--certificate a.proof": "needs --graph", "--thin 1": "needs --output",
		"--method bnb": "does not cover", "--write-jobs jobs.jsonl -o map.ply": "builds no map",
	} {
		clitest.Run(t, arguments(flags)...).RequireRefusal(t, app.ExitUsage, why)
	}
}

func TestTheFirstSavedFilesStillOpen(t *testing.T) {
	t.Chdir(filepath.FromSlash("../../../../testdata/map-v1"))
	text := content(t, "map.json")
	saved, err := result.Read[result.Map](strings.NewReader(text), "map.json")
	require.NoError(t, err)
	var written bytes.Buffer
	require.NoError(t, result.Write(&written, saved))
	require.JSONEq(t, text, written.String())

	plan, err := result.Read[result.MapPlan](strings.NewReader(content(t, "plan.json")), "plan.json")
	require.NoError(t, err)
	require.Equal(t, "jobs.jsonl", plan.File)
	require.Positive(t, plan.Jobs)

	checked := clitest.RunJSON[result.Verification](t, app.ExitGood, "verify", "graph.g2o", "graph.proof")
	require.InEpsilon(t, saved.Cost, *checked.Certificate.Cost, 1e-6)
}
