package registercmd

import (
	"time"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register"
)

type registerResult struct {
	Schema int    `json:"schema"`
	Model  string `json:"model"`
	scaledMotionJSON
	Verdict    register.Verdict     `json:"verdict"`
	Warnings   []string             `json:"warnings"`
	Evidence   registerEvidenceJSON `json:"evidence"`
	Refinement *refinementJSON      `json:"refinement,omitempty"`

	Unrefined   scaledMotionJSON         `json:"unrefined"`
	Matches     int                      `json:"matches"`
	Cost        float64                  `json:"cost"`
	Inliers     []int                    `json:"inliers"`
	Uniqueness  certify.Uniqueness       `json:"uniqueness"`
	Certificate *registerCertificateJSON `json:"certificate,omitempty"`

	Voxel      float64       `json:"voxel,omitempty"`
	NoiseBound float64       `json:"noise_bound,omitempty"`
	Flat       bool          `json:"flat,omitempty"`
	Source     *scanSizeJSON `json:"source,omitempty"`
	Target     *scanSizeJSON `json:"target,omitempty"`

	Seconds float64            `json:"seconds"`
	Timings map[string]float64 `json:"timings"`

	job *registerJob
}

// scaledMotionJSON has the scale in its transform, and not in its rotation.
type scaledMotionJSON struct {
	app.MotionJSON
	Scale float64 `json:"scale"`
}

func newScaledMotionJSON(s geometry.Similarity) scaledMotionJSON {
	out := scaledMotionJSON{app.NewMotionJSON(s.Pose), s.Scale}
	out.Transform = s.Matrix()
	return out
}

// registerCertificateJSON names the motion that it speaks of, which is not the refined one.
type registerCertificateJSON struct {
	*app.CertificateJSON
	Transform [4][4]float64 `json:"transform"`
}

type refinementJSON struct {
	Fitness     float64       `json:"fitness"`
	RMSE        float64       `json:"rmse"`
	Information [6][6]float64 `json:"information"`
}

type registerEvidenceJSON struct {
	Places         int            `json:"places"`
	FalseAlarms    float64        `json:"false_alarms"`
	Spread         float64        `json:"spread"`
	RivalInliers   int            `json:"rival_inliers"`
	RivalTransform *[4][4]float64 `json:"rival_transform,omitempty"`
	*cloudEvidenceJSON
}

type cloudEvidenceJSON struct {
	Overlap    float64 `json:"overlap"`
	Constraint float64 `json:"constraint"`
	Agreement  float64 `json:"agreement"`
	Drift      float64 `json:"drift"`
}

type scanSizeJSON struct {
	Points    int `json:"points"`
	NonFinite int `json:"non_finite"`
	AtOrigin  int `json:"at_origin"`
	Voxels    int `json:"voxels"`
}

func newRegisterResult(job *registerJob, scans []*scan.Scan, found *register.Result, read, solve time.Duration) *registerResult {
	e, spent := found.Evidence, found.Timings
	r := &registerResult{
		Schema: app.SchemaVersion, Model: job.model(), scaledMotionJSON: newScaledMotionJSON(found.TargetFromSource),
		Verdict: found.Verdict, Warnings: found.Warnings,
		Evidence:  registerEvidenceJSON{Places: e.Places, FalseAlarms: e.FalseAlarms, Spread: e.Spread, RivalInliers: e.RivalInliers},
		Unrefined: newScaledMotionJSON(found.Unrefined),
		Matches:   len(found.Matches), Cost: found.Cost, Inliers: found.Inliers, Uniqueness: found.Uniqueness,
		Voxel: found.Voxel, NoiseBound: found.NoiseBound, Flat: found.Flat, Seconds: solve.Seconds(), job: job,
		Timings: map[string]float64{
			"read": read.Seconds(), "downsample": spent.Downsample.Seconds(), "features": spent.Features.Seconds(),
			"match": spent.Match.Seconds(), "estimate": spent.Estimate.Seconds(), "certify": spent.Certify.Seconds(),
			"refine": spent.Refine.Seconds(), "verdict": spent.Verdict.Seconds(),
		},
	}
	if e.Rival != nil {
		r.Evidence.RivalTransform = new(e.Rival.Matrix())
	}
	if found.Certificate != nil {
		r.Certificate = &registerCertificateJSON{app.NewCertificateJSON(found.Certificate), r.Unrefined.Transform}
	}
	if found.Refinement != nil {
		r.Refinement = (*refinementJSON)(found.Refinement)
		r.Evidence.cloudEvidenceJSON = &cloudEvidenceJSON{e.Overlap, e.Constraint, e.Agreement, e.Drift}
	}
	if scans != nil {
		r.Source, r.Target = newScanSizeJSON(scans[0], found.SourceVoxels), newScanSizeJSON(scans[1], found.TargetVoxels)
	}
	return r
}

func newScanSizeJSON(s *scan.Scan, voxels int) *scanSizeJSON {
	return &scanSizeJSON{Points: len(s.Cloud.Points), NonFinite: s.NonFinite, AtOrigin: s.AtOrigin, Voxels: voxels}
}

func (j *registerJob) model() string {
	switch {
	case j.scale && j.yawOnly:
		return "yaw_similarity"
	case j.scale:
		return "similarity"
	case j.yawOnly:
		return "yaw"
	}
	return "rigid"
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
	if e.cloudEvidenceJSON != nil {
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
	var certificate *app.CertificateJSON
	searched := "pose"
	if r.Certificate != nil {
		certificate = r.Certificate.CertificateJSON
		if certificate.Scope == certify.ScopeRotation {
			searched = "rotation"
		}
	}
	if r.job.yawOnly {
		searched = "pose that turns about z"
	}
	certificate.Describe(t, searched)
}
