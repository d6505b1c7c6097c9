package registercmd

import (
	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/register"
	"github.com/certipose/certipose/result"
)

// registerResult is what the command register prints.
type registerResult struct {
	result.Registration
	job *registerJob
}

func (r *registerResult) Describe(t *app.Text) {
	t.Transform("transform", r.Transform)
	t.Fieldf("", "target = transform * source; a turn of %.3f degrees", r.Rotation.Angle().Degrees())
	if r.job.scale {
		t.Fieldf("scale", "%.9g", r.Scale)
	}
	r.describeVerdict(t)
	if r.Source != nil {
		r.describeSettings(t)
	}
	if r.Matches == 0 {
		return
	}
	t.Fieldf("matches", "%d of %d are inliers, at a cost of %.10g", len(r.Inliers), r.Matches, r.Cost)
	r.describeCertificate(t)
	if r.Refinement != nil {
		t.Fieldf("refinement", "ICP then turned that pose by %.3f degrees; fitness %.3f, RMSE %.3g",
			r.Unrefined.Rotation.AngleTo(r.Rotation).Degrees(), r.Refinement.Fitness, r.Refinement.RMSE)
	}
	if r.job.savedMatches != "" {
		t.Fieldf("saved", "the matches are in %s", r.job.savedMatches)
	}
}

func (r *registerResult) describeVerdict(t *app.Text) {
	if r.Verdict != register.Reliable {
		t.Fieldf("verdict", "%s", r.Verdict)
		for _, warning := range r.Warnings {
			t.Fieldf("", "- %s", warning)
		}
		return
	}
	e := r.Evidence
	t.Fieldf("verdict", "%s: matches agree in %d separate places; the best other pose has %d inliers", r.Verdict, e.Places, e.RivalInliers)
	if e.CloudEvidence != nil {
		t.Fieldf("", "the scans overlap by %.0f%%, and their surfaces hold the pose in every direction", 100*e.Overlap)
	}
}

func (r *registerResult) describeSettings(t *app.Text) {
	voxel, bound := "chosen to thin the scans to", "one voxel: how far thinning can put the two points of a right match apart"
	if r.job.voxel != 0 {
		voxel = "as given; it thins the scans to"
	}
	if r.job.noiseBound != 0 {
		bound = "as given: a match that is further off is an outlier"
	}
	t.Fieldf("voxel", "%g, %s %d and %d points (from %d and %d)", r.Voxel, voxel, r.Source.Voxels, r.Target.Voxels, r.Source.Points, r.Target.Points)
	if r.Flat {
		t.Fieldf("", "both scans are flat, and were registered in 2D")
	}
	t.Fieldf("noise bound", "%g, %s", r.NoiseBound, bound)
}

func (r *registerResult) describeCertificate(t *app.Text) {
	var certificate *result.Certificate
	searched := "pose"
	if r.Certificate != nil {
		certificate = &r.Certificate.Certificate
		if certificate.Scope == certify.ScopeRotation {
			searched = "rotation"
		}
	}
	if r.job.yawOnly {
		searched = "pose that turns about z"
	}
	t.Certificate(certificate, searched)
}
