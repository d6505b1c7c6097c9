package report

import (
	"fmt"
	"io"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
)

const (
	// MaxPlottedSeries is the most series in one plot.
	MaxPlottedSeries = 16
	// dottedSamples is the longest series whose data are drawn as dots.
	dottedSamples = 400
)

// Series is a sequence of data and the values that were fitted to them, one for each.
type Series struct {
	Name      string
	Data, Fit []float64
}

// PlotFit draws each series and its fit in a panel of its own.
func PlotFit(w io.Writer, format PlotFormat, title string, series []Series) error {
	if len(series) == 0 || len(series) > MaxPlottedSeries {
		return fmt.Errorf("a plot holds from 1 to %d series, not %d", MaxPlottedSeries, len(series))
	}
	panels := make([]*plot.Plot, len(series))
	for i, s := range series {
		p := newPanel("", "", s.Name)
		p.X.Tick.Marker = plot.TickerFunc(wholeTicks)
		short := len(s.Data) <= dottedSamples
		for _, c := range []curve{
			{name: "data", points: indexed(s.Data), colour: plotBlue, joined: !short, dots: short},
			{name: "fit", points: indexed(s.Fit), colour: plotRed, joined: true},
		} {
			if err := c.addTo(p); err != nil {
				return err
			}
		}
		makeRoomForLegend(p, 0.12)
		panels[i] = p
	}
	panels[0].Title.Text, panels[len(panels)-1].X.Label.Text = title, "index"
	return writePanels(w, format, panels...)
}

func indexed(values []float64) plotter.XYs {
	points := make(plotter.XYs, len(values))
	for i, y := range values {
		points[i] = plotter.XY{X: float64(i), Y: y}
	}
	return thinned(points, drawnPoints)
}
