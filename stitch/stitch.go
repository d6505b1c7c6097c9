// Package stitch makes a panorama of photos taken from one spot, with a certified
// rotation for every pair that overlaps.
//
// Align finds the cameras from the photos, AlignMatches from matches found
// elsewhere, and Render draws the panorama of either. A pair's certificate covers
// its own matches under the intrinsics that are returned. The joint refinement of
// all cameras is a local one, and is not certified.
package stitch

import (
	"fmt"
	"image"
	"math"
	"time"

	"github.com/golang/geo/r2"
	"github.com/golang/geo/s1"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/geometry"
)

// MaxPhotos is the most photos in one alignment.
const MaxPhotos = 1000

// DefaultTimeLimit is what a zero Options.TimeLimit stands for.
const DefaultTimeLimit = 30 * time.Second

// Options are the settings of Align and AlignMatches. The zero value suits photos.
type Options struct {
	// NoiseBound is how far, in pixels, a right match may be from where the pair's
	// rotation puts it. AlignMatches needs it; Align defaults to 1/300 of the diagonal.
	NoiseBound float64

	// Focal, in pixels, PrincipalPoint and Distortion (K1 and K2 of geometry.Camera)
	// are what Align is told of all the photos. It estimates what is zero or nil.
	Focal          float64
	PrincipalPoint *r2.Point
	Distortion     *[2]float64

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
}

// Timings splits the time of an alignment by stage.
type Timings struct {
	Features, Match, Refine, Certify time.Duration
}

func (a *Alignment) warnf(format string, args ...any) {
	a.Warnings = append(a.Warnings, fmt.Sprintf(format, args...))
}

// distrustf is warnf for a reason that makes the result unreliable.
func (a *Alignment) distrustf(format string, args ...any) {
	a.Verdict = Unreliable
	a.warnf(format, args...)
}
