//go:build unix

package main

import (
	"fmt"
	"image/color"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
)

func heading(title string, columns ...string) {
	fmt.Printf("\n### %s\n\n", title)
	row(columns...)
	fmt.Println("|" + strings.Repeat("---|", len(columns)))
}

func row(cells ...string) { fmt.Println("| " + strings.Join(cells, " | ") + " |") }

// figure gives three digits, and no exponent.
func figure(x float64) string {
	if !(x > 0) {
		return fmt.Sprint(x)
	}
	return fmt.Sprintf("%.*f", max(0, 2-int(math.Floor(math.Log10(x)))), x)
}

func duration(seconds float64) string {
	if seconds < 1 {
		return figure(1000*seconds) + " ms"
	}
	return figure(seconds) + " s"
}

func megabytes(runs samples) string { return fmt.Sprintf("%.0f MB", runs.peak()) }

// curve is a line of the plot of time against size.
type curve struct {
	name   string
	points plotter.XYs
}

func (s *suite) addPoint(name string, size int, seconds float64) {
	if !(seconds > 0) {
		return
	}
	i := slices.IndexFunc(s.curves, func(c curve) bool { return c.name == name })
	if i < 0 {
		i, s.curves = len(s.curves), append(s.curves, curve{name: name})
	}
	s.curves[i].points = append(s.curves[i].points, plotter.XY{X: float64(size), Y: seconds})
}

func (s *suite) drawCurves(path string) error {
	if len(s.curves) == 0 {
		return fmt.Errorf("%s was not drawn: these sections have no curves", path)
	}
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = "Time against size", "matches, or points in each scan", "seconds"
	p.X.Scale, p.Y.Scale = plot.LogScale{}, plot.LogScale{}
	p.X.Tick.Marker, p.Y.Tick.Marker = plot.LogTicks{Prec: -1}, plot.LogTicks{Prec: -1}
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 225}, color.Gray{Y: 225}
	p.Add(grid)
	for i, c := range s.curves {
		line, marks, err := plotter.NewLinePoints(c.points)
		if err != nil {
			return err
		}
		line.Color, marks.Color, marks.Shape = plotutil.DarkColors[i%len(plotutil.DarkColors)], plotutil.DarkColors[i%len(plotutil.DarkColors)], plotutil.Shape(i)
		p.Add(line, marks)
		p.Legend.Add(c.name, line, marks)
	}
	// Leave the marks room at the edges, and the legend its corner.
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = p.X.Min/1.5, p.X.Max*1.5, p.Y.Min/2, p.Y.Max*1.5
	p.Legend.Padding, p.Legend.XOffs = vg.Millimeter, -2*vg.Millimeter
	return p.Save(22*vg.Centimeter, 14*vg.Centimeter, path)
}
