package registercmd_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/clitest"
	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/register"
	"github.com/certipose/certipose/result"
)

func TestAGuessWithLimitsAndSensors(t *testing.T) {
	room, source, target := writeRoomScans(t, synthetic.RoomOptions{Points: 10000})
	matrix, err := json.Marshal(room.Truth.Matrix())
	require.NoError(t, err)
	args := []string{
		"register", source, target, "--method", "none", "--guess", clitest.TempFile(t, "guess.json", string(matrix)),
		"--guess-within", "5,0.3", "--source-sensor", "0,0,0.01", "--target-sensor", "none",
	}
	got := clitest.RunJSON[result.Registration](t, app.ExitGood, args...)
	require.Equal(t, register.ByGuess, got.FoundBy)
	require.Less(t, got.Pose().Translation.Distance(room.Truth.Translation), 0.02)
	require.Equal(t, result.Sensor{From: register.SensorGiven, Place: &[3]float64{0, 0, 0.01}}, *got.Source.Sensor)
	require.Equal(t, result.Sensor{From: register.SensorNone}, *got.Target.Sensor)

	text := clitest.Run(t, args...).Stdout
	for _, part := range []string{"at 0, 0, 0.01, as given", "no space counts as empty", "nothing is proved; the verdict is evidence"} {
		require.Contains(t, text, part)
	}

	late := clitest.RunJSON[result.Registration](t, app.ExitUntrusted, append(args, "--deadline", "1ns")...)
	require.Equal(t, certify.StopTimeLimit, late.Stop)
	require.Less(t, late.Pose().Translation.Distance(room.Truth.Translation), 1e-9, "the guess is the best answer so far")
}

func TestBadGuessesAndSensorsAreRefused(t *testing.T) {
	for message, flags := range map[string][]string{
		"needs --guess":               {"--guess-within", "5,1"},
		"both above zero":             {"--guess", "g.txt", "--guess-within", "5"},
		"cannot be used with --scale": {"--guess", "g.txt", "--scale"},
		"three numbers":               {"--source-sensor", "1,2,NaN"},
	} {
		clitest.Run(t, append([]string{"register", "a.ply", "b.ply"}, flags...)...).RequireRefusal(t, app.ExitUsage, message)
	}
}

func TestBatchKeepsATargetUntilItChanges(t *testing.T) {
	room, source, target := writeRoomScans(t, synthetic.RoomOptions{Points: 10000})
	room.Target.Points = append(room.Target.Points, make([]r3.Vector, 5)...) // Each reading warns of this pile.
	room.Target.Colors = nil
	require.NoError(t, datasets.WriteCloudFile(target, room.Target))
	job := func(source, target, more string) string {
		return fmt.Sprintf(`{"command": "register", "source": %q, "target": %q, "method": "none"%s}`+"\n", source, target, more)
	}
	// The third job moves the target onto the source, in place.
	jobs := strings.Repeat(job(source, target, ""), 2) + job(target, source, fmt.Sprintf(`, "output": %q`, target)) + job(source, target, "")
	alone := clitest.RunJSON[result.Registration](t, app.ExitGood, "register", source, target, "--method", "none")

	got := clitest.RunWithInput(t, jobs, "batch", "-")
	require.Equal(t, app.ExitGood, got.Status, got.Stderr)
	require.Contains(t, got.Stderr, "line 1: warning")
	require.NotContains(t, got.Stderr, "line 2: warning")
	var results []result.Registration
	for line := range bytes.Lines([]byte(got.Stdout)) {
		results = append(results, result.Registration{})
		require.NoError(t, json.Unmarshal(line, &results[len(results)-1]))
	}
	require.Equal(t, alone.Transform, results[0].Transform)
	require.Equal(t, alone.Transform, results[1].Transform)
	require.Less(t, results[3].Pose().Translation.Norm(), 0.02)

}
