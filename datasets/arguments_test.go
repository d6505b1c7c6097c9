package datasets_test

import (
	"bytes"
	"io"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/kitti"
	"github.com/certipose/certipose/datasets/las"
	"github.com/certipose/certipose/datasets/maxcut"
	"github.com/certipose/certipose/datasets/npy"
	"github.com/certipose/certipose/datasets/obj"
	"github.com/certipose/certipose/datasets/pcd"
	"github.com/certipose/certipose/datasets/ply"
	"github.com/certipose/certipose/datasets/polytext"
	"github.com/certipose/certipose/datasets/quadratic"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/datasets/sdpa"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/datasets/xyz"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/pop/bqp"
	"github.com/certipose/certipose/pop/polynomial"
	"github.com/certipose/certipose/stride"
)

func failure[Value any](_ Value, err error) error { return err }

func TestReadersRefuseNilAndEmptyInput(t *testing.T) {
	var o table.Options
	for _, r := range []io.Reader{nil, strings.NewReader(""), datasets.WithContext(t.Context(), nil)} {
		_, _, quadraticErr := quadratic.Read(r, "", o)
		for i, err := range []error{
			failure(datasets.ReadCloud(r, "", datasets.CloudOptions{})), failure(datasets.ReadEstimate(r, "", options{})),
			failure(datasets.ReadMatches(r, "", 1, o)), failure(datasets.ReadPixelMatches(r, "", o)), failure(datasets.ReadSeries(r, "", o)),
			failure(datasets.ReadStructure(r, "", 0, o)), failure(table.Read(r, "", o)), failure(table.NewReader(r, "", o)),
			failure(ply.Read(r, "")), failure(pcd.Read(r, "")), failure(las.Read(r, "")), failure(obj.Read(r, "")), failure(xyz.Read(r, "", o)),
			failure(kitti.Read(r, "")), failure(kitti.ReadNuScenes(r, "")), failure(kitti.ReadLayout(r, "", kitti.Layout{})),
			failure(npy.NewReader(r)), failure(maxcut.Read(r, "")), failure(polytext.Read(r, "")), failure(sdpa.Read(r, "")), quadraticErr,
		} {
			require.Error(t, err, "reader %d", i)
		}
	}
	require.Error(t, failure(datasets.ReadCloudFile("", datasets.CloudOptions{})))
	require.Error(t, failure(kitti.ReadLayout(strings.NewReader("four"), "", kitti.Layout{Values: -1})))
	require.Error(t, failure(kitti.ParseLayout("")))
	require.False(t, maxcut.Detect(nil) || polytext.Detect(nil))
}

func TestCloudWritersRefuseNilAndMismatchedArguments(t *testing.T) {
	sound := randomCloud(3, r3.Vector{})
	uneven := sound
	uneven.Normals = sound.Normals[:1]
	for i, write := range []func(io.Writer, geometry.Cloud) error{
		ply.Write, pcd.Write, xyz.Write, xyz.WriteCSV, xyz.WriteArray, kitti.Write, kitti.WriteNuScenes,
		func(w io.Writer, c geometry.Cloud) error { return las.Write(w, c, nil) },
		func(w io.Writer, c geometry.Cloud) error { return obj.Write(w, c, nil) },
	} {
		require.Error(t, write(nil, sound), i)
		require.Error(t, write(io.Discard, uneven), i)
		require.NoError(t, write(io.Discard, geometry.Cloud{}), i)
	}
	require.Error(t, xyz.WritePTS(nil, sound))
	require.Error(t, ply.WriteMesh(io.Discard, sound, [][3]int32{{0, 1, 3}}))
	require.Error(t, obj.Write(io.Discard, sound, [][3]int32{{0, 1, -1}}))
	require.Error(t, las.Write(io.Discard, geometry.Cloud{Points: []r3.Vector{{X: math.NaN()}}}, nil))
	path := filepath.Join(t.TempDir(), "a.ply")
	require.Error(t, datasets.CheckCloudPath(""))
	require.Error(t, failure(datasets.WriteScanFile(path, nil)))
	require.Error(t, failure(datasets.WriteAlignedFile(path, datasets.Alignment{})))
	require.Error(t, failure(datasets.WriteAlignedFile(path, datasets.Alignment{Source: &scan.Scan{Cloud: sound}})))
	require.Error(t, failure(datasets.WriteAlignedFile(path, datasets.Alignment{Source: &scan.Scan{Cloud: uneven}, TargetFromSource: quarterTurn})))
	require.NoFileExists(t, path)
}

// moves has each format's Move.
var moves = map[string]func(io.Writer, io.ReadSeeker, scan.Move) error{
	".ply": func(w io.Writer, r io.ReadSeeker, m scan.Move) error { return ply.Move(w, r, m) },
	".pcd": func(w io.Writer, r io.ReadSeeker, m scan.Move) error { return failure(pcd.Move(w, r, m)) },
	".las": las.Move,
	".obj": func(w io.Writer, r io.ReadSeeker, m scan.Move) error { return obj.Move(w, r, m) },
	".bin": func(w io.Writer, r io.ReadSeeker, m scan.Move) error { return kitti.Move(w, r, m, kitti.Layout{}) },
	".csv": func(w io.Writer, r io.ReadSeeker, m scan.Move) error { return xyz.Move(w, r, m, table.Options{}) },
	".npy": func(w io.Writer, r io.ReadSeeker, m scan.Move) error { return xyz.Move(w, r, m, table.Options{}) },
}

func smallFile(tb testing.TB, ending string) []byte {
	path := filepath.Join(tb.TempDir(), "a"+ending)
	require.NoError(tb, failure(datasets.WriteScanFile(path, &scan.Scan{Cloud: randomCloud(3, r3.Vector{}), Faces: [][3]int32{{0, 1, 2}}})))
	return contentOf(tb, path)
}

func TestMovesRefuseNilAndZeroArguments(t *testing.T) {
	sound := scan.Move{TargetFromSource: quarterTurn}
	for ending, move := range moves {
		data := smallFile(t, ending)
		require.NoError(t, move(io.Discard, bytes.NewReader(data), sound), ending)
		require.Error(t, move(nil, bytes.NewReader(data), sound), ending)
		require.Error(t, move(io.Discard, nil, sound), ending)
		require.Error(t, move(io.Discard, bytes.NewReader(data), scan.Move{}), ending)
	}
}

// FuzzMove checks that no file makes a Move panic.
func FuzzMove(f *testing.F) {
	for ending := range moves {
		f.Add(smallFile(f, ending), ending, false)
	}
	f.Add([]byte("FIELDS x y z\nPOINTS 1\nDATA ascii\n1 2 3\n"), ".pcd", true)
	f.Add([]byte("ply\nformat ascii 1.0\nelement vertex 1\nproperty int x\nproperty int y\nproperty int z\nend_header\n1 2 3\n"), ".ply", true)
	f.Fuzz(func(t *testing.T, data []byte, ending string, double bool) {
		if moves[ending] == nil {
			return
		}
		var moved bytes.Buffer
		err := moves[ending](&moved, bytes.NewReader(data), scan.Move{TargetFromSource: quarterTurn, Double: double})
		require.True(t, err != nil || moved.Len() > 0 || len(data) < 8 || data[0] == 0x1f, "a file was copied as nothing")
	})
}

func TestOtherWritersRefuseNilAndMismatchedArguments(t *testing.T) {
	problem, err := sdpa.Read(strings.NewReader("1\n1\n1\n1\n1 1 1 1 1\n"), "")
	require.NoError(t, err)
	short, misshapen := problem, problem
	short.B, misshapen.C = nil, stride.NewMatrix(nil)
	one := mat.NewDense(1, 1, nil)
	for i, err := range []error{
		datasets.WriteMatches(nil, nil), quadratic.Write(nil, one, []float64{1}), quadratic.Write(io.Discard, nil, nil), quadratic.Write(io.Discard, one, nil),
		maxcut.Write(nil, bqp.Graph{}), maxcut.Write(io.Discard, bqp.Graph{Vertices: 1, Edges: []bqp.Edge{{To: 1}}}),
		polytext.Write(nil, polynomial.Problem{Variables: 1}), polytext.Write(io.Discard, polynomial.Problem{}),
		sdpa.Write(nil, problem), sdpa.Write(io.Discard, stride.Problem{}), sdpa.Write(io.Discard, short), sdpa.Write(io.Discard, misshapen),
		sdpa.WriteSolution(nil, stride.Result{}),
	} {
		require.Error(t, err, "writer %d", i)
	}
	require.NoError(t, datasets.WriteMatches(io.Discard, nil))
	require.NoError(t, sdpa.WriteSolution(io.Discard, stride.Result{}))
}

func TestZeroValuesAndMismatchedFields(t *testing.T) {
	var none *scan.Scan
	none.DropOriginPile()
	require.Zero(t, none.OriginPile())
	uneven := scan.Scan{Cloud: geometry.Cloud{Points: make([]r3.Vector, 3), Intensities: make([]float32, 5)}, Faces: [][3]int32{{-1, 0, 9}}}
	uneven.DropOriginPile()
	require.Equal(t, 3, uneven.AtOrigin)

	require.Nil(t, (*table.Table)(nil).Row(0))
	require.Nil(t, (&table.Table{Rows: 2, Columns: 2, Values: []float64{1, 2}}).Row(1))
	each := func([]float64) error { return nil }
	opened, err := table.NewReader(strings.NewReader("1 2\n"), "", table.Options{})
	require.NoError(t, err)
	var unopened table.Reader
	var array npy.Reader
	array.FirstAxisAsColumns()
	axes, _ := array.Axes()
	require.Empty(t, axes)
	require.Empty(t, array.Names())
	for i, err := range []error{
		opened.Each(nil, each), opened.Each([]int{0}, nil), opened.Each([]int{2}, each), unopened.Each([]int{0}, each),
		opened.Rewrite(nil, nil, nil, nil), opened.Rewrite(io.Discard, nil, []int{0}, func([]float64) {}),
		array.Each([]int{0}, each), array.Each(nil, nil), array.Move(io.Discard, scan.Move{}, nil, nil),
	} {
		require.Error(t, err, "call %d", i)
	}
}
