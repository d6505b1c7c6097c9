package g2o_test

import (
	"bytes"
	"math"
	"strings"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/certipose/certipose/datasets/g2o"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/posegraph"
)

const (
	flat = `# a triangle
VERTEX_SE2 30 1 2 0.5

EDGE_SE2 10 20 1 0 1.5 4 1 0.1 2 0.2 9 # odometry
EDGE_SE2 30 20 1 0 -1 1 0 0 1 0 1
EDGE_SE2 30 10 0 2 3 1 0 0 1 0 1
FIX 30
`
	solid = "EDGE_SE3:QUAT -1 6989586621679009792 1 2 3 0 0 0.7072 0.7072  4 1 0.5 0 0 0 3 -1 0 0 0 5 0 0 0  9 2 1 8 3 7\n"
)

func read(t *testing.T, text string) *g2o.File {
	t.Helper()
	f, err := g2o.Read(strings.NewReader(text), "graph")
	require.NoError(t, err)
	return f
}

func TestAPlanarFileIsReadHoweverItIsSaved(t *testing.T) {
	for _, text := range []string{flat, "\ufeff" + strings.ReplaceAll(flat, "\n", "\r\n"), strings.ReplaceAll(flat, " ", "\t"), strings.ReplaceAll(flat, " 10 ", " 10.0 ")} {
		f := read(t, text)
		require.NoError(t, f.Check())
		require.Empty(t, f.Warnings)
		require.Equal(t, []int64{10, 20, 30}, f.IDs)
		require.Equal(t, g2o.Record{Line: 4, Numbers: []float64{1, 0, 1.5, 4, 1, 0.1, 2, 0.2, 9}}, f.Records[0])
		e := f.Graph.Edges[0]
		require.Equal(t, posegraph.PlanarPose(1, 0, 1.5), e.Measurement)
		require.InDeltaSlice(t, []float64{9, 2 / (6.0 / 7)}, []float64{e.RotationWeight, e.TranslationWeight}, 1e-14)
		require.Equal(t, []bool{true, true, false}, []bool{e.Trusted, f.Graph.Edges[1].Trusted, f.Graph.Edges[2].Trusted})
		index, place := f.Anchor()
		require.Equal(t, 2, index)
		require.Equal(t, posegraph.PlanarPose(1, 2, 0.5), place)
	}
	require.False(t, read(t, flat+"EDGE_SE2 20 10 0 2 3 1 0 0 1 0 1").Graph.Edges[0].Trusted, "either of two may be the odometry")
}

func TestWeightsInSpaceAgreeWithGonumsInverse(t *testing.T) {
	traceOfInverse := func(entries ...float64) float64 {
		var inverse mat.Dense
		require.NoError(t, inverse.Inverse(mat.NewSymDense(3, entries)))
		return inverse.Trace()
	}
	e := read(t, solid).Graph.Edges[0]
	require.InEpsilon(t, 3/traceOfInverse(4, 1, 0.5, 1, 3, -1, 0.5, -1, 5), e.TranslationWeight, 1e-14)
	require.InEpsilon(t, 1.5/traceOfInverse(9, 2, 1, 2, 8, 3, 1, 3, 7), e.RotationWeight, 1e-14)
	require.InDelta(t, 0, e.Measurement.Apply(r3.Vector{X: 1}).Distance(r3.Vector{X: 1, Y: 3, Z: 3}), 1e-15)
}

func TestAGraphSurvivesWritingAndReading(t *testing.T) {
	for _, planar := range []bool{true, false} {
		g, truth := synthetic.Drive{Laps: 2, PosesPerLap: 5, TurnNoise: 0.1, ShiftNoise: 0.3, Planar: planar}.Graph()
		var text bytes.Buffer
		require.NoError(t, g2o.Write(&text, g2o.New(g).Without([]int{7}), truth))
		f := read(t, text.String())
		poses, err := f.PosesOf(f)
		require.NoError(t, err)
		want, err := g.Without([]int{7}).Cost(truth)
		require.NoError(t, err)
		got, err := f.Graph.Cost(poses)
		require.NoError(t, err)
		require.InEpsilon(t, want, got, 1e-13)
	}
}

func TestBadFilesAreNamed(t *testing.T) {
	const information = " 1 0 0 1 0 1"
	for text, why := range map[string]string{
		"# nothing":                                 "graph: the file has no vertices and no edges",
		flat + "VERTEX_XY 4 1 2":                    `graph: line 8: the record "VERTEX_XY" is not known`,
		flat + solid:                                "line 8: EDGE_SE3:QUAT follows records of another dimension",
		"EDGE_SE2 0 1 1 0 0 1 0 0 1":                "line 1: EDGE_SE2 has 9 numbers, but needs 11",
		"EDGE_SE2 0 1 1,5 0 0" + information:        "the decimal mark must be a point",
		"EDGE_SE2 0 1 nan 0 0" + information:        `"nan" is not a finite number`,
		"EDGE_SE2 0 1.5 1 0 0" + information:        `the id "1.5" is not a whole number`,
		"EDGE_SE2 3 3 1 0 0" + information:          "joins vertex 3 to itself",
		"EDGE_SE2 0 1 1e20 0 0" + information:       "out of range",
		"EDGE_SE2 0 1 1 0 0 1 2 0 1 0 1":            "line 1: the translation's block of the information matrix is not positive definite",
		"EDGE_SE2 0 1 1 0 0 1 0 0 1 0 0":            "the rotation's block",
		"VERTEX_SE3:QUAT 0 0 0 0 0 0 0 0":           "the quaternion has length 0",
		flat + "VERTEX_SE2 30 1 2 0.6":              "line 8: vertex 30 was given before",
		flat + "FIX 40":                             "line 8: FIX names vertex 40",
		flat + "FIX":                                "FIX names no vertex",
		strings.Replace(solid, "9 2 1", "0 2 1", 1): "the rotation's block",
	} {
		_, err := g2o.Read(strings.NewReader(text), "graph")
		require.ErrorContains(t, err, why)
	}
	require.ErrorContains(t, read(t, flat+"VERTEX_SE2 5 0 0 0").Check(), "2 pieces: no chain of edges joins vertex 10, in a piece of 3, to vertex 5")
	require.ErrorContains(t, read(t, "VERTEX_SE2 5 0 0 0").Check(), "no edges")
	require.Contains(t, read(t, flat+"FIX 10").Warnings[0], "only 30 keeps its place")
	require.Contains(t, read(t, "EDGE_SE2 0 1 1 0 0 1 0 5 1 0 1").Warnings[0], "line 1, and of 0 more, is not positive definite as a whole")
}

func TestAnEstimateMustHaveTheGraphsVertices(t *testing.T) {
	const all = "VERTEX_SE2 10 0 0 0\nVERTEX_SE2 20 0 0 0\nVERTEX_SE2 30 0 0 0\n"
	for text, why := range map[string]string{flat: "for the id 10", solid: "no VERTEX records", all + "VERTEX_SE2 4 0 0 0": "has 4 vertices"} {
		_, err := read(t, flat).PosesOf(read(t, text))
		require.ErrorContains(t, err, why)
	}
	_, err := read(t, solid).PosesOf(read(t, all))
	require.ErrorContains(t, err, "are 2D")
}

func TestNilAndMismatchedArgumentsAreErrors(t *testing.T) {
	var text bytes.Buffer
	for _, f := range []*g2o.File{nil, {IDs: []int64{1}}, g2o.New(posegraph.Graph{Edges: []posegraph.Edge{{To: 1}}})} {
		require.Error(t, f.Check())
		require.Error(t, g2o.Write(&text, f, nil))
		require.Nil(t, f.Without(nil))
		_, err := f.PosesOf(f)
		require.Error(t, err)
		_, place := f.Anchor()
		require.Equal(t, geometry.IdentityPose(), place)
	}
	require.Error(t, g2o.Write(&text, read(t, flat), make([]geometry.Pose, 2)))
	require.Error(t, g2o.Write(nil, read(t, flat), nil))
	_, err := g2o.Read(nil, "graph")
	require.Error(t, err)
}

// Whatever is read can be written and read back, and solved if it is a graph.
func FuzzRead(f *testing.F) {
	f.Add([]byte(flat))
	f.Add([]byte(solid + solid))
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := g2o.Read(bytes.NewReader(data), "graph")
		if err != nil || file.Check() != nil {
			return
		}
		var text bytes.Buffer
		require.NoError(t, g2o.Write(&text, file, nil))
		require.Equal(t, file.Graph, read(t, text.String()).Graph)
		r, err := posegraph.Relax(t.Context(), file.Graph, posegraph.RelaxOptions{})
		require.NoError(t, err)
		require.Less(t, r.Cost, math.Inf(1))
		require.LessOrEqual(t, r.Bound, file.Graph.CostRange(r.Poses).High)
		_, err = posegraph.SolveRobust(t.Context(), file.Graph, posegraph.RobustOptions{})
		require.NoError(t, err)
	})
}
