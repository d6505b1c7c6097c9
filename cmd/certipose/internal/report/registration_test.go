package report

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/realdata"
	"github.com/certipose/certipose/register"
)

func roomRegistration(t *testing.T) Registration {
	t.Helper()
	room, err := synthetic.RoomScans(synthetic.RoomOptions{Points: 15000})
	require.NoError(t, err)
	result, err := register.Scans(t.Context(), room.Source.Points, room.Target.Points, register.Options{Method: certify.None, KeepSurfaces: true})
	require.NoError(t, err)
	return Registration{Title: `<script>alert("scan")</script>.ply`, Source: room.Source.Points, Target: room.Target.Points, Result: &result}
}

func TestRegistrationSceneAndHistogram(t *testing.T) {
	r := roomRegistration(t)
	s := r.scene()
	require.Len(t, s.Inliers, 24*len(r.Result.Inliers))
	require.Len(t, s.Outliers, 24*(len(r.Result.Matches)-len(r.Result.Inliers)))

	var first [3]float32
	_, err := binary.Decode(s.Source, binary.LittleEndian, &first)
	require.NoError(t, err)
	undo := func(row [4]float64) float64 {
		return row[0]*float64(first[0]) + row[1]*float64(first[1]) + row[2]*float64(first[2]) + row[3]
	}
	before := r3.Vector{X: undo(s.Undo[0]), Y: undo(s.Undo[1]), Z: undo(s.Undo[2])}
	require.Less(t, before.Distance(viewOf(r.Target).place(r.Source[0])), 4*math.Pow(2, -23))

	h := residualHistogram(r.Result)
	counts := map[bool]int{false: h.Beyond}
	for _, bar := range h.Bars {
		counts[bar.Inlier] += bar.Count
	}
	require.Equal(t, map[bool]int{true: len(r.Result.Inliers), false: len(r.Result.Matches) - len(r.Result.Inliers)}, counts)
}

// viewerProbe acts as a user would, and prints what each step left on the canvases.
const viewerProbe = `<script>
const look = (id) => {
  const canvas = document.getElementById(id), data = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
  let orange = 0, blue = 0, hash = 0;
  for (let i = 0; i < data.length; i += 4) {
    if (data[i + 3]) { data[i] > data[i + 2] ? orange++ : blue++; }
    hash = (hash * 31 + data[i]) | 0;
  }
  return {orange, blue, hash};
};
const seen = {before: look("before"), after: look("after"), matches: look("matches")};
document.getElementById("outliers").click();
seen.inliers = look("matches");
const canvas = document.getElementById("before");
canvas.dispatchEvent(new PointerEvent("pointerdown", {clientX: 100, clientY: 100}));
window.dispatchEvent(new PointerEvent("pointermove", {clientX: 200, clientY: 120}));
window.dispatchEvent(new PointerEvent("pointerup"));
seen.turned = look("after");
canvas.dispatchEvent(new MouseEvent("dblclick"));
seen.reset = look("after");
document.body.append("SEEN" + JSON.stringify(seen) + "END");
</script></body>`

func TestTheRunnerUpAndTheChecksAreShown(t *testing.T) {
	r := roomRegistration(t)
	rival := geometry.Similarity{Scale: 1, Pose: geometry.Pose{Rotation: geometry.RotationFromVector(r3.Vector{X: 1}), Translation: r3.Vector{Y: 2}}}
	r.Result.Evidence.Rival = &rival
	r.Result.Checks = append(r.Result.Checks, register.Check{Finding: "a <b> doubt"})
	s, view := r.scene(), viewOf(r.Target)
	from := view.place(r.Result.TargetFromSource.Apply(r.Source[0]))
	onward := func(row [4]float64) float64 { return row[0]*from.X + row[1]*from.Y + row[2]*from.Z + row[3] }
	require.Less(t, view.place(rival.Apply(r.Source[0])).Distance(r3.Vector{X: onward(s.Rival[0]), Y: onward(s.Rival[1]), Z: onward(s.Rival[2])}), 1e-9)
	require.Len(t, s.Surfaces[0], 12*len(r.Result.Surfaces.Agreeing))

	var page strings.Builder
	require.NoError(t, r.Write(&page))
	require.Contains(t, page.String(), "fail</span></th><td>a &lt;b&gt; doubt")
	require.Equal(t, len(r.Result.Checks)-1, strings.Count(page.String(), ">pass<"))
}

func TestRegistrationPageInChromium(t *testing.T) {
	var page strings.Builder
	require.NoError(t, roomRegistration(t).Write(&page))
	require.NotContains(t, page.String(), "<script>alert")
	require.NotContains(t, page.String(), "://")

	chromium := realdata.Program(t, "chromium")
	path := filepath.Join(t.TempDir(), "report.html")
	require.NoError(t, os.WriteFile(path, []byte(strings.Replace(page.String(), "</body>", viewerProbe, 1)), 0o600))
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--user-data-dir=" + t.TempDir(), "--dump-dom",
	}
	if os.Geteuid() == 0 { // Chromium does not start as root otherwise.
		args = append(args, "--no-sandbox")
	}
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	dom, err := exec.CommandContext(ctx, chromium, append(args, "file://"+path)...).Output()
	require.NoError(t, err)

	printed := regexp.MustCompile(`SEEN(\{.*\})END`).FindSubmatch(dom)
	require.NotNil(t, printed, "the page's script did not finish")
	var seen map[string]struct{ Orange, Blue, Hash int }
	require.NoError(t, json.Unmarshal(printed[1], &seen))
	for step, view := range seen {
		require.Greater(t, min(view.Orange, view.Blue), 5000, step)
	}
	require.NotEqual(t, seen["before"], seen["after"])
	require.NotEqual(t, seen["matches"], seen["inliers"])
	require.NotEqual(t, seen["after"], seen["turned"])
	require.Equal(t, seen["after"], seen["reset"])
}
