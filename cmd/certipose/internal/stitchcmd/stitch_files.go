package stitchcmd

import (
	"cmp"
	"context"
	"fmt"
	"image"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/golang/geo/r2"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/report"
	"github.com/certipose/certipose/datasets/pto"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/atomicfile"
	"github.com/certipose/certipose/internal/input"
	"github.com/certipose/certipose/result"
	"github.com/certipose/certipose/stitch"
)

func isPTO(path string) bool { return strings.EqualFold(filepath.Ext(path), ".pto") }

// needsPhotos reports whether an output shows pixels.
func (j *stitchJob) needsPhotos() bool { return j.output != "" || j.reportPath != "" }

// alignTable starts from a table of matches between two photos.
func (j *stitchJob) alignTable(ctx context.Context, paths []string) error {
	switch {
	case len(paths) != 0 && len(paths) != 2:
		return app.Usagef("a table of matches goes with two photos or none, not %d", len(paths))
	case len(paths) == 0 && (j.output != "" || j.ptoPath != ""):
		return app.Usagef("-o and --pto need the two photos that the matches are of")
	case len(paths) == 0 && (j.options.Focal == 0 || j.principalPoint == nil):
		return app.Usagef("without the photos, --matches needs --focal and --principal-point")
	}
	matches, err := j.app.LoadPixelMatches(j.matchesPath, &j.files)
	if err != nil {
		return err
	}
	if err := cmp.Or(j.readPhotos(ctx, paths), j.protectPhotos()); err != nil {
		return err
	}
	views := []stitch.View{{Name: "image1"}, {Name: "image2"}}
	for i, p := range j.photos {
		if views[i] = (stitch.View{Name: p.Name, Size: p.Size(), Camera: geometry.CenteredCamera(p.Focal, p.Size().X, p.Size().Y)}); p.Focal == 0 && j.options.Focal == 0 {
			return app.Usagef("%s records no focal length, so --matches needs --focal", p.Name)
		}
	}
	return j.alignMatches(ctx, views, []stitch.Link{{First: 0, Second: 1, Matches: matches}})
}

// alignProject starts from the lenses and control points of a Hugin project.
func (j *stitchJob) alignProject(ctx context.Context, paths []string) error {
	project, err := j.loadProject(ctx, j.matchesPath, paths)
	if err != nil {
		return err
	}
	if project.Skipped > 0 {
		j.app.Warnf("%s: control points passed over because they mark lines: %d", j.matchesPath, project.Skipped)
	}
	var links []stitch.Link
	positions := map[[2]int]int{}
	for _, point := range project.ControlPoints {
		if point.Images[0] > point.Images[1] {
			slices.Reverse(point.Images[:])
			slices.Reverse(point.Pixels[:])
		}
		if _, seen := positions[point.Images]; !seen {
			positions[point.Images], links = len(links), append(links, stitch.Link{First: point.Images[0], Second: point.Images[1]})
		}
		link := &links[positions[point.Images]]
		link.Matches = append(link.Matches, point.Pixels)
	}
	return j.alignMatches(ctx, projectViews(project), links)
}

// alignMatches lets the flags override the views' cameras.
func (j *stitchJob) alignMatches(ctx context.Context, views []stitch.View, links []stitch.Link) (err error) {
	for i := range views {
		camera := &views[i].Camera
		camera.Focal = cmp.Or(j.options.Focal, camera.Focal)
		camera.PrincipalPoint = *cmp.Or(j.options.PrincipalPoint, &camera.PrincipalPoint)
		if j.options.Distortion != nil {
			camera.K1, camera.K2 = j.options.Distortion[0], j.options.Distortion[1]
		}
	}
	j.alignment, err = stitch.AlignMatches(ctx, views, links, j.options)
	return input.Named(j.matchesPath, err)
}

// loadProject reads a Hugin project and, if they are given or needed, its photos. It then describes them upright.
func (j *stitchJob) loadProject(ctx context.Context, path string, paths []string) (pto.Project, error) {
	project, err := app.ReadInput(j.app, path, pto.Read)
	if err != nil {
		return project, err
	}
	names := make([]string, len(project.Images))
	for i, img := range project.Images {
		if names[i] = img.Name; !filepath.IsAbs(img.Name) {
			names[i] = filepath.Join(filepath.Dir(path), img.Name)
		}
	}
	if names, err = j.readNamedPhotos(ctx, names, paths); err != nil {
		return project, err
	}
	for i := range project.Images {
		project.Images[i].Name = names[i]
	}
	return project, j.turnProject(&project, 1, func(i int) int { return i })
}

// turnProject turns each image from stored to upright, or back for a sense of -1.
func (j *stitchJob) turnProject(project *pto.Project, sense int, photoOf func(image int) int) error {
	for i := range min(len(project.Images), len(j.photos)) {
		p := &j.photos[photoOf(i)]
		quarters, isTurn := map[int]int{0: 0, 6: 1, 3: 2, 8: 3}[p.Orientation]
		if !isTurn {
			return fmt.Errorf("%s is stored mirrored, which a Hugin project cannot describe", p.Name)
		}
		project.Turn(i, sense*quarters)
	}
	return nil
}

func projectViews(project pto.Project) []stitch.View {
	views := make([]stitch.View, len(project.Images))
	for i, img := range project.Images {
		views[i] = stitch.View{Index: i, Name: img.Name, Size: img.Size, Camera: img.Camera, Rotation: img.Rotation}
	}
	return views
}

// readNamedPhotos reads the photos that a file names, or those on the command line
// in their place: by file name if all are there, and otherwise in order.
func (j *stitchJob) readNamedPhotos(ctx context.Context, names, paths []string) ([]string, error) {
	if len(names) > stitch.MaxPhotos {
		return nil, fmt.Errorf("there are %d photos; the limit is %d", len(names), stitch.MaxPhotos)
	}
	if len(paths) > 0 {
		var found []string
		for _, name := range names {
			at := slices.IndexFunc(paths, func(path string) bool { return filepath.Base(path) == filepath.Base(name) })
			if at >= 0 && !slices.Contains(found, paths[at]) {
				found = append(found, paths[at])
			}
		}
		switch {
		case len(found) == len(names):
			names = found
		case len(paths) == len(names):
			names = paths
		default:
			return nil, app.Usagef("there are %d cameras but %d photos; give one photo for each, or none to use those that the file names", len(names), len(paths))
		}
	} else if !j.needsPhotos() {
		return names, nil
	}
	return names, cmp.Or(j.readPhotos(ctx, names), j.protectPhotos())
}

// loadCameras takes the alignment from a file.
func (j *stitchJob) loadCameras(ctx context.Context, paths []string) error {
	if j.output == "" {
		return app.Usagef("--cameras needs -o")
	}
	j.alignment.Verdict = stitch.Reliable
	if isPTO(j.camerasPath) {
		project, err := j.loadProject(ctx, j.camerasPath, paths)
		j.alignment.Views = projectViews(project)
		return err
	}
	saved, err := app.ReadInput(j.app, j.camerasPath, readSavedCameras)
	if err != nil {
		return err
	}
	if saved.Verdict == stitch.Unreliable {
		j.alignment.Verdict, j.alignment.Warnings = saved.Verdict, []string{"the cameras come from a result that was unreliable"}
	}
	names := make([]string, len(saved.Cameras))
	for i, c := range saved.Cameras {
		names[i] = c.Image
	}
	if names, err = j.readNamedPhotos(ctx, names, paths); err != nil {
		return err
	}
	j.alignment.Views = saved.Views()
	for i := range j.alignment.Views {
		view := &j.alignment.Views[i]
		view.Name = names[i]
		if view.Camera.PrincipalPoint == (r2.Point{}) && view.Size == (image.Point{}) { // a file written by hand
			view.Camera.PrincipalPoint = geometry.CenteredCamera(0, j.photos[i].Size().X, j.photos[i].Size().Y).PrincipalPoint
		}
	}
	return nil
}

func readSavedCameras(r io.Reader, name string) (result.Stitch, error) {
	saved, err := result.Read[result.Stitch](r, name)
	if err == nil && len(saved.Cameras) == 0 {
		err = fmt.Errorf(`%s needs a list of "cameras", as stitch --json prints them`, name)
	}
	return saved, err
}

func (j *stitchJob) savePTO() error {
	if j.ptoPath == "" || len(j.alignment.Views) == 0 {
		return nil
	}
	var project pto.Project
	for _, view := range j.alignment.Views {
		project.Images = append(project.Images, pto.Image{Name: pathFrom(filepath.Dir(j.ptoPath), view.Name), Size: view.Size, Camera: view.Camera, Rotation: view.Rotation})
	}
	for _, pair := range j.alignment.Pairs {
		for _, k := range pair.Inliers {
			project.ControlPoints = append(project.ControlPoints, pto.ControlPoint{Images: [2]int{pair.First, pair.Second}, Pixels: pair.Matches[k]})
		}
	}
	if p := j.panorama; p != nil {
		corner := func(at image.Point) r2.Point {
			return r2.Point{X: float64(at.X) - 0.5, Y: float64(at.Y) - 0.5}.Sub(p.Centre)
		}
		project.Canvas = pto.Canvas{
			Projection: map[stitch.Projection]pto.Projection{stitch.Spherical: pto.Equirectangular, stitch.Cylindrical: pto.Cylindrical, stitch.Planar: pto.Rectilinear}[p.Projection],
			Scale:      p.Scale, Bounds: r2.RectFromPoints(corner(p.Image.Rect.Min), corner(p.Image.Rect.Max)),
		}
	}
	if err := j.turnProject(&project, -1, func(i int) int { return j.alignment.Views[i].Index }); err != nil {
		return err
	}
	return atomicfile.Write(j.ptoPath, func(w io.Writer) error { return pto.Write(w, project) })
}

// pathFrom returns a path as seen from a folder: relative if it lies below it, so that both can move together.
func pathFrom(folder, path string) string {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return path
	}
	if folder, err = filepath.Abs(folder); err == nil {
		if relative, err := filepath.Rel(folder, absolute); err == nil && filepath.IsLocal(relative) {
			return relative
		}
	}
	return absolute
}

func (j *stitchJob) saveReport() error {
	if j.reportPath == "" {
		return nil
	}
	return atomicfile.Write(j.reportPath, func(w io.Writer) error { return report.Stitch(w, j.photos, j.alignment, j.panorama) })
}
