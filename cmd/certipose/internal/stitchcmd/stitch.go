// Package stitchcmd holds the command stitch.
package stitchcmd

import (
	"errors"
	"fmt"
	"image"
	"math"
	"slices"
	"strconv"
	"strings"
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

	files                      app.FileFlags
	matchPaths                 []string
	camerasPath                string
	outputs                    outputs
	all                        bool
	principalPoint, distortion []float64
	imageSize, matchedSize     sizeFlag
	minScore                   *float64
	options                    stitch.Options
	render                     stitch.RenderOptions
	write                      photo.WriteOptions

	photos   []photo.Photo
	readTime time.Duration
}

// panoramaComment marks the JPEG files that this command wrote.
const panoramaComment = "certipose panorama"

// StitchCommand returns the command stitch.
func StitchCommand(a *app.App) *cobra.Command {
	j := &stitchJob{app: a, write: photo.WriteOptions{Comment: panoramaComment}}
	cmd := &cobra.Command{
		Use:         "stitch [IMAGE|FOLDER...]",
		Short:       "Make a panorama, with a certified rotation for every pair of photos",
		Annotations: app.Obeys("json", "method", "tolerance", "time-limit", "deadline", "threads", "quiet", "verbose"),
		Long: `Stitch finds the cameras of photos taken from one spot, and draws their panorama. It reads JPEG, PNG, TIFF
and WebP, in any order, and names each photo that it leaves out. The rotation of each pair is certified for the
intrinsics that are printed; the joint refinement of all cameras is not.

With --matches it starts from anyone's keypoint matches: a table of pixels u1,v1,u2,v2, a .npy or .npz file, or the
control points of a Hugin project. For many photos give a file for each pair, named after its two photos, or one
table with the columns image1 and image2. A lens and a noise bound that are not given are estimated.`,
		Example: `  certipose stitch *.jpg -o panorama.jpg --crop
  certipose stitch *.jpg -o panorama.png --projection cylindrical --pto project.pto --report report.html
  certipose stitch holiday/ --all -o panorama.jpg
  certipose stitch --matches a_b_matches.npz --matched-size 640x480 a.jpg b.jpg -o panorama.jpg
  certipose stitch --matches matches/ --image-size 4000x3000 --json
  certipose stitch --matches pixels.csv --focal 800 --principal-point 332,500 --noise-bound 5
  certipose stitch --matches project.pto --noise-bound 3 -o panorama.jpg
  certipose stitch *.jpg --json > cameras.json
  certipose stitch --cameras cameras.json -o small.jpg --width 2000`,
		RunE: func(cmd *cobra.Command, paths []string) error {
			paths, err := j.sortArguments(paths)
			if err != nil {
				return err
			}
			if err := j.checkFlags(cmd, paths); err != nil {
				return err
			}
			return j.run(cmd.Context(), paths)
		},
	}
	cmd.Annotations[app.SkipsOwnOutput] = "yes"
	flags := cmd.Flags()
	flags.StringVarP(&j.outputs.picture, "output", "o", "", "write the panorama to this .jpg, .png or .tif `file`")
	app.AddChoice(cmd, (*string)(&j.render.Projection), "projection", "the surface to draw on, by default the first of", stitch.Spherical, stitch.Cylindrical, stitch.Planar)
	flags.BoolVar(&j.render.Crop, "crop", false, "cut the panorama to the largest rectangle that the photos cover")
	flags.BoolVar(&j.render.Rigid, "rigid", false, "never bend the photos to mend a seam")
	flags.BoolVar(&j.all, "all", false, "make every panorama among the photos; outputs are numbered from the largest, as in NAME-1.jpg")
	flags.IntVar(&j.render.Width, "width", 0, "the panorama's width in `pixels`, before cropping (default: the photos' resolution)")
	flags.Float64Var(&j.render.Megapixels, "megapixels", 0, "the panorama's area, in place of --width")
	flags.IntVar(&j.write.Quality, "quality", photo.DefaultQuality, "JPEG quality, from 1 to 100")
	flags.StringVar(&j.outputs.project, "pto", "", "write the cameras and control points to this Hugin project `file`")
	flags.StringVar(&j.outputs.report, "report", "", "write an HTML `file` that shows the pairs, their matches and certificates")
	flags.StringArrayVar(&j.matchPaths, "matches", nil, "start from this `file`, or folder, of matches: a table, .npy, .npz or Hugin .pto; may be repeated")
	flags.Var(&j.imageSize, "image-size", "the photos' size, as `WxH`, for --matches without them")
	flags.Var(&j.matchedSize, "matched-size", "the size that the photos were matched at, as `WxH`, or one number for their longer side")
	flags.Float64("min-score", 0, "drop the matches whose score is below this `number`")
	flags.StringVar(&j.camerasPath, "cameras", "", "only draw, with the cameras in this `file`: an earlier --json result, or a .pto project")
	flags.Float64Var(&j.options.Focal, "focal", 0, "the focal length in `pixels`, held fixed (default: from EXIF and the matches)")
	flags.Float64SliceVar(&j.principalPoint, "principal-point", nil, "the pixel `CX,CY` on the optical axis, held fixed")
	flags.Float64SliceVar(&j.distortion, "distortion", nil, "radial distortion `K1,K2` as in OpenCV, held fixed")
	for _, name := range []string{"principal-point", "distortion"} {
		flags.Lookup(name).DefValue = "" // or the help says "(default [])"
	}
	flags.Float64Var(&j.options.NoiseBound, "noise-bound", 0, "largest error of a right match, in `pixels` (default: 1/300 of the diagonal, or chosen from --matches)")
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
	case !j.fromMatches() && j.camerasPath == "" && len(paths) < 2:
		return app.Usagef("stitch needs two photos or more, or --matches")
	case len(paths) > stitch.MaxPhotos:
		return fmt.Errorf("there are %d photos; the limit is %d", len(paths), stitch.MaxPhotos)
	case slices.Contains(paths, "-"):
		return app.Usagef("photos must be files, not standard input")
	case j.camerasPath != "" && (j.fromMatches() || j.statesLens()):
		return app.Usagef("--cameras gives the cameras whole, so it cannot go with --matches, --focal, --principal-point or --distortion")
	case j.all && (j.fromMatches() || j.camerasPath != ""):
		return app.Usagef("--all finds panoramas among photos, so it cannot go with --matches or --cameras")
	case !j.fromMatches() && (given("image-size") || given("matched-size") || given("min-score")):
		return app.Usagef("--image-size, --matched-size and --min-score go with --matches")
	case j.imageSize.X != 0 && j.imageSize.Y == 0:
		return app.Usagef("--image-size needs the width and the height, as in 4000x3000")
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
	if least, err := cmd.Flags().GetFloat64("min-score"); err == nil && given("min-score") {
		j.minScore = &least
	}
	if j.outputs.picture == "" {
		return nil
	}
	j.render.HalfChroma = hasExtension(j.outputs.picture, []string{".jpg", ".jpeg"})
	return photo.CheckWrite(j.outputs.picture, j.write)
}

func (j *stitchJob) fromMatches() bool { return len(j.matchPaths) > 0 }

func (j *stitchJob) statesLens() bool {
	return j.options.Focal != 0 || j.principalPoint != nil || j.distortion != nil
}

// sizeFlag is WxH, or one number, which leaves Y at 0.
type sizeFlag image.Point

func (s *sizeFlag) Set(text string) error {
	sides := strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune("xX×, ", r) })
	var numbers [2]int
	for i := 0; i < len(sides) && len(sides) <= len(numbers); i++ {
		numbers[i], _ = strconv.Atoi(sides[i]) // what is no number stays 0
	}
	if numbers[0] <= 0 || len(sides) == 2 && numbers[1] <= 0 {
		return errors.New("it must be whole numbers of pixels above zero, as in 640x480")
	}
	*s = sizeFlag{numbers[0], numbers[1]}
	return nil
}

func (s *sizeFlag) String() string {
	if s.X == 0 {
		return ""
	}
	return fmt.Sprintf("%dx%d", s.X, s.Y)
}

func (*sizeFlag) Type() string { return "size" }
