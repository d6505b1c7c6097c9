package stitchcmd

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"time"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/report"
	"github.com/certipose/certipose/datasets/photo"
	"github.com/certipose/certipose/datasets/pto"
	"github.com/certipose/certipose/internal/atomicfile"
	"github.com/certipose/certipose/result"
	"github.com/certipose/certipose/stitch"
)

// outputs are the files of one panorama. An empty path is not asked for.
type outputs struct{ picture, project, report string }

func (o outputs) showPixels() bool { return o.picture != "" || o.report != "" }

func (o outputs) numbered(number int) outputs {
	return outputs{numbered(o.picture, number), numbered(o.project, number), numbered(o.report, number)}
}

func numbered(path string, number int) string {
	if path == "" {
		return ""
	}
	extension := filepath.Ext(path)
	return fmt.Sprintf("%s-%d%s", strings.TrimSuffix(path, extension), number, extension)
}

// finish inspects the seams of one panorama, and writes its files. The result is worth printing even if that fails.
func (j *stitchJob) finish(ctx context.Context, a stitch.Alignment, to outputs) (result.Stitch, error) {
	run := result.StitchRun{FromMatches: j.fromMatches(), File: to.picture, Read: j.readTime}
	var err error
	// Matches that nothing supports still place two views, but make no picture worth a file.
	if len(a.Views) > 0 && j.photos != nil && (!j.fromMatches() || a.Verdict == stitch.Reliable) {
		err = j.draw(ctx, &a, &run)
	}
	if err != nil && errors.Is(err, ctx.Err()) {
		a.Verdict, a.Stop, err = stitch.Unreliable, certify.StopOf(ctx), nil
		a.Warnings = append(a.Warnings, app.WhyStopped(ctx)+" before the panorama was drawn")
	}
	err = errors.Join(err, j.savePTO(to.project, a, run.Panorama))
	if to.report != "" {
		err = errors.Join(err, atomicfile.Write(to.report, func(w io.Writer) error { return report.Stitch(w, j.photos, a, run.Panorama, run.Seams) }))
	}
	return result.NewStitch(a, run), err
}

// draw judges the seams, and saves the picture if one is asked for.
func (j *stitchJob) draw(ctx context.Context, a *stitch.Alignment, run *result.StitchRun) (err error) {
	start := time.Now()
	if run.File == "" {
		run.Seams, err = stitch.InspectSeams(ctx, j.photos, a.Views, j.render)
		run.Render = time.Since(start)
		a.Judge(run.Seams)
		if err != nil && ctx.Err() == nil { // only the cameras were asked for
			a.Warnings, err = append(a.Warnings, "the seams were not inspected: "+err.Error()), nil
		}
		return err
	}
	panorama, err := stitch.Render(ctx, j.photos, a.Views, j.render)
	if err != nil {
		return err
	}
	run.Render, run.Seams = time.Since(start), panorama.Seams
	a.Judge(run.Seams)
	if panorama.Reduced {
		a.Warnings = append(a.Warnings, fmt.Sprintf("the panorama was reduced to the limits of %d megapixels and %d pixels a side",
			stitch.MaxCanvasPixels/1_000_000, stitch.MaxCanvasSide))
	}
	j.write.Profile = j.photos[a.Views[0].Index].Profile
	start = time.Now()
	if err := photo.WriteContext(ctx, run.File, panorama.Image, j.write); err != nil {
		return err
	}
	run.Panorama, run.Write = &panorama, time.Since(start)
	return nil
}

func (j *stitchJob) savePTO(path string, a stitch.Alignment, panorama *stitch.Panorama) error {
	if path == "" || len(a.Views) == 0 {
		return nil
	}
	project, err := stitch.ToProject(a, j.photos, panorama)
	if err != nil {
		return err
	}
	for i := range project.Images {
		project.Images[i].Name = pathFrom(filepath.Dir(path), project.Images[i].Name)
	}
	return atomicfile.Write(path, func(w io.Writer) error { return pto.Write(w, project) })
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
