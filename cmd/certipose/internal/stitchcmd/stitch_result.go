package stitchcmd

import (
	"slices"
	"strings"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/result"
)

// stitchResult is what the command stitch prints.
type stitchResult struct{ result.Stitch }

func (r *stitchResult) Describe(t *app.Text) {
	for i, one := range append([]result.Stitch{r.Stitch}, r.More...) {
		if len(r.More) > 0 {
			t.Fieldf("set", "%d of %d: %s", i+1, len(r.More)+1, imageList(one.Cameras))
		}
		(&stitchResult{one}).describeOne(t)
	}
}

func imageList(cameras []result.Camera) string {
	names := make([]string, len(cameras))
	for i, c := range cameras {
		names[i] = c.Image
	}
	return strings.Join(names, " ")
}

func (r *stitchResult) describeOne(t *app.Text) {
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
	r.describeSeams(t)
	r.describeLenses(t)
	if slices.Contains(r.Estimated, "lens") && len(r.Cameras) > 0 {
		t.Fieldf("", "estimated from the matches")
	}
	if slices.Contains(r.Estimated, "noise_bound") && len(r.Pairs) > 0 {
		t.Fieldf("noise bound", "%g pixels, chosen from the matches", r.Pairs[0].NoiseBound)
	}
	if p := r.PairRotation; p != nil {
		t.Rotation("rotation", p.Rotation)
		t.Fieldf("inliers", "%d of %d matches within %g pixels; cost %.10g", len(p.Inliers), p.Matches, p.NoiseBound, p.Cost)
		t.Certificate(p.Certificate, "rotation")
	} else if len(r.Pairs) > 0 {
		r.describePairs(t)
	}
}

func (r *stitchResult) describeSeams(t *app.Text) {
	broken, mended := 0, 0
	for _, s := range r.Seams {
		switch {
		case s.Broken:
			broken++
		case s.Mended:
			mended++
		}
	}
	if len(r.Seams) > 0 {
		t.Fieldf("seams", "%d inspected, %d mended, %d broken", len(r.Seams), mended, broken)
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
			t.Certificate(p.Certificate, "rotation")
			return
		}
		gap = max(gap, p.Certificate.Gap)
		if app.Trusted(p.Certificate) {
			optimal++
		}
	}
	t.Fieldf("certificate", "%d of %d pairs optimal: with these intrinsics, no rotation fits their matches better (largest gap %.1e)", optimal, len(r.Pairs), gap)
	t.Fieldf("", "the joint refinement of all cameras is not certified")
}
