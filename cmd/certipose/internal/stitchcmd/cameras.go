package stitchcmd

import (
	"context"
	"fmt"
	"image"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/golang/geo/r2"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/datasets/pto"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/result"
	"github.com/certipose/certipose/stitch"
)

func isPTO(path string) bool { return strings.EqualFold(filepath.Ext(path), ".pto") }

// loadProject reads a Hugin project and, if they are given or needed, its photos.
func (j *stitchJob) loadProject(ctx context.Context, path string, paths []string) ([]stitch.View, []stitch.Link, error) {
	project, err := app.ReadInput(j.app, path, pto.Read)
	if err != nil {
		return nil, nil, err
	}
	if project.Skipped > 0 && j.fromMatches() {
		j.app.Warnf("%s: control points passed over because they mark lines: %d", path, project.Skipped)
	}
	names := make([]string, len(project.Images))
	for i, img := range project.Images {
		names[i] = pto.Locate(filepath.Dir(path), img.Name)
	}
	if names, err = j.readNamedPhotos(ctx, names, paths); err != nil {
		return nil, nil, err
	}
	for i := range project.Images {
		project.Images[i].Name = names[i]
	}
	return stitch.FromProject(project, j.photos)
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
			at := slices.IndexFunc(paths, func(path string) bool { return fileName(path) == fileName(name) })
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
	} else if !j.outputs.showPixels() {
		return names, nil
	}
	return names, j.readPhotos(ctx, names)
}

// fileName returns the last part of a path from any system.
func fileName(path string) string { return path[strings.LastIndexAny(path, `/\`)+1:] }

// loadCameras takes the alignment from a file.
func (j *stitchJob) loadCameras(ctx context.Context, paths []string) (a stitch.Alignment, err error) {
	if j.outputs.picture == "" {
		return a, app.Usagef("--cameras needs -o")
	}
	a.Verdict = stitch.Reliable
	if isPTO(j.camerasPath) {
		a.Views, _, err = j.loadProject(ctx, j.camerasPath, paths)
		return a, err
	}
	saved, err := app.ReadInput(j.app, j.camerasPath, readSavedCameras)
	if err != nil {
		return a, err
	}
	if saved.Verdict == stitch.Unreliable {
		a.Verdict, a.Warnings = saved.Verdict, []string{"the cameras come from a result that was unreliable"}
	}
	names := make([]string, len(saved.Cameras))
	for i, c := range saved.Cameras {
		names[i] = c.Image
	}
	if names, err = j.readNamedPhotos(ctx, names, paths); err != nil {
		return a, err
	}
	a.Views = saved.Views()
	for i := range a.Views {
		view := &a.Views[i]
		view.Name = names[i]
		if view.Camera.PrincipalPoint == (r2.Point{}) && view.Size == (image.Point{}) { // a file written by hand
			view.Camera.PrincipalPoint = geometry.CenteredCamera(0, j.photos[i].Size().X, j.photos[i].Size().Y).PrincipalPoint
		}
	}
	return a, nil
}

func readSavedCameras(r io.Reader, name string) (result.Stitch, error) {
	saved, err := result.Read[result.Stitch](r, name)
	if err == nil && len(saved.Cameras) == 0 {
		err = fmt.Errorf(`%s needs a list of "cameras", as stitch --json prints them`, name)
	}
	return saved, err
}
