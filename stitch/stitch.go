// Package stitch makes a panorama of photos taken from one spot, with a certified
// rotation for every pair that overlaps.
//
// Align finds the cameras from the photos, AlignMatches from matches found
// elsewhere, and Render draws the panorama of either. Alignment.Judge then brings the
// verdict in line with the seams that were drawn. A pair's certificate covers
// its own matches under the intrinsics that are returned. The joint refinement of
// all cameras is a local one, and is not certified.
package stitch

import (
	"fmt"
	"image"
	"math"
	"slices"
	"time"

	"github.com/golang/geo/r2"
	"github.com/golang/geo/s1"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/datasets/photo"
	"github.com/certipose/certipose/geometry"
)

// MaxPhotos is the most photos in one alignment.
const MaxPhotos = 1000

// DefaultTimeLimit is what a zero Options.TimeLimit stands for.
const DefaultTimeLimit = 30 * time.Second

// Options are the settings of Align and AlignMatches. The zero value suits photos.
type Options struct {
	// NoiseBound is how far, in pixels, a right match may be from where the pair's
	// rotation puts it. By default Align takes 1/300 of the diagonal, and AlignMatches chooses it from the matches' errors.
	NoiseBound float64

	// Focal, in pixels, PrincipalPoint and Distortion (K1 and K2 of geometry.Camera)
	// are what is known of all the photos, and are held fixed. What is zero or nil is
	// estimated. AlignMatches applies them to the views that have no focal length.
	Focal          float64
	PrincipalPoint *r2.Point
	Distortion     *[2]float64

	// Photos, for AlignMatches, is nil or has the photo of each view. The matches are then
	// compared with the pixels, and views without a focal length start from EXIF.
	Photos []photo.Photo

	// Method and Tolerance are those of certify.Options, but that the automatic
	// method is branch and bound, which is much the faster on photos.
	Method    certify.Method
	Tolerance float64
	// TimeLimit bounds the time for all certificates together. A pair that it cuts
	// short keeps a valid bound.
	TimeLimit time.Duration

	// Progress, if not nil, is told each stage as it starts and the share of the work that is over.
	Progress func(stage string, share float64)
}

func (o *Options) check() error {
	for _, field := range []struct {
		name  string
		value float64
	}{{"NoiseBound", o.NoiseBound}, {"Focal", o.Focal}, {"TimeLimit", o.TimeLimit.Seconds()}} {
		if !(field.value >= 0) || math.IsInf(field.value, 0) {
			return fmt.Errorf("the option %s is %v; it must be finite and not negative", field.name, field.value)
		}
	}
	return nil
}

// stage reports progress, and returns a function that adds the stage's time to a total.
func (o *Options) stage(name string, share float64, total *time.Duration) (end func()) {
	if o.Progress != nil {
		o.Progress(name, share)
	}
	start := time.Now()
	return func() { *total += time.Since(start) }
}

// View is a photo's place in the panorama.
type View struct {
	// Index is the photo's position in the input.
	Index int
	Name  string
	// Size is the photo's width and height, or zero if that is not known.
	Size   image.Point
	Camera geometry.Camera
	// Rotation carries the panorama's frame into the camera's. The panorama's y axis
	// points down, and its z axis at the middle of the picture.
	Rotation geometry.Rotation
}

// Link holds candidate matches between two views.
type Link struct {
	// First and Second are positions in the list of views that goes with the link.
	First, Second int
	// Matches each hold a pixel of the first view, then one of the second.
	Matches [][2]r2.Point
}

// Pair is the best rotation for a link, with its proof.
type Pair struct {
	Link
	// Rotation carries the first camera's bearings to the second's.
	Rotation geometry.Rotation
	// NoiseBound is in pixels. Divided by the second camera's focal length, it bounds
	// the distance between unit bearings.
	NoiseBound float64
	// Cost is the truncated least squares cost of Rotation, and Inliers lists the matches within the bound.
	Cost    float64
	Inliers []int
	// Certificate is nil for certify.None.
	Certificate *certify.Certificate
	// JointAngle is the angle between Rotation and the one that the two views imply.
	JointAngle s1.Angle
	// JointError is the median error, in pixels, that the two views leave on the matches that placed them.
	JointError float64
}

// LeftOut names a photo that is not in the panorama.
type LeftOut struct {
	// Index is the photo's position in the input.
	Index        int
	Name, Reason string
}

// Verdict says whether a panorama can be used without a look at it.
type Verdict string

// The verdicts. Alignment.Warnings gives the reasons for Unreliable.
const (
	Reliable   Verdict = "reliable"
	Unreliable Verdict = "unreliable"
)

// Alignment is the result of Align and AlignMatches.
type Alignment struct {
	// Views is empty if no two photos belong together.
	Views []View
	// Pairs refer to Views by position.
	Pairs    []Pair
	LeftOut  []LeftOut
	Verdict  Verdict
	Warnings []string
	Timings  Timings
	// Stop says whether the work ran to its end.
	Stop certify.Stop
	// EstimatedLens and ChosenBound say what AlignMatches was not given, and took from the matches.
	EstimatedLens, ChosenBound bool

	// untilSeams lists the warnings that sound seams would clear, and refuted says that there is another reason for Unreliable.
	untilSeams []string
	refuted    bool
}

// Timings splits the time of an alignment by stage.
type Timings struct {
	Features, Match, Refine, Certify time.Duration
}

func (a *Alignment) warnf(format string, args ...any) {
	a.Warnings = append(a.Warnings, fmt.Sprintf(format, args...))
}

// cutShort marks a verdict whose checks did not all run.
func (a *Alignment) cutShort(stop certify.Stop, stage string) {
	cause := "cancelled"
	if stop == certify.StopTimeLimit {
		cause = "out of time"
	}
	a.Stop = stop
	a.distrustf("cut short while %s: %s", stage, cause)
}

// distrustf is warnf for a reason that makes the result unreliable.
func (a *Alignment) distrustf(format string, args ...any) {
	a.Verdict, a.refuted = Unreliable, true
	a.warnf(format, args...)
}

// doubtf is distrustf for a reason that Judge drops when it is shown new seams.
func (a *Alignment) doubtf(format string, args ...any) {
	a.refuted = a.refuted || a.Verdict == Unreliable && len(a.untilSeams) == 0
	a.Verdict = Unreliable
	a.warnf(format, args...)
	a.untilSeams = append(slices.Clip(a.untilSeams), a.Warnings[len(a.Warnings)-1])
}
