// Package stitchcmd holds the command stitch.
package stitchcmd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/golang/geo/r2"
	"github.com/spf13/cobra"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/datasets/photo"
	"github.com/certipose/certipose/stitch"
)

// stitchJob is one run of the stitch command.
type stitchJob struct {
	app *app.App

	files                       app.FileFlags
	matchesPath, camerasPath    string
	output, ptoPath, reportPath string
	principalPoint, distortion  []float64
	options                     stitch.Options
	render                      stitch.RenderOptions
	write                       photo.WriteOptions

	photos    []photo.Photo
	alignment stitch.Alignment
	panorama  *stitch.Panorama

	readTime, renderTime, writeTime time.Duration
}

// panoramaComment marks the JPEG files that this command wrote.
const panoramaComment = "certipose panorama"

// StitchCommand returns the command stitch.
func StitchCommand(a *app.App) *cobra.Command {
	j := &stitchJob{app: a, write: photo.WriteOptions{Comment: panoramaComment}}
	cmd := &cobra.Command{
		Use:         "stitch [IMAGE...]",
		Short:       "Make a panorama, with a certified rotation for every pair of photos",
		Annotations: app.Obeys("json", "method", "tolerance", "time-limit", "threads", "quiet", "verbose"),
		Long: `Stitch finds the cameras of photos taken from one spot, and draws their panorama. It reads JPEG, PNG, TIFF
and WebP, in any order, and names each photo that it leaves out. The rotation of each pair is certified for the
intrinsics that are printed; the joint refinement of all cameras is not.

With --matches it starts from a table of pixels u1,v1,u2,v2, or from the control points of a Hugin project.`,
		Example: `  certipose stitch *.jpg -o panorama.jpg --crop
  certipose stitch *.jpg -o panorama.png --projection cylindrical --pto project.pto --report report.html
  certipose stitch --matches pixels.csv --focal 800 --principal-point 332,500 --noise-bound 5
  certipose stitch --matches project.pto --noise-bound 3 -o panorama.jpg
  certipose stitch *.jpg --json > cameras.json
  certipose stitch --cameras cameras.json -o small.jpg --width 2000`,
		RunE: func(cmd *cobra.Command, paths []string) error {
			if err := j.checkFlags(cmd, paths); err != nil {
				return err
			}
			return j.run(cmd.Context(), paths)
		},
	}
	cmd.Annotations[app.SkipsOwnOutput] = "yes"
	flags := cmd.Flags()
	flags.StringVarP(&j.output, "output", "o", "", "write the panorama to this .jpg, .png or .tif `file`")
	app.AddChoice(cmd, (*string)(&j.render.Projection), "projection", "the surface to draw on, by default the first of", stitch.Spherical, stitch.Cylindrical, stitch.Planar)
	flags.BoolVar(&j.render.Crop, "crop", false, "cut the panorama to the largest rectangle that the photos cover")
	flags.IntVar(&j.render.Width, "width", 0, "the panorama's width in `pixels`, before cropping (default: the photos' resolution)")
	flags.Float64Var(&j.render.Megapixels, "megapixels", 0, "the panorama's area, in place of --width")
	flags.IntVar(&j.write.Quality, "quality", photo.DefaultQuality, "JPEG quality, from 1 to 100")
	flags.StringVar(&j.ptoPath, "pto", "", "write the cameras and control points to this Hugin project `file`")
	flags.StringVar(&j.reportPath, "report", "", "write an HTML `file` that shows the pairs, their matches and certificates")
	flags.StringVar(&j.matchesPath, "matches", "", "start from this `file`: a table u1,v1,u2,v2, or a Hugin .pto project")
	flags.StringVar(&j.camerasPath, "cameras", "", "only draw, with the cameras in this `file`: an earlier --json result, or a .pto project")
	flags.Float64Var(&j.options.Focal, "focal", 0, "the focal length in `pixels`, held fixed (default: from EXIF and the matches)")
	flags.Float64SliceVar(&j.principalPoint, "principal-point", nil, "the pixel `CX,CY` on the optical axis, held fixed")
	flags.Float64SliceVar(&j.distortion, "distortion", nil, "radial distortion `K1,K2` as in OpenCV, held fixed")
	flags.Lookup("principal-point").DefValue, flags.Lookup("distortion").DefValue = "", "" // or the help says "(default [])"
	flags.Float64Var(&j.options.NoiseBound, "noise-bound", 0, "largest error of a right match, in `pixels` (default for photos: 1/300 of the diagonal)")
	j.files.AddTableFlags(cmd)
	cmd.MarkFlagsMutuallyExclusive("width", "megapixels")
	return cmd
}

func (j *stitchJob) checkFlags(cmd *cobra.Command, paths []string) error {
	given := cmd.Flags().Changed
	for _, flag := range []struct {
		name  string
		value float64
	}{{"focal", j.options.Focal}, {"noise-bound", j.options.NoiseBound}, {"width", float64(j.render.Width)}, {"megapixels", j.render.Megapixels}} {
		if given(flag.name) && (!(flag.value > 0) || math.IsInf(flag.value, 0)) {
			return app.Usagef("--%s is %g; it must be a number above zero", flag.name, flag.value)
		}
	}
	switch {
	case j.matchesPath == "" && j.camerasPath == "" && len(paths) < 2:
		return app.Usagef("stitch needs two photos or more, or --matches")
	case len(paths) > stitch.MaxPhotos:
		return fmt.Errorf("there are %d photos; the limit is %d", len(paths), stitch.MaxPhotos)
	case slices.Contains(paths, "-"):
		return app.Usagef("photos must be files, not standard input")
	case j.camerasPath != "" && (j.matchesPath != "" || j.statesLens()):
		return app.Usagef("--cameras gives the cameras whole, so it cannot go with --matches, --focal, --principal-point or --distortion")
	case j.matchesPath != "" && j.options.NoiseBound == 0:
		return app.Usagef("--matches needs --noise-bound, in pixels")
	case j.principalPoint != nil && len(j.principalPoint) != 2:
		return app.Usagef("--principal-point needs two numbers, as in 640,360")
	case len(j.distortion) > 2:
		return app.Usagef("--distortion takes K1 or K1,K2; tangential terms are not modelled")
	case j.write.Quality < 1 || j.write.Quality > 100:
		return app.Usagef("--quality is %d; it must be from 1 to 100", j.write.Quality)
	}
	if j.principalPoint != nil {
		j.options.PrincipalPoint = &r2.Point{X: j.principalPoint[0], Y: j.principalPoint[1]}
	}
	if j.distortion != nil {
		j.options.Distortion = (*[2]float64)(append(j.distortion, 0))
	}
	j.options.Method, j.options.Tolerance, j.options.TimeLimit = j.app.Method, j.app.Tolerance, j.app.TimeLimit
	return j.checkOutputs()
}

func (j *stitchJob) checkOutputs() error {
	taken := map[string]bool{}
	for _, path := range []string{j.output, j.ptoPath, j.reportPath} {
		if sameFile(path, j.matchesPath) || sameFile(path, j.camerasPath) {
			return app.Usagef("%s is both an input and an output; choose another name", path)
		}
		if path != "" && taken[filepath.Clean(path)] {
			return app.Usagef("%s is named for two outputs", path)
		}
		taken[filepath.Clean(path)] = true
	}
	if j.output != "" {
		if err := photo.CheckWrite(j.output, j.write); err != nil {
			return err
		}
	}
	return app.CheckOutputs(j.ptoPath, j.reportPath)
}

func (j *stitchJob) statesLens() bool {
	return j.options.Focal != 0 || j.principalPoint != nil || j.distortion != nil
}

func (j *stitchJob) run(ctx context.Context, paths []string) error {
	// The shares of the whole job at which aligning starts and ends.
	const read, aligned = 0.15, 0.55
	bar := j.app.StartProgress()
	defer bar.Stop()
	bar.Update("reading", 0)
	j.options.Progress = func(stage string, share float64) { bar.Update(stage, read+share*(aligned-read)) }
	align := j.alignPhotos
	switch {
	case j.camerasPath != "":
		align = j.loadCameras
	case isPTO(j.matchesPath):
		align = j.alignProject
	case j.matchesPath != "":
		align = j.alignTable
	}
	if err := align(ctx, paths); err != nil {
		return interrupted(err)
	}

	// Matches that nothing supports still place two views, but make no picture worth a file.
	drawable := len(j.alignment.Views) > 0 && (j.matchesPath == "" || j.alignment.Verdict == stitch.Reliable)
	var saveErr error // the cameras are worth printing even if a file cannot be written
	if drawable && j.output != "" {
		bar.Update("drawing", aligned)
		if saveErr = j.draw(ctx); errors.Is(saveErr, context.Canceled) {
			j.alignment.Verdict, saveErr = stitch.Unreliable, nil
			j.alignment.Warnings = append(j.alignment.Warnings, "interrupted before the panorama was drawn")
		}
	}
	saveErr = errors.Join(saveErr, j.savePTO(), j.saveReport())
	bar.Stop()
	return cmp.Or(saveErr, j.app.Finish(j.result(), j.alignment.Verdict == stitch.Reliable))
}

func interrupted(err error) error {
	if errors.Is(err, context.Canceled) {
		return errors.New("interrupted before any cameras were found")
	}
	return err
}

func (j *stitchJob) readPhotos(ctx context.Context, paths []string) (err error) {
	start := time.Now()
	j.photos, err = photo.Read(ctx, paths...)
	j.readTime = time.Since(start)
	return err
}

// overwritten returns the photo that is also one of the outputs, or -1.
func (j *stitchJob) overwritten() int {
	return slices.IndexFunc(j.photos, func(p photo.Photo) bool {
		return sameFile(p.Name, j.output) || sameFile(p.Name, j.ptoPath) || sameFile(p.Name, j.reportPath)
	})
}

func (j *stitchJob) protectPhotos() error {
	if i := j.overwritten(); i >= 0 {
		return app.Usagef("%s is both a photo and an output; choose another name, or remove it if it is an old panorama", j.photos[i].Name)
	}
	return nil
}

func (j *stitchJob) alignPhotos(ctx context.Context, paths []string) (err error) {
	if err := j.readPhotos(ctx, paths); err != nil {
		return err
	}
	// On a second run, *.jpg includes the first run's panorama.
	var old []stitch.LeftOut
	if i := j.overwritten(); i >= 0 && j.photos[i].Comment == panoramaComment {
		old = append(old, stitch.LeftOut{Index: -1, Name: j.photos[i].Name, Reason: "it is the panorama of an earlier run"})
		j.photos = slices.Delete(j.photos, i, i+1)
	}
	if err := j.protectPhotos(); err != nil {
		return err
	}
	j.alignment, err = stitch.Align(ctx, j.photos, j.options)
	j.alignment.LeftOut = append(j.alignment.LeftOut, old...)
	return err
}

func (j *stitchJob) draw(ctx context.Context) error {
	start := time.Now()
	panorama, err := stitch.Render(ctx, j.photos, j.alignment.Views, j.render)
	if err != nil {
		return err
	}
	j.renderTime = time.Since(start)
	if panorama.Reduced {
		j.alignment.Warnings = append(j.alignment.Warnings, fmt.Sprintf("the panorama was reduced to the limits of %d megapixels and %d pixels a side",
			stitch.MaxCanvasPixels/1_000_000, stitch.MaxCanvasSide))
	}
	j.write.Profile = j.photos[j.alignment.Views[0].Index].Profile
	start = time.Now()
	if err := photo.Write(j.output, panorama.Image, j.write); err != nil {
		return err
	}
	j.panorama, j.writeTime = &panorama, time.Since(start)
	return nil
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
