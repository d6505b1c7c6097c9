package stitchcmd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/datasets/photo"
	"github.com/certipose/certipose/result"
	"github.com/certipose/certipose/stitch"
)

// The extensions of the files that a folder stands for.
var (
	photoExtensions = []string{".jpg", ".jpeg", ".png", ".tif", ".tiff", ".webp"}
	matchExtensions = []string{".npz", ".npy", ".csv", ".tsv", ".txt"}
)

func hasExtension(path string, extensions []string) bool {
	return slices.Contains(extensions, filepath.Ext(strings.TrimSuffix(strings.ToLower(path), ".gz")))
}

// sortArguments returns the photos among the arguments and in their folders. It leaves the
// files of matches in matchPaths, also those that a pattern after --matches has put among the arguments.
func (j *stitchJob) sortArguments(arguments []string) (photos []string, err error) {
	for _, path := range arguments {
		if j.fromMatches() && hasExtension(path, matchExtensions) {
			j.matchPaths = append(j.matchPaths, path)
		} else {
			photos = append(photos, path)
		}
	}
	j.matchPaths = slices.DeleteFunc(j.matchPaths, func(path string) bool { return path == "" })
	if j.matchPaths, err = withFolders(j.matchPaths, matchExtensions); err != nil {
		return nil, err
	}
	return withFolders(photos, photoExtensions)
}

// withFolders puts in place of each folder its files of some kinds, by name, but for hidden ones.
func withFolders(paths, extensions []string) (files []string, err error) {
	for _, path := range paths {
		if info, err := os.Stat(path); err != nil || !info.IsDir() {
			files = append(files, path)
			continue
		}
		entries, err := os.ReadDir(path)
		if err != nil {
			return nil, err
		}
		before := len(files)
		for _, entry := range entries {
			if !entry.IsDir() && hasExtension(entry.Name(), extensions) && !strings.HasPrefix(entry.Name(), ".") {
				files = append(files, filepath.Join(path, entry.Name()))
			}
		}
		if len(files) == before {
			return nil, fmt.Errorf("the folder %s has no file that ends in %s", path, strings.Join(extensions, ", "))
		}
	}
	return files, nil
}

func (j *stitchJob) run(ctx context.Context, paths []string) error {
	// The shares of the whole job at which aligning starts and ends.
	const read, aligned = 0.15, 0.55
	bar := j.app.StartProgress()
	defer bar.Stop()
	bar.Update("reading", 0)
	j.options.Progress = func(stage string, share float64) { bar.Update(stage, read+share*(aligned-read)) }
	alignments, err := j.align(ctx, paths)
	if err != nil && errors.Is(err, ctx.Err()) {
		return errors.New(app.WhyStopped(ctx) + " before any cameras were found")
	}
	if err != nil {
		return err
	}
	files, err := j.outputsFor(len(alignments))
	if err != nil {
		return err
	}

	results, errs, reliable := make([]result.Stitch, len(alignments)), make([]error, len(alignments)), true
	for i, a := range alignments {
		bar.Update("drawing", aligned+(1-aligned)*float64(i)/float64(len(alignments)))
		results[i], errs[i] = j.finish(ctx, a, files[i])
		reliable = reliable && results[i].Verdict == stitch.Reliable
	}
	bar.Stop()
	printed := stitchResult{results[0]}
	printed.More = results[1:]
	return cmp.Or(errors.Join(errs...), j.app.Finish(&printed, reliable))
}

func (j *stitchJob) align(ctx context.Context, paths []string) ([]stitch.Alignment, error) {
	var one stitch.Alignment
	var err error
	switch {
	case j.camerasPath != "":
		one, err = j.loadCameras(ctx, paths)
	case j.fromMatches():
		one, err = j.alignMatches(ctx, paths)
	default:
		return j.alignPhotos(ctx, paths)
	}
	return []stitch.Alignment{one}, err
}

// outputsFor returns the files of each panorama.
func (j *stitchJob) outputsFor(count int) ([]outputs, error) {
	if !j.all {
		return []outputs{j.outputs}, j.protectPhotos(j.outputs)
	}
	files := make([]outputs, count)
	for i := range files {
		files[i] = j.outputs.numbered(i + 1)
		if err := j.protectPhotos(files[i]); err != nil {
			return nil, err
		}
	}
	return files, nil
}

func (j *stitchJob) readPhotos(ctx context.Context, paths []string) (err error) {
	start := time.Now()
	j.photos, err = photo.Read(ctx, paths...)
	j.readTime = time.Since(start)
	for _, p := range j.photos {
		j.app.WarnOf(p.Name, p.Warnings)
	}
	return err
}

func (j *stitchJob) protectPhotos(from outputs) error {
	for _, p := range j.photos {
		if sameFile(p.Name, from.picture) || sameFile(p.Name, from.project) || sameFile(p.Name, from.report) {
			return app.Usagef("%s is both a photo and an output; choose another name, or remove it if it is an old panorama", p.Name)
		}
	}
	return nil
}

// isOldPanorama reports whether a photo is what an earlier run wrote for the same -o, which *.jpg or a folder then includes.
func (j *stitchJob) isOldPanorama(p photo.Photo) bool {
	if p.Comment != panoramaComment {
		return false
	}
	for number := 1; j.all && number <= len(j.photos); number++ {
		if sameFile(p.Name, numbered(j.outputs.picture, number)) {
			return true
		}
	}
	return sameFile(p.Name, j.outputs.picture)
}

func (j *stitchJob) alignPhotos(ctx context.Context, paths []string) (alignments []stitch.Alignment, err error) {
	if err := j.readPhotos(ctx, paths); err != nil {
		return nil, err
	}
	var old []stitch.LeftOut
	j.photos = slices.DeleteFunc(j.photos, func(p photo.Photo) bool {
		isOld := j.isOldPanorama(p)
		if isOld {
			old = append(old, stitch.LeftOut{Index: -1, Name: p.Name, Reason: "it is the panorama of an earlier run"})
		}
		return isOld
	})
	if _, err := j.outputsFor(1); err != nil { // before the work, as far as the files are known
		return nil, err
	}
	if j.all {
		alignments, err = stitch.AlignAll(ctx, j.photos, j.options)
	} else {
		alignments = make([]stitch.Alignment, 1)
		alignments[0], err = stitch.Align(ctx, j.photos, j.options)
	}
	if err != nil {
		return nil, err
	}
	alignments[0].LeftOut = append(alignments[0].LeftOut, old...)
	return alignments, nil
}

// sameFile reports whether two paths name one file that exists.
func sameFile(a, b string) bool {
	first, err := os.Stat(a)
	if err != nil {
		return false
	}
	second, err := os.Stat(b)
	return err == nil && os.SameFile(first, second)
}
