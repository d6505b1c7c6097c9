package report

import (
	"bytes"
	"image/png"
	"math"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/plot/plotter"

	"github.com/certipose/certipose/stride"
)

func TestPlotConvergenceTakesAnyHistory(t *testing.T) {
	none := stride.Progress{Cost: math.Inf(1), LowerBound: math.Inf(-1)}
	broken := stride.Progress{Iteration: 3, Residuals: stride.Residuals{Primal: math.NaN(), Dual: math.Inf(1), Gap: 1e200}}
	for name, history := range map[string][]stride.Progress{"empty": nil, "zeros": {none}, "broken": {none, broken}} {
		var out bytes.Buffer
		require.NoError(t, PlotConvergence(&out, "svg", name, history), name)
		require.Contains(t, out.String(), "eigendecompositions", name)
		require.NotContains(t, out.String(), "NaN", name)
	}
}

func TestPlotConvergenceLeavesOutWhatFaceSearchDoesNotMeasure(t *testing.T) {
	var out bytes.Buffer
	history := []stride.Progress{{Phase: stride.PhaseFace, Iteration: 1, Residuals: stride.Residuals{Dual: 0.1}, Cost: 1}}
	require.NoError(t, PlotConvergence(&out, "svg", "", history))
	require.Contains(t, out.String(), ">certified gap<")
	require.NotContains(t, out.String(), ">primal<")
}

func TestPlotFitKeepsNamesAsText(t *testing.T) {
	series := []Series{{Name: "<b>&", Data: []float64{1, 2, 4}, Fit: []float64{1, 2, 3}}, {Data: []float64{5}, Fit: []float64{5}}}
	var svg, picture, pdf bytes.Buffer
	require.NoError(t, PlotFit(&svg, "svg", "title", series))
	require.Contains(t, svg.String(), "&lt;b&gt;&amp;")
	require.NoError(t, PlotFit(&picture, "png", "title", series))
	_, err := png.Decode(&picture)
	require.NoError(t, err)
	require.NoError(t, PlotFit(&pdf, "pdf", "title", series))
	require.True(t, bytes.HasPrefix(pdf.Bytes(), []byte("%PDF")))
	require.Error(t, PlotFit(&svg, "svg", "title", nil))
}

func TestPlotFormatOf(t *testing.T) {
	format, err := PlotFormatOf("a/b.PNG")
	require.NoError(t, err)
	require.Equal(t, PlotFormat("png"), format)
	_, err = PlotFormatOf("plot.gif")
	require.ErrorContains(t, err, ".png, .svg or .pdf")
}

func TestThinningKeepsPeaks(t *testing.T) {
	points := make(plotter.XYs, 10_000)
	points[1234].Y, points[7777].Y = 9, -9
	kept := thinned(points, 50)
	require.LessOrEqual(t, len(kept), 102)
	require.Subset(t, kept, plotter.XYs{points[1234], points[7777]})
}
