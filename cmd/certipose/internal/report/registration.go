package report

import (
	_ "embed"
	"encoding/binary"
	"fmt"
	"html/template"
	"io"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register"
)

var (
	//go:embed registration.html
	registrationPage string
	//go:embed registration.js
	registrationScript string
	//go:embed viewer.js
	viewerScript string
)

// The most that a page shows, which keeps it near 2 MB and smooth to turn without a graphics card.
const (
	mostShownPoints  = 50_000
	mostShownMatches = 2000
)

// Registration is the page of one registration.
type Registration struct {
	Title string
	// Source and Target are the clouds. Without them the page shows the points of the matches.
	Source, Target []r3.Vector
	Result         *register.Result
}

// Write writes the page.
func (r Registration) Write(w io.Writer) error {
	page, err := newPage(registrationPage, template.FuncMap{
		"percent": func(share float64) string { return fmt.Sprintf("%.3g%%", 100*share) },
	})
	if err != nil {
		return err
	}
	return page.Execute(w, struct {
		Registration
		Scene     scene
		Histogram histogram
		Viewer    template.JS
	}{r, r.scene(), residualHistogram(r.Result), template.JS(viewerScript + registrationScript)})
}

// scene is what the viewer draws. Points are little-endian float32 triples, in radii from the middle of the target.
type scene struct {
	Target []byte `json:"target"`
	Source []byte `json:"source"` // after the motion
	// Inliers and Outliers hold each match's moved source, and then its target.
	Inliers  []byte `json:"inliers"`
	Outliers []byte `json:"outliers"`
	// Surfaces holds the points that agree, disagree and were seen through.
	Surfaces [3][]byte `json:"surfaces"`
	// Rival carries the moved source to where the runner-up puts it.
	Rival [4][4]float64 `json:"rival"`
	// Undo carries the moved source back to where it was, or beside the target if it was out of sight.
	Undo    [4][4]float64 `json:"undo"`
	Brought bool          `json:"-"`
}

func (r Registration) scene() scene {
	motion := r.Result.TargetFromSource
	source, target := drawn(r.Source, mostShownPoints), drawn(r.Target, mostShownPoints)
	var inliers, outliers []r3.Vector
	for _, m := range drawn(r.Result.Matches, mostShownMatches) {
		if residual(m, r.Result.Unrefined) <= 1 {
			inliers = append(inliers, motion.Apply(m.Source), m.Target)
		} else {
			outliers = append(outliers, motion.Apply(m.Source), m.Target)
		}
		if r.Source == nil {
			source, target = append(source, m.Source), append(target, m.Target)
		}
	}
	view := viewOf(target)
	s := scene{
		Target: view.pack(target), Source: view.pack(geometry.Cloud{Points: source}.Transformed(motion).Points),
		Inliers: view.pack(inliers), Outliers: view.pack(outliers),
	}

	if classes := r.Result.Surfaces; classes != nil {
		for k, points := range [][]r3.Vector{classes.Agreeing, classes.Disagreeing, classes.SeenThrough} {
			s.Surfaces[k] = view.pack(points)
		}
	}
	centre := viewOf(source).centre
	if rival := r.Result.Evidence.Rival; rival != nil {
		onward := geometry.Similarity{Scale: rival.Scale / motion.Scale, Pose: geometry.Pose{Rotation: rival.Pose.Rotation.Mul(motion.Pose.Rotation.Inverse())}}
		onward.Pose.Translation = view.place(rival.Apply(centre)).Sub(onward.Apply(view.place(motion.Apply(centre))))
		s.Rival = onward.Matrix()
	}

	undo := geometry.Similarity{Scale: 1 / motion.Scale, Pose: geometry.Pose{Rotation: motion.Pose.Rotation.Inverse()}}
	before := view.place(centre)
	if s.Brought = before.Norm() > 2 || math.Abs(math.Log2(motion.Scale)) > 2; s.Brought {
		before, undo.Scale = r3.Vector{X: 0.5}, 1
	}
	undo.Pose.Translation = before.Sub(undo.Apply(view.place(motion.Apply(centre))))
	s.Undo = undo.Matrix()
	return s
}

// drawn returns the items, or a random sample of them with a fixed seed.
func drawn[Item any](items []Item, limit int) []Item {
	if len(items) <= limit {
		return items
	}
	random, sample := rand.New(rand.NewPCG(1, 1)), make([]Item, limit)
	for k := range sample {
		sample[k] = items[k*len(items)/limit+random.IntN(len(items)/limit)]
	}
	return sample
}

// viewFrame is a ball that holds nearly all of a cloud.
type viewFrame struct {
	centre r3.Vector
	radius float64
}

func viewOf(points []r3.Vector) viewFrame {
	quantile := func(share float64, of func(r3.Vector) float64) float64 {
		values := make([]float64, len(points))
		for i, p := range points {
			values[i] = of(p)
		}
		slices.Sort(values)
		return values[int(share*float64(len(values)-1))]
	}
	middle := func(axis r3.Vector) float64 { return (quantile(0.02, axis.Dot) + quantile(0.98, axis.Dot)) / 2 }
	f := viewFrame{centre: r3.Vector{X: middle(r3.Vector{X: 1}), Y: middle(r3.Vector{Y: 1}), Z: middle(r3.Vector{Z: 1})}}
	if f.radius = quantile(0.98, f.centre.Distance); f.radius == 0 {
		f.radius = 1
	}
	return f
}

func (f viewFrame) place(p r3.Vector) r3.Vector { return p.Sub(f.centre).Mul(1 / f.radius) }

func (f viewFrame) pack(points []r3.Vector) []byte {
	packed := make([]byte, 0, 12*len(points))
	for _, p := range points {
		p = f.place(p)
		for _, coordinate := range [3]float64{p.X, p.Y, p.Z} {
			packed = binary.LittleEndian.AppendUint32(packed, math.Float32bits(float32(coordinate)))
		}
	}
	return packed
}

// residual is in noise bounds.
func residual(m geometry.Match, under geometry.Similarity) float64 {
	return under.Apply(m.Source).Distance(m.Target) / m.Bound
}

// histogram counts the matches by residual, up to four noise bounds.
type histogram struct {
	Bars   [40]histogramBar
	Beyond int
	Peak   int
}

// histogramBar has its height as a share of the peak.
type histogramBar struct {
	Count  int
	Height float64
	Inlier bool
}

func residualHistogram(result *register.Result) (h histogram) {
	const barsPerBound = 10
	for _, m := range result.Matches {
		if bar := barsPerBound * residual(m, result.Unrefined); bar < float64(len(h.Bars)) {
			h.Bars[int(bar)].Count++
			h.Peak = max(h.Peak, h.Bars[int(bar)].Count)
		} else {
			h.Beyond++
		}
	}
	for i := range h.Bars {
		h.Bars[i].Height, h.Bars[i].Inlier = float64(h.Bars[i].Count)/float64(max(h.Peak, 1)), i < barsPerBound
	}
	return h
}
