package stitchcmd

import (
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/quaternion"
	"github.com/certipose/certipose/stitch"
)

type stitchResult struct {
	Schema int `json:"schema"`
	// The only pair of a run from matches is also given at the top.
	*pairAnswerJSON
	Verdict  stitch.Verdict    `json:"verdict"`
	Warnings []string          `json:"warnings"`
	Cameras  []cameraJSON      `json:"cameras"`
	LeftOut  []LeftOutJSON     `json:"left_out"`
	Pairs    []pairJSON        `json:"pairs"`
	Panorama *PanoramaJSON     `json:"panorama,omitempty"`
	Seconds  float64           `json:"seconds"`
	Timings  stitchTimingsJSON `json:"timings"`
}

type cameraJSON struct {
	Image          string                `json:"image"`
	Size           [2]int                `json:"size,omitzero"`
	Rotation       geometry.Rotation     `json:"rotation"`
	Quaternion     quaternion.Quaternion `json:"quaternion"`
	Focal          float64               `json:"focal"`
	PrincipalPoint [2]float64            `json:"principal_point"`
	Distortion     [2]float64            `json:"distortion"`
}

type LeftOutJSON struct {
	Image  string `json:"image"`
	Reason string `json:"reason"`
}

type pairAnswerJSON struct {
	app.MotionJSON
	NoiseBound  float64              `json:"noise_bound"`
	Matches     int                  `json:"matches"`
	Cost        float64              `json:"cost"`
	Inliers     []int                `json:"inliers"`
	Certificate *app.CertificateJSON `json:"certificate,omitempty"`
}

type pairJSON struct {
	Image1 string `json:"image1"`
	Image2 string `json:"image2"`
	pairAnswerJSON
	JointAngleDegrees float64  `json:"joint_angle_degrees"`
	JointError        *float64 `json:"joint_error"`
}

type PanoramaJSON struct {
	File       string            `json:"file"`
	Width      int               `json:"width"`
	Height     int               `json:"height"`
	Projection stitch.Projection `json:"projection"`
	Scale      float64           `json:"scale"`
	Centre     [2]float64        `json:"centre"`
	FullTurn   bool              `json:"full_turn"`
}

type stitchTimingsJSON struct {
	Read     float64 `json:"read"`
	Features float64 `json:"features"`
	Match    float64 `json:"match"`
	Refine   float64 `json:"refine"`
	Certify  float64 `json:"certify"`
	Render   float64 `json:"render"`
	Write    float64 `json:"write"`
}

func (j *stitchJob) result() *stitchResult {
	a := &j.alignment
	r := &stitchResult{
		Schema: app.SchemaVersion, Verdict: a.Verdict, Warnings: append([]string{}, a.Warnings...),
		Cameras: []cameraJSON{}, LeftOut: []LeftOutJSON{}, Pairs: []pairJSON{}, Timings: j.timings,
	}
	for _, v := range a.Views {
		c := v.Camera
		r.Cameras = append(r.Cameras, cameraJSON{
			Image: v.Name, Size: [2]int{v.Size.X, v.Size.Y}, Rotation: v.Rotation, Quaternion: v.Rotation.Quaternion(),
			Focal: c.Focal, PrincipalPoint: [2]float64{c.PrincipalPoint.X, c.PrincipalPoint.Y}, Distortion: [2]float64{c.K1, c.K2},
		})
	}
	for _, left := range a.LeftOut {
		r.LeftOut = append(r.LeftOut, LeftOutJSON{Image: left.Name, Reason: left.Reason})
	}
	for _, p := range a.Pairs {
		r.Pairs = append(r.Pairs, pairJSON{
			Image1: a.Views[p.First].Name, Image2: a.Views[p.Second].Name, JointAngleDegrees: p.JointAngle.Degrees(), JointError: app.FiniteOrNil(p.JointError),
			pairAnswerJSON: pairAnswerJSON{
				MotionJSON: app.NewMotionJSON(geometry.Pose{Rotation: p.Rotation}), NoiseBound: p.NoiseBound, Matches: len(p.Matches),
				Cost: p.Cost, Inliers: p.Inliers, Certificate: app.NewCertificateJSON(p.Certificate),
			},
		})
	}
	if j.matchesPath != "" && len(r.Pairs) == 1 {
		r.pairAnswerJSON = &r.Pairs[0].pairAnswerJSON
	}
	if p := j.panorama; p != nil {
		bounds := p.Image.Rect
		r.Panorama = &PanoramaJSON{
			File: j.output, Width: bounds.Dx(), Height: bounds.Dy(), Projection: p.Projection, Scale: p.Scale, FullTurn: p.FullTurn,
			Centre: [2]float64{p.Centre.X - float64(bounds.Min.X), p.Centre.Y - float64(bounds.Min.Y)},
		}
	}
	t := &r.Timings
	t.Features, t.Match, t.Refine, t.Certify = a.Timings.Features.Seconds(), a.Timings.Match.Seconds(), a.Timings.Refine.Seconds(), a.Timings.Certify.Seconds()
	r.Seconds = t.Features + t.Match + t.Refine + t.Certify + t.Render
	return r
}

func (r *stitchResult) Describe(t *app.Text) {
	t.Fieldf("verdict", "%s", r.Verdict)
	for _, warning := range r.Warnings {
		t.Fieldf("warning", "%s", warning)
	}
	if p := r.Panorama; p != nil {
		t.Fieldf("panorama", "%s: %d x %d pixels, %s%s", p.File, p.Width, p.Height, p.Projection, map[bool]string{true: ", a full turn"}[p.FullTurn])
	}
	t.Fieldf("photos", "%d used, %d left out", len(r.Cameras), len(r.LeftOut))
	for _, left := range r.LeftOut {
		t.Fieldf("left out", "%s: %s", left.Image, left.Reason)
	}
	r.describeLenses(t)
	if p := r.pairAnswerJSON; p != nil {
		t.Rotation("rotation", p.Rotation)
		t.Fieldf("inliers", "%d of %d matches within %g pixels; cost %.10g", len(p.Inliers), p.Matches, p.NoiseBound, p.Cost)
		p.Certificate.Describe(t, "rotation")
	} else if len(r.Pairs) > 0 {
		r.describePairs(t)
	}
}

// describeLenses adds a line for each distinct set of intrinsics.
func (r *stitchResult) describeLenses(t *app.Text) {
	type lens struct {
		focal             float64
		centre, curvature [2]float64
	}
	var lenses []lens
	users := map[lens]string{}
	for _, c := range r.Cameras {
		l := lens{c.Focal, c.PrincipalPoint, c.Distortion}
		if users[l] == "" {
			lenses = append(lenses, l)
		}
		users[l] += " " + c.Image
	}
	for _, l := range lenses {
		t.Fieldf("lens", "focal %.2f px, principal point %.2f,%.2f, distortion %.5f,%.5f", l.focal, l.centre[0], l.centre[1], l.curvature[0], l.curvature[1])
		if len(lenses) > 1 {
			t.Fieldf("", "for%s", users[l])
		}
	}
}

func (r *stitchResult) describePairs(t *app.Text) {
	optimal, gap := 0, 0.0
	for _, p := range r.Pairs {
		if p.Certificate == nil {
			p.Certificate.Describe(t, "rotation")
			return
		}
		if gap = max(gap, p.Certificate.Gap); p.Certificate.Trusted() {
			optimal++
		}
	}
	t.Fieldf("certificate", "%d of %d pairs optimal: with these intrinsics, no rotation fits their matches better (largest gap %.1e)", optimal, len(r.Pairs), gap)
	t.Fieldf("", "the joint refinement of all cameras is not certified")
}
