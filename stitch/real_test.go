package stitch_test

import (
	"encoding/json"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/golang/geo/r2"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/photo"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/realdata"
	"github.com/certipose/certipose/stitch"
)

type reference struct {
	PrincipalPoint [2]float64 `json:"principal_point"`
	Cameras        []struct {
		Rotation geometry.Rotation `json:"rotation_from_image1"`
	} `json:"cameras"`
}

func readReference(t *testing.T, folder string) (r reference) {
	t.Helper()
	data, err := os.ReadFile(realdata.Path(t, folder+"/reference.json"))
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(data, &r))
	return r
}

func TestRealMatchesReachTheKnownOptima(t *testing.T) {
	rows := 0
	for _, row := range realdata.Expected(t, "optima.csv") {
		if row["model"] != "pixels" {
			continue
		}
		rows++
		file, err := os.Open(realdata.Path(t, row["file"]))
		require.NoError(t, err)
		matches, err := datasets.ReadPixelMatches(file, row["file"], table.Options{})
		require.NoError(t, err)
		require.NoError(t, file.Close())
		centre := readReference(t, filepath.Dir(row["file"])).PrincipalPoint
		view := stitch.View{Camera: geometry.Camera{Focal: row.Float(t, "focal_px"), PrincipalPoint: r2.Point{X: centre[0], Y: centre[1]}}}
		a, err := stitch.AlignMatches(t.Context(), []stitch.View{view, view}, []stitch.Link{{Second: 1, Matches: matches}},
			stitch.Options{NoiseBound: row.Float(t, "noise_bound")})
		require.NoError(t, err)
		require.Equal(t, stitch.Reliable, a.Verdict)
		require.InDelta(t, row.Float(t, "optimal_cost"), a.Pairs[0].Cost, 1e-7)
		requireCertified(t, a)
	}
	require.Equal(t, 3, rows)
}

func TestRealFullTurnCloses(t *testing.T) {
	photos := realPhotos(t, "lunch-room")
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(photos), func(i, k int) { photos[i], photos[k] = photos[k], photos[i] })
	a := align(t, photos, stitch.Options{})
	require.Equal(t, stitch.Reliable, a.Verdict)
	require.Len(t, a.Views, 12)
	requireCertified(t, a)
	truth, worst := readReference(t, "images/lunch-room").Cameras, 0.0
	for i := range a.Views {
		next := (i + 1) % 12
		want := truth[next].Rotation.Mul(truth[i].Rotation.Inverse())
		worst = max(worst, want.AngleTo(a.Views[next].Rotation.Mul(a.Views[i].Rotation.Inverse())).Degrees())
	}
	t.Logf("neighbours are within %.3f degrees of the reference", worst)
	require.Less(t, worst, 0.7)
	require.True(t, render(t, photos, a.Views, stitch.RenderOptions{Width: 800}).FullTurn)
}

func TestRealPhotosAreUsedOrNamed(t *testing.T) {
	mountain, weir := realPhotos(t, "xue-mountain"), realPhotos(t, "weir")
	require.InDelta(t, 750, mountain[0].Focal, 2)
	a := align(t, mountain, stitch.Options{})
	require.Equal(t, stitch.Reliable, a.Verdict)
	require.Len(t, a.Views, 4)

	a = align(t, weir, stitch.Options{})
	require.Equal(t, stitch.Reliable, a.Verdict)
	require.Len(t, a.Views, 3)
	require.Equal(t, "weir_noise.jpg", filepath.Base(a.LeftOut[0].Name))
	require.InDelta(t, 0.88, a.Views[0].Camera.Focal/a.Views[1].Camera.Focal, 0.01)

	a = align(t, []photo.Photo{mountain[0], weir[2], weir[3]}, stitch.Options{})
	require.Equal(t, stitch.Unreliable, a.Verdict)
	require.Empty(t, a.Views)
}
