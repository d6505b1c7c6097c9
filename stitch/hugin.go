package stitch

import (
	"fmt"
	"image"
	"slices"

	"github.com/golang/geo/r2"

	"github.com/certipose/certipose/datasets/photo"
	"github.com/certipose/certipose/datasets/pto"
)

// FromProject returns a Hugin project's cameras, for Render, and its control points, for AlignMatches.
// Hugin counts pixels as they are stored. Photos is nil, or has the photo of each
// image; the views and links then describe the photos upright.
func FromProject(project pto.Project, photos []photo.Photo) ([]View, []Link, error) {
	if photos != nil && len(photos) != len(project.Images) {
		return nil, nil, fmt.Errorf("there are %d photos for the project's %d images", len(photos), len(project.Images))
	}
	project.Images, project.ControlPoints = slices.Clone(project.Images), slices.Clone(project.ControlPoints)
	for i := range photos {
		quarters, err := quarterTurns(&photos[i])
		if err != nil {
			return nil, nil, err
		}
		project.Turn(i, quarters)
	}
	views := make([]View, len(project.Images))
	for i, img := range project.Images {
		views[i] = View{Index: i, Name: img.Name, Size: img.Size, Camera: img.Camera, Rotation: img.Rotation}
	}
	links := make([]Link, len(project.ControlPoints))
	for i, point := range project.ControlPoints {
		if min(point.Images[0], point.Images[1]) < 0 || max(point.Images[0], point.Images[1]) >= len(views) {
			return nil, nil, fmt.Errorf("control point %d joins images %d and %d, of %d", i, point.Images[0], point.Images[1], len(views))
		}
		links[i] = Link{First: point.Images[0], Second: point.Images[1], Matches: [][2]r2.Point{point.Pixels}}
	}
	return views, MergeLinks(links), nil
}

// MergeLinks returns one link for each pair of views, from the lower position to the
// higher, with the matches of all that join the pair, in their order.
func MergeLinks(links []Link) (merged []Link) {
	positions := map[[2]int]int{}
	for _, l := range links {
		ends := [2]int{min(l.First, l.Second), max(l.First, l.Second)}
		if _, seen := positions[ends]; !seen {
			positions[ends], merged = len(merged), append(merged, Link{First: ends[0], Second: ends[1]})
		}
		into := &merged[positions[ends]]
		for _, match := range l.Matches {
			if l.First > l.Second {
				match[0], match[1] = match[1], match[0]
			}
			into.Matches = append(into.Matches, match)
		}
	}
	return merged
}

// ToProject returns a Hugin project with the alignment's cameras, its inliers as control
// points, and the panorama's canvas. The panorama may be nil, and so may the photos,
// which the views' indices refer to, if none was turned upright.
func ToProject(a Alignment, photos []photo.Photo, panorama *Panorama) (pto.Project, error) {
	var project pto.Project
	for _, view := range a.Views {
		project.Images = append(project.Images, pto.Image{Name: view.Name, Size: view.Size, Camera: view.Camera, Rotation: view.Rotation})
	}
	for i, pair := range a.Pairs {
		for _, k := range pair.Inliers {
			if k < 0 || k >= len(pair.Matches) || min(pair.First, pair.Second) < 0 || max(pair.First, pair.Second) >= len(a.Views) {
				return pto.Project{}, fmt.Errorf("pair %d refers to a match or a view that is not there", i)
			}
			project.ControlPoints = append(project.ControlPoints, pto.ControlPoint{Images: [2]int{pair.First, pair.Second}, Pixels: pair.Matches[k]})
		}
	}
	if p := panorama; p != nil && p.Image != nil {
		corner := func(at image.Point) r2.Point {
			return r2.Point{X: float64(at.X) - 0.5, Y: float64(at.Y) - 0.5}.Sub(p.Centre)
		}
		projections := map[Projection]pto.Projection{Spherical: pto.Equirectangular, Cylindrical: pto.Cylindrical, Planar: pto.Rectilinear}
		project.Canvas = pto.Canvas{
			Projection: projections[p.Projection], Scale: p.Scale, Bounds: r2.RectFromPoints(corner(p.Image.Rect.Min), corner(p.Image.Rect.Max)),
		}
	}
	for i := 0; photos != nil && i < len(a.Views); i++ {
		p, err := photoOf(photos, a.Views, i)
		if err != nil {
			return pto.Project{}, err
		}
		quarters, err := quarterTurns(p)
		if err != nil {
			return pto.Project{}, err
		}
		project.Turn(i, -quarters)
	}
	return project, nil
}

// quarterTurns returns the clockwise quarter turns that made a photo upright.
func quarterTurns(p *photo.Photo) (int, error) {
	quarters, isTurn := map[int]int{0: 0, 1: 0, 6: 1, 3: 2, 8: 3}[p.Orientation]
	if !isTurn {
		return 0, fmt.Errorf("%s is stored mirrored, which a Hugin project cannot describe", p.Name)
	}
	return quarters, nil
}
