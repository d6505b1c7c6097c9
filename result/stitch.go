package result

import (
	"image"
	"time"

	"github.com/golang/geo/r2"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/quaternion"
	"github.com/certipose/certipose/stitch"
)

// Stitch is what the command stitch prints, and reads back as saved cameras. For those only Schema and Cameras
// are needed. Its fields are those of stitch.Alignment.
type Stitch struct {
	Header
	// PairRotation repeats the only pair of a run from matches. It is nil for any other run.
	*PairRotation
	Verdict  stitch.Verdict `json:"verdict"`
	Warnings []string       `json:"warnings"`
	Cameras  []Camera       `json:"cameras"`
	LeftOut  []LeftOutImage `json:"left_out"`
	Pairs    []ImagePair    `json:"pairs"`
	Panorama *Panorama      `json:"panorama,omitempty"`
	// Seams has the worst first. It is nil if they were not inspected.
	Seams []Seam `json:"seams,omitempty"`
	// Estimated lists what a run from matches took from them: "lens", "noise_bound" or both.
	Estimated []string `json:"estimated,omitempty"`
	// Stop says whether the work ran to its end. It is empty where that was not recorded.
	Stop certify.Stop `json:"stop,omitempty"`
	// More has the smaller panoramas, if all were asked for.
	More []Stitch `json:"more_panoramas,omitempty"`
	// Seconds leaves out the reading and writing of files.
	Seconds float64       `json:"seconds"`
	Timings StitchTimings `json:"timings"`
}

// Camera is a photo's place in the panorama, as in stitch.View. Lengths are in pixels.
type Camera struct {
	Image string `json:"image"`
	// Size is the width and the height, or zero if they are not known.
	Size           [2]int                `json:"size,omitzero"`
	Rotation       geometry.Rotation     `json:"rotation"`
	Quaternion     quaternion.Quaternion `json:"quaternion"`
	Focal          float64               `json:"focal"`
	PrincipalPoint [2]float64            `json:"principal_point"`
	// Distortion is K1 and K2 of geometry.Camera.
	Distortion [2]float64 `json:"distortion"`
}

// LeftOutImage names a photo that is not in the panorama.
type LeftOutImage struct {
	Image  string `json:"image"`
	Reason string `json:"reason"`
}

// PairRotation is the best rotation for the matches of two photos, as in stitch.Pair.
type PairRotation struct {
	Motion
	NoiseBound  float64      `json:"noise_bound"`
	Matches     int          `json:"matches"`
	Cost        float64      `json:"cost"`
	Inliers     []int        `json:"inliers"`
	Certificate *Certificate `json:"certificate,omitempty"`
}

// ImagePair is two photos that overlap, as in stitch.Pair.
type ImagePair struct {
	Image1 string `json:"image1"`
	Image2 string `json:"image2"`
	PairRotation
	JointAngleDegrees float64  `json:"joint_angle_degrees"`
	JointError        *float64 `json:"joint_error"`
}

// Panorama describes the picture that was written, as in stitch.Panorama. Centre counts from the file's corner.
type Panorama struct {
	File       string            `json:"file"`
	Width      int               `json:"width"`
	Height     int               `json:"height"`
	Projection stitch.Projection `json:"projection"`
	Scale      float64           `json:"scale"`
	Centre     [2]float64        `json:"centre"`
	FullTurn   bool              `json:"full_turn"`
}

// Seam says how well two photos meet, as in stitch.Seam.
type Seam struct {
	Image1       string     `json:"image1"`
	Image2       string     `json:"image2"`
	Broken       bool       `json:"broken"`
	Length       float64    `json:"length"`
	Step         float64    `json:"step"`
	At           [2]float64 `json:"at"`
	Misalignment float64    `json:"misalignment"`
	Unlike       bool       `json:"unlike"`
	Mended       bool       `json:"mended"`
}

// StitchTimings has the seconds of each stage.
type StitchTimings struct {
	Read     float64 `json:"read"`
	Features float64 `json:"features"`
	Match    float64 `json:"match"`
	Refine   float64 `json:"refine"`
	Certify  float64 `json:"certify"`
	Render   float64 `json:"render"`
	Write    float64 `json:"write"`
}

// StitchRun is what a Stitch says beside the stitch.Alignment. Any field may be left out.
type StitchRun struct {
	// FromMatches says that the alignment is one of stitch.AlignMatches.
	FromMatches bool
	// Panorama is the picture, and File where it was written.
	Panorama *stitch.Panorama
	File     string
	// Seams stands in for those of a Panorama that was not drawn.
	Seams *stitch.Seams
	// Read, Render and Write are the times for reading the photos, and for drawing and writing the picture.
	Read, Render, Write time.Duration
}

// NewStitch takes a result of package stitch.
func NewStitch(a stitch.Alignment, run StitchRun) Stitch {
	t := StitchTimings{
		Read: run.Read.Seconds(), Features: a.Timings.Features.Seconds(), Match: a.Timings.Match.Seconds(),
		Refine: a.Timings.Refine.Seconds(), Certify: a.Timings.Certify.Seconds(), Render: run.Render.Seconds(), Write: run.Write.Seconds(),
	}
	r := Stitch{
		Header: NewHeader(), Verdict: a.Verdict, Warnings: append([]string{}, a.Warnings...),
		Cameras: []Camera{}, LeftOut: []LeftOutImage{}, Pairs: []ImagePair{}, Panorama: newPanorama(run.Panorama, run.File),
		Seconds: t.Features + t.Match + t.Refine + t.Certify + t.Render, Timings: t, Stop: a.Stop,
	}
	for _, v := range a.Views {
		c := v.Camera
		r.Cameras = append(r.Cameras, Camera{
			Image: v.Name, Size: [2]int{v.Size.X, v.Size.Y}, Rotation: v.Rotation, Quaternion: v.Rotation.Quaternion(),
			Focal: c.Focal, PrincipalPoint: [2]float64{c.PrincipalPoint.X, c.PrincipalPoint.Y}, Distortion: [2]float64{c.K1, c.K2},
		})
	}
	for _, left := range a.LeftOut {
		r.LeftOut = append(r.LeftOut, LeftOutImage{Image: left.Name, Reason: left.Reason})
	}
	for _, p := range a.Pairs {
		r.Pairs = append(r.Pairs, newImagePair(p, a.Views))
	}
	seams := run.Seams
	if run.Panorama != nil {
		seams = run.Panorama.Seams
	}
	r.Seams = newSeams(seams, a.Views)
	if a.EstimatedLens {
		r.Estimated = append(r.Estimated, "lens")
	}
	if a.ChosenBound {
		r.Estimated = append(r.Estimated, "noise_bound")
	}
	if run.FromMatches && len(r.Pairs) == 1 {
		r.PairRotation = &r.Pairs[0].PairRotation
	}
	return r
}

func viewName(views []stitch.View, position int) string {
	if position < 0 || position >= len(views) {
		return ""
	}
	return views[position].Name
}

func newSeams(seams *stitch.Seams, views []stitch.View) (list []Seam) {
	if seams == nil {
		return nil
	}
	for _, s := range seams.List {
		list = append(list, Seam{
			Image1: viewName(views, s.First), Image2: viewName(views, s.Second), Broken: s.Broken(), Length: s.Length, Step: s.Step,
			At: [2]float64{s.At.X, s.At.Y}, Misalignment: s.Misalignment, Unlike: s.Unlike, Mended: s.Mended,
		})
	}
	return list
}

func newImagePair(p stitch.Pair, views []stitch.View) ImagePair {
	return ImagePair{
		Image1: viewName(views, p.First), Image2: viewName(views, p.Second), JointAngleDegrees: p.JointAngle.Degrees(), JointError: finiteOrNil(p.JointError),
		PairRotation: PairRotation{
			Motion: NewMotion(geometry.Pose{Rotation: p.Rotation}), NoiseBound: p.NoiseBound, Matches: len(p.Matches),
			Cost: p.Cost, Inliers: p.Inliers, Certificate: NewCertificate(p.Certificate),
		},
	}
}

func newPanorama(p *stitch.Panorama, file string) *Panorama {
	if p == nil || p.Image == nil {
		return nil
	}
	bounds := p.Image.Rect
	return &Panorama{
		File: file, Width: bounds.Dx(), Height: bounds.Dy(), Projection: p.Projection, Scale: p.Scale, FullTurn: p.FullTurn,
		Centre: [2]float64{p.Centre.X - float64(bounds.Min.X), p.Centre.Y - float64(bounds.Min.Y)},
	}
}

// Views returns the cameras for stitch.Render, which then needs the photos in the same order.
func (s Stitch) Views() []stitch.View {
	views := make([]stitch.View, len(s.Cameras))
	for i, c := range s.Cameras {
		views[i] = stitch.View{
			Index: i, Name: c.Image, Size: image.Pt(c.Size[0], c.Size[1]), Rotation: c.Rotation,
			Camera: geometry.Camera{
				Focal: c.Focal, PrincipalPoint: r2.Point{X: c.PrincipalPoint[0], Y: c.PrincipalPoint[1]}, K1: c.Distortion[0], K2: c.Distortion[1],
			},
		}
	}
	return views
}

func (Stitch) signature() (string, []string) { return "stitch", []string{"cameras"} }
