package stitch

import (
	"cmp"
	"context"
	"image"
	"slices"

	"github.com/golang/geo/r2"

	"github.com/certipose/certipose/datasets/photo"
	"github.com/certipose/certipose/stitch/internal/blend"
)

// MaxMisalignment is the largest Seam.Misalignment of a seam that is not broken.
const MaxMisalignment = blend.MaxShare

// Seam says how well two photos meet in a panorama. Lengths and positions are in its pixels,
// counted from its top-left corner after any crop.
type Seam struct {
	// First and Second are positions in the list of views.
	First, Second int
	Length        float64
	// Step is the most by which a long, clear edge is out of line where it meets the seam, and At is where.
	Step float64
	At   r2.Point
	// Misalignment is Step as a share of a photo's diagonal. It is 0.025 for an edge that does not go on within that.
	Misalignment float64
	// Unlike says that along most of the seam the two photos' detail has nothing in common.
	Unlike bool
	// Mended says that the two photos were bent to meet.
	Mended bool
}

// Broken reports whether the seam would be seen.
func (s Seam) Broken() bool { return s.Unlike || s.Misalignment > MaxMisalignment }

// Seams holds the seams of a panorama.
type Seams struct {
	// List has the worst first.
	List []Seam
}

// InspectSeams returns the seams that Render would draw before any crop, without drawing.
func InspectSeams(ctx context.Context, photos []photo.Photo, views []View, options RenderOptions) (*Seams, error) {
	d, err := newDraft(ctx, photos, views, options)
	if err != nil {
		return nil, err
	}
	return newSeams(d.plan, image.Rect(0, 0, d.width, d.layout.Height(d.width))), nil
}

func newSeams(plan blend.Plan, part image.Rectangle) *Seams {
	var list []Seam
	for _, s := range plan.Seams(part) {
		list = append(list, Seam{
			First: s.First, Second: s.Second, Length: s.Length, Step: s.Step, At: s.At, Misalignment: s.Share, Unlike: s.Unlike, Mended: s.Mended,
		})
	}
	badness := func(s Seam) float64 {
		if s.Unlike {
			return 1
		}
		return s.Misalignment
	}
	slices.SortStableFunc(list, func(a, b Seam) int { return cmp.Compare(badness(b), badness(a)) })
	return &Seams{List: list}
}

// Judge brings the verdict in line with the seams of the alignment's panorama. A broken seam
// makes it Unreliable. Sound seams clear the doubt that parallax among the matches raised.
// Nil seams leave the verdict as it is.
func (a *Alignment) Judge(seams *Seams) {
	if a == nil || seams == nil {
		return
	}
	a.Warnings = slices.DeleteFunc(slices.Clone(a.Warnings), func(w string) bool { return slices.Contains(a.untilSeams, w) })
	if len(a.untilSeams) > 0 && !a.refuted {
		a.Verdict = Reliable
	}
	a.untilSeams = nil
	for _, s := range seams.List {
		if !s.Broken() {
			continue
		}
		names := a.viewName(s.First) + " and " + a.viewName(s.Second)
		switch {
		case s.Unlike:
			a.doubtf("%s do not show the same things along their seam, near (%.0f, %.0f)", names, s.At.X, s.At.Y)
		case s.Misalignment >= blend.FarthestShare:
			a.doubtf("the seam between %s breaks an edge off at (%.0f, %.0f): the camera or something in the scene moved", names, s.At.X, s.At.Y)
		default:
			a.doubtf("the seam between %s breaks an edge by %.0f pixels at (%.0f, %.0f): the camera or something in the scene moved", names, s.Step, s.At.X, s.At.Y)
		}
	}
}

func (a *Alignment) viewName(v int) string {
	if v < 0 || v >= len(a.Views) {
		return "an unknown photo"
	}
	return a.Views[v].Name
}

// CamerasDoubted reports whether the verdict is Unreliable for a reason that no seam could clear.
func (a *Alignment) CamerasDoubted() bool {
	return a != nil && a.Verdict == Unreliable && (a.refuted || len(a.untilSeams) == 0)
}
