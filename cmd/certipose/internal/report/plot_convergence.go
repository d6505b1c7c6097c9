package report

import (
	"fmt"
	"image/color"
	"io"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/certipose/certipose/internal/numeric"
	"github.com/certipose/certipose/stride"
)

const (
	// residualFloor stands in for smaller values, which are rounding errors, on the logarithmic axis.
	residualFloor = 1e-17
	// A curve has dots up to dottedPoints, and is thinned beyond drawnPoints.
	dottedPoints = 60
	drawnPoints  = 1500
)

// PlotConvergence draws the KKT residuals and the certified gap of an SDP solve against its
// eigendecompositions, on a logarithmic axis.
func PlotConvergence(w io.Writer, format PlotFormat, title string, history []stride.Progress) error {
	p := newPanel(title, "eigendecompositions", "relative residual")
	// The axis holds logarithms, as plot.LogScale would pad the panel for a label that it misplaces.
	p.Y.Tick.Marker, p.X.Tick.Marker = plot.TickerFunc(decadeTicks), plot.TickerFunc(wholeTicks)
	for _, measure := range []struct {
		name   string
		colour color.Color
		of     func(stride.Progress) float64
	}{
		{"primal", plotBlue, func(r stride.Progress) float64 { return unlessFace(r, r.Residuals.Primal) }},
		{"dual", plotRed, func(r stride.Progress) float64 { return r.Residuals.Dual }},
		{"duality gap", plotGreen, func(r stride.Progress) float64 { return unlessFace(r, r.Residuals.Gap) }},
		{"certified gap", plotPurple, certifiedGap},
	} {
		var points plotter.XYs
		for _, record := range history {
			if y := measure.of(record); !math.IsNaN(y) && !math.IsInf(y, 0) {
				points = append(points, plotter.XY{X: float64(record.Iteration), Y: math.Log10(max(y, residualFloor))})
			}
		}
		c := curve{name: measure.name, points: thinned(points, drawnPoints), colour: measure.colour, joined: true, dots: len(points) <= dottedPoints}
		if err := c.addTo(p); err != nil {
			return err
		}
	}
	p.X.Min, p.X.Max = 0, max(p.X.Max, 1)
	p.Y.Min, p.Y.Max = math.Floor(min(p.Y.Min, -1)), math.Ceil(max(p.Y.Max, 0))
	makeRoomForLegend(p, 0.25)
	return writePanels(w, format, p)
}

// unlessFace hides a value that face search does not measure.
func unlessFace(r stride.Progress, value float64) float64 {
	if r.Phase == stride.PhaseFace {
		return math.NaN()
	}
	return value
}

// certifiedGap is not a number until there are both a candidate and a bound.
func certifiedGap(r stride.Progress) float64 {
	return numeric.RelativeGap(r.Cost, r.LowerBound)
}

// decadeTicks marks every power of ten on an axis of logarithms, and labels as many as fit.
func decadeTicks(low, high float64) []plot.Tick {
	const labels = 9
	first, last := int(low), int(high)
	var ticks []plot.Tick
	for power := first; power <= last; power++ {
		tick := plot.Tick{Value: float64(power)}
		if power%((last-first)/labels+1) == 0 {
			tick.Label = fmt.Sprintf("1e%d", power)
		}
		ticks = append(ticks, tick)
	}
	return ticks
}

// wholeTicks marks round whole numbers.
func wholeTicks(low, high float64) []plot.Tick {
	const labels = 10
	step := 1.0
	for i := 0; (high-low)/step > labels; i++ {
		step *= [...]float64{2, 2.5, 2}[i%3]
	}
	var ticks []plot.Tick
	for x := math.Ceil(low/step) * step; x <= high; x += step {
		ticks = append(ticks, plot.Tick{Value: x, Label: fmt.Sprintf("%.0f", x)})
	}
	return ticks
}
