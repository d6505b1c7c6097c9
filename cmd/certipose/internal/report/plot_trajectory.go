package report

import (
	"cmp"
	"errors"
	"image/color"
	"io"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/posegraph"
)

// Trajectory is a solved pose graph.
type Trajectory struct {
	Graph posegraph.Graph
	Poses []geometry.Pose
	// Beaten, unless nil, is an estimate that Poses beat.
	Beaten   []geometry.Pose
	Outliers []int
}

// Rejected edges cross the whole map, so they are faint. Both colours have their alpha multiplied in.
var (
	closureColour  = color.RGBA{G: 0x5f, B: 0x45, A: 0x99}
	rejectedColour = color.RGBA{R: 0x35, G: 0x17, A: 0x40}
)

// PlotTrajectory draws the edges between the poses to scale, along the two axes on which they spread the most.
func PlotTrajectory(w io.Writer, format PlotFormat, title string, t Trajectory) error {
	if len(t.Poses) == 0 || len(t.Poses) != t.Graph.Poses || t.Beaten != nil && len(t.Beaten) != len(t.Poses) {
		return errors.New("the trajectory to plot needs a pose for each of the graph's")
	}
	axes := widestAxes(t.Poses)
	names := []string{"x", "y", "z"}
	p := newPanel(title, names[axes[0]], names[axes[1]])
	rejected := segments{name: "rejected", style: draw.LineStyle{Color: rejectedColour, Width: 0.5}}
	beaten := segments{name: "estimate", style: draw.LineStyle{Color: plotPurple, Width: 0.8}}
	closures := segments{name: "loop closures", style: draw.LineStyle{Color: closureColour, Width: 0.6}}
	odometry := segments{name: "trajectory", style: draw.LineStyle{Color: plotBlue, Width: 1}}
	for k, e := range t.Graph.Edges {
		kind := &closures
		if _, isOutlier := slices.BinarySearch(t.Outliers, k); isOutlier {
			kind = &rejected
		} else if e.To-e.From == 1 || e.From-e.To == 1 {
			kind = &odometry
		}
		kind.add(t.Poses[e.From], t.Poses[e.To], axes)
		if kind == &odometry && t.Beaten != nil {
			beaten.add(t.Beaten[e.From], t.Beaten[e.To], axes)
		}
	}
	for _, s := range []*segments{&rejected, &beaten, &closures, &odometry} {
		if len(s.XYs) > 0 {
			p.Add(s)
			p.Legend.Add(s.name, s)
		}
	}
	canvas, err := newCanvas(format, panelWidth)
	if err != nil {
		return err
	}
	page := draw.Crop(draw.New(canvas), panelMargin, -panelMargin, panelMargin, -panelMargin)
	toScale(p, page)
	p.Draw(page)
	_, err = canvas.WriteTo(w)
	return err
}

func coordinate(p geometry.Pose, axis int) float64 {
	return [3]float64{p.Translation.X, p.Translation.Y, p.Translation.Z}[axis]
}

// widestAxes returns two axes in ascending order. A camera's trajectory lies along x and z.
func widestAxes(poses []geometry.Pose) []int {
	extent := func(axis int) float64 {
		along := func(a, b geometry.Pose) int { return cmp.Compare(coordinate(a, axis), coordinate(b, axis)) }
		return coordinate(slices.MaxFunc(poses, along), axis) - coordinate(slices.MinFunc(poses, along), axis)
	}
	axes := []int{0, 1, 2}
	slices.SortStableFunc(axes, func(a, b int) int { return cmp.Compare(extent(b), extent(a)) })
	return slices.Sorted(slices.Values(axes[:2]))
}

// toScale widens the axes until a unit is as long on one as on the other, and the legend has room above the data.
func toScale(p *plot.Plot, page draw.Canvas) {
	const margin, legend = 1.04, 0.12
	span := cmp.Or(max(p.X.Max-p.X.Min, p.Y.Max-p.Y.Min), 1)
	p.Y.Max += legend * span
	size := p.DataCanvas(page).Size()
	unitsPerPoint := margin * max((p.X.Max-p.X.Min)/size.X.Points(), (p.Y.Max-p.Y.Min)/size.Y.Points())
	for axis, length := range map[*plot.Axis]vg.Length{&p.X: size.X, &p.Y: size.Y} {
		middle, half := (axis.Min+axis.Max)/2, unitsPerPoint*length.Points()/2
		axis.Min, axis.Max = middle-half, middle+half
	}
}

// segments are straight lines, each between two of the points in turn.
type segments struct {
	plotter.XYs
	name  string
	style draw.LineStyle
}

func (s *segments) add(from, to geometry.Pose, axes []int) {
	for _, p := range []geometry.Pose{from, to} {
		s.XYs = append(s.XYs, plotter.XY{X: coordinate(p, axes[0]), Y: coordinate(p, axes[1])})
	}
}

// Plot strokes the lines in batches, since the rasteriser's time grows with the square of a path's crossings.
func (s *segments) Plot(c draw.Canvas, p *plot.Plot) {
	const batchLength = 2 * 32
	x, y := p.Transforms(&c)
	c.SetLineStyle(s.style)
	for batch := range slices.Chunk(s.XYs, batchLength) {
		var path vg.Path
		for ends := range slices.Chunk(batch, 2) {
			path.Move(vg.Point{X: x(ends[0].X), Y: y(ends[0].Y)})
			path.Line(vg.Point{X: x(ends[1].X), Y: y(ends[1].Y)})
		}
		c.Stroke(path)
	}
}

func (s *segments) DataRange() (xMin, xMax, yMin, yMax float64) { return plotter.XYRange(s) }

func (s *segments) Thumbnail(c *draw.Canvas) {
	c.StrokeLine2(draw.LineStyle{Color: s.style.Color, Width: 2}, c.Min.X, c.Center().Y, c.Max.X, c.Center().Y)
}
