package stitchcmd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/datasets/keypoints"
	"github.com/certipose/certipose/datasets/pto"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/input"
	"github.com/certipose/certipose/stitch"
)

func (j *stitchJob) alignMatches(ctx context.Context, paths []string) (a stitch.Alignment, err error) {
	var views []stitch.View
	var links []stitch.Link
	switch {
	case !slices.ContainsFunc(j.matchPaths, isPTO):
		views, links, err = j.loadKeypoints(ctx, paths)
	case len(j.matchPaths) > 1 || j.imageSize.X != 0 || j.matchedSize.X != 0 || j.minScore != nil:
		err = app.Usagef("a Hugin project goes with no other --matches, and with none of --image-size, --matched-size and --min-score")
	default:
		views, links, err = j.loadProject(ctx, j.matchPaths[0], paths)
	}
	if err != nil {
		return a, err
	}
	for i := range views {
		j.applyLensFlags(&views[i].Camera)
	}
	j.options.Photos = j.photos
	a, err = stitch.AlignMatches(ctx, views, links, j.options)
	if len(j.matchPaths) == 1 {
		err = input.Named(j.matchPaths[0], err)
	}
	return a, err
}

func (j *stitchJob) applyLensFlags(camera *geometry.Camera) {
	camera.Focal = cmp.Or(j.options.Focal, camera.Focal)
	camera.PrincipalPoint = *cmp.Or(j.options.PrincipalPoint, &camera.PrincipalPoint)
	if j.options.Distortion != nil {
		camera.K1, camera.K2 = j.options.Distortion[0], j.options.Distortion[1]
	}
}

// loadKeypoints reads the files of matches, and the photos if they are given or needed.
func (j *stitchJob) loadKeypoints(ctx context.Context, paths []string) (views []stitch.View, links []stitch.Link, err error) {
	if len(paths) == 0 && !j.outputs.showPixels() && j.imageSize.X == 0 && j.principalPoint == nil {
		return nil, nil, errNoSize
	}
	roll := photoRoll{names: slices.Clone(paths), closed: len(paths) > 0}
	for _, path := range j.matchPaths {
		pairs, err := j.readPairs(path)
		if err != nil {
			return nil, nil, err
		}
		for _, pair := range pairs {
			link, err := roll.link(pair, path, len(j.matchPaths) == 1)
			if err != nil {
				return nil, nil, err
			}
			links = append(links, link)
		}
	}
	if len(links) > 1 {
		links = stitch.MergeLinks(links)
	}
	if views, err = j.viewsOf(ctx, roll); err != nil {
		return nil, nil, err
	}
	if j.matchedSize.X != 0 {
		links, err = stitch.Rescale(views, links, image.Point(j.matchedSize))
	}
	return views, links, err
}

var errNoSize = app.Usagef("without the photos, --matches needs --image-size, or --principal-point")

// readPairs returns the pairs of a file that have any matches left.
func (j *stitchJob) readPairs(path string) (pairs []keypoints.Pair, err error) {
	file, err := app.ReadInput(j.app, path, func(r io.Reader, name string) (keypoints.File, error) {
		return keypoints.Read(r, name, j.files.TableOptions())
	})
	if errors.Is(err, keypoints.ErrNoMatches) && len(j.matchPaths) > 1 {
		return nil, nil
	}
	j.app.WarnOf(path, file.Warnings)
	for _, pair := range file.Pairs {
		if j.minScore != nil {
			if pair, err = pair.Confident(*j.minScore); err != nil {
				return nil, fmt.Errorf("%s: --min-score: %w", path, err)
			}
		}
		if len(pair.Matches) > 0 {
			pairs = append(pairs, pair)
		}
	}
	return pairs, err
}

// viewsOf describes the photos of the roll, which it reads if they were given, or are needed and can be found.
func (j *stitchJob) viewsOf(ctx context.Context, roll photoRoll) ([]stitch.View, error) {
	missing := func(path string) bool { _, err := os.Stat(path); return err != nil }
	sized := j.imageSize.X != 0 || j.principalPoint != nil
	switch {
	case roll.closed || j.outputs.showPixels() && len(roll.paths) == len(roll.names) && !slices.ContainsFunc(roll.paths, missing):
		if !roll.closed {
			roll.names = roll.paths
		}
		if err := j.readPhotos(ctx, roll.names); err != nil {
			return nil, err
		}
	case j.outputs.picture != "" || j.outputs.project != "" && j.imageSize.X == 0:
		return nil, app.Usagef("-o and --pto need the photos that the matches are of")
	case !sized:
		return nil, errNoSize
	}
	views := make([]stitch.View, len(roll.names))
	for i, name := range roll.names {
		size := image.Point(j.imageSize)
		if j.photos != nil {
			size = j.photos[i].Size()
			if j.imageSize.X != 0 && size != image.Point(j.imageSize) {
				return nil, app.Usagef("%s has %d x %d pixels, not those of --image-size; --matched-size is for matches made on resized photos", name, size.X, size.Y)
			}
		}
		views[i] = stitch.View{Name: name, Size: size, Camera: geometry.CenteredCamera(0, size.X, size.Y)}
	}
	return views, nil
}

// photoRoll lists the photos that matches are of.
type photoRoll struct {
	names []string
	// closed says that the names are those of the command line. Otherwise they grow
	// with the files, and paths says where those that a table names would lie.
	closed bool
	paths  []string
}

// link finds the photos of a pair from the file at path. Alone says that there is no other file.
func (r *photoRoll) link(pair keypoints.Pair, path string, alone bool) (link stitch.Link, err error) {
	link.Matches = pair.Matches
	inTable := pair.First != ""
	switch {
	case inTable:
	case alone && !r.closed:
		pair.First, pair.Second = "image1", "image2"
	case alone && len(r.names) == 2:
		link.Second = 1
		return link, nil
	default:
		var photos []string
		if r.closed {
			photos = r.names
		}
		if pair.First, pair.Second, err = keypoints.PhotosOf(path, photos); err != nil {
			return link, app.Usagef("%w, or give just its two photos", err)
		}
	}
	var ends [2]int
	for side, name := range [2]string{pair.First, pair.Second} {
		ends[side] = slices.Index(r.names, name)
		switch {
		case ends[side] >= 0:
		case r.closed:
			if ends[side], err = keypoints.FindPhoto(name, r.names); err != nil {
				return link, input.Named(path, err)
			}
		case len(r.names) == stitch.MaxPhotos:
			return link, fmt.Errorf("%s: there are more photos than the limit of %d", path, stitch.MaxPhotos)
		default:
			ends[side], r.names = len(r.names), append(r.names, name)
			if inTable {
				r.paths = append(r.paths, pto.Locate(filepath.Dir(path), name))
			}
		}
	}
	if ends[0] == ends[1] {
		return link, fmt.Errorf("%s matches %s with itself", path, r.names[ends[0]])
	}
	link.First, link.Second = ends[0], ends[1]
	return link, nil
}
