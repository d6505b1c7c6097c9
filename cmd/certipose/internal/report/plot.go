package report

import (
	"fmt"
	"image/color"
	"io"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

// The size of one panel.
const (
	panelWidth    = 20 * vg.Centimeter
	panelHeight   = 8 * vg.Centimeter
	panelMargin   = 3 * vg.Millimeter
	pixelsPerInch = 144
)

// Okabe and Ito's colours, which stay apart under colour blindness.
var (
	plotBlue   = color.RGBA{R: 0x00, G: 0x72, B: 0xb2, A: 0xff}
	plotRed    = color.RGBA{R: 0xd5, G: 0x5e, B: 0x00, A: 0xff}
	plotGreen  = color.RGBA{R: 0x00, G: 0x9e, B: 0x73, A: 0xff}
	plotPurple = color.RGBA{R: 0xcc, G: 0x79, B: 0xa7, A: 0xff}
	plotGrid   = color.Gray{Y: 0xe4}
)

// PlotFormat is the file format of a plot.
type PlotFormat string

// PlotFormatOf returns the format that a file's extension names: PNG, SVG or PDF.
func PlotFormatOf(path string) (PlotFormat, error) {
	switch extension := strings.ToLower(filepath.Ext(path)); extension {
	case ".png", ".svg", ".pdf":
		return PlotFormat(extension[1:]), nil
	}
	return "", fmt.Errorf("%s: a plot's name must end in .png, .svg or .pdf", path)
}

func newPanel(title, xLabel, yLabel string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, xLabel, yLabel
	p.Legend.Top = true
	grid := plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = plotGrid, plotGrid
	p.Add(grid)
	return p
}

// curve is a named set of points, drawn joined, as dots, or both.
type curve struct {
	name         string
	points       plotter.XYs
	colour       color.Color
	joined, dots bool
}

func (c curve) addTo(p *plot.Plot) error {
	if len(c.points) == 0 {
		return nil
	}
	line, dots, err := plotter.NewLinePoints(c.points)
	if err != nil {
		return fmt.Errorf("cannot plot %s: %w", c.name, err)
	}
	line.Color, line.Width = c.colour, vg.Points(1.2)
	dots.Color, dots.Shape, dots.Radius = c.colour, draw.CircleGlyph{}, vg.Points(1.8)
	var thumbnails []plot.Thumbnailer
	if c.joined {
		// The rasteriser's time grows with the square of a path's crossings, so a zigzag is drawn in pieces.
		const pieceLength = 16
		for from := 0; from < len(c.points); from += pieceLength {
			p.Add(&plotter.Line{XYs: c.points[from:min(from+pieceLength+1, len(c.points))], LineStyle: line.LineStyle})
		}
		thumbnails = append(thumbnails, line)
	}
	if c.dots {
		p.Add(dots)
		thumbnails = append(thumbnails, dots)
	}
	p.Legend.Add(c.name, thumbnails...)
	return nil
}

// makeRoomForLegend widens the x axis, so that the legend covers no data.
func makeRoomForLegend(p *plot.Plot, share float64) { p.X.Max += share * max(p.X.Max-p.X.Min, 1) }

// writePanels draws the panels one below another.
func writePanels(w io.Writer, format PlotFormat, panels ...*plot.Plot) error {
	canvas, err := newCanvas(format, panelHeight*vg.Length(len(panels)))
	if err != nil {
		return err
	}
	grid := make([][]*plot.Plot, len(panels))
	for i := range panels {
		grid[i] = panels[i : i+1]
	}
	tiles := draw.Tiles{
		Rows: len(panels), Cols: 1,
		PadTop: panelMargin, PadBottom: panelMargin, PadLeft: panelMargin, PadRight: panelMargin, PadY: panelMargin,
	}
	for i, row := range plot.Align(grid, tiles, draw.New(canvas)) {
		panels[i].Draw(row[0])
	}
	_, err = canvas.WriteTo(w)
	return err
}

func newCanvas(format PlotFormat, height vg.Length) (vg.CanvasWriterTo, error) {
	if format == "png" {
		return vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(panelWidth, height), vgimg.UseDPI(pixelsPerInch))}, nil
	}
	return draw.NewFormattedCanvas(panelWidth, height, string(format))
}

// thinned returns at most about twice limit of the points, in order: the lowest and the highest of each
// stretch, so that the outline stays as it is.
func thinned(points plotter.XYs, limit int) plotter.XYs {
	if len(points) <= 2*limit {
		return points
	}
	kept := plotter.XYs{points[0]}
	for stretch := range limit {
		from, to := stretch*len(points)/limit, (stretch+1)*len(points)/limit
		low, high := from, from
		for i := from; i < to; i++ {
			if points[i].Y < points[low].Y {
				low = i
			}
			if points[i].Y > points[high].Y {
				high = i
			}
		}
		kept = append(kept, points[min(low, high)], points[max(low, high)])
	}
	return append(kept, points[len(points)-1])
}
