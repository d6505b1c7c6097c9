package report

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/mapping"
)

var (
	//go:embed map.html
	mapPage string
	//go:embed map.js
	mapScript string
)

// Map is the page of a map.
type Map struct {
	// Names has an entry for each scan that was given.
	Names  []string
	Result *mapping.Result

	shown [][]r3.Vector // in the map's frame
}

// Show takes the points of the next of the placed scans, and keeps a sample of them.
func (m *Map) Show(points []r3.Vector) {
	// A map has more to show than a pair. The page stays under 4 MB.
	const mostShown = 4 * mostShownPoints
	placed := m.Result.Placed[len(m.shown)]
	sample := geometry.Cloud{Points: drawn(points, max(mostShown/len(m.Result.Placed), 1))}
	m.shown = append(m.shown, sample.Transformed(geometry.Similarity{Scale: 1, Pose: placed.WorldFromScan}).Points)
}

// mapScene is what the viewer draws, packed as a scene is.
type mapScene struct {
	Scans []mapLayer `json:"scans"`
	// Nodes has a point for each scan.
	Nodes []byte     `json:"nodes"`
	Edges []mapStrut `json:"edges"`
}

type mapLayer struct {
	Points []byte `json:"points"`
	Colour [3]int `json:"colour"`
}

type mapStrut struct {
	From int              `json:"from"`
	To   int              `json:"to"`
	Kind mapping.EdgeKind `json:"kind"`
}

// Write writes the page. Each placed scan must have been shown.
func (m *Map) Write(w io.Writer) error {
	page, err := newPage(mapPage, template.FuncMap{
		"percent": func(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) },
		"name":    func(placed int) string { return m.Names[m.Result.Placed[placed].Index] },
		"swatch": func(placed int) string {
			c := scanColour(placed)
			return fmt.Sprintf("#%02x%02x%02x", c[0], c[1], c[2])
		},
	})
	if err != nil {
		return err
	}
	return page.Execute(w, struct {
		*Map
		Scene  mapScene
		Viewer template.JS
	}{m, m.scene(), template.JS(viewerScript + mapScript)})
}

func (m *Map) scene() (s mapScene) {
	view := viewOf(slices.Concat(m.shown...))
	// A scan's node is at its origin, where the sensor stood as a rule, unless that is out of sight.
	nodes := make([]r3.Vector, len(m.shown))
	for k, points := range m.shown {
		s.Scans = append(s.Scans, mapLayer{view.pack(points), scanColour(k)})
		nodes[k] = m.Result.Placed[k].WorldFromScan.Translation
		if view.place(nodes[k]).Norm() > 2 {
			nodes[k] = geometry.Centroid(points)
		}
	}
	s.Nodes = view.pack(nodes)
	for k, e := range m.Result.Graph.Edges {
		s.Edges = append(s.Edges, mapStrut{e.From, e.To, m.Result.Edges[k].Kind})
	}
	return s
}

// scanColour steps round the hues by the golden angle, so that neighbours differ however many scans there are.
func scanColour(index int) (colour [3]int) {
	for channel := range colour {
		colour[channel] = int(150 + 95*math.Cos(2*math.Pi*(float64(index)/(math.Phi*math.Phi)-float64(channel)/3)))
	}
	return colour
}
