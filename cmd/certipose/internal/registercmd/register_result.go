package registercmd

import (
	"cmp"
	"fmt"
	"slices"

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
	t.Fieldf("found by", "%s", map[register.Finder]string{
		register.ByMatches:  "matches: no pose was found that fits them better",
		register.BySurfaces: "surfaces: the matches did not lead to it",
		register.ByGuess:    "guess: it was reached from there",
	}[r.FoundBy])
	r.describeVerdict(t)
	if r.Source != nil && r.Voxel > 0 {
		r.describeSettings(t)
		r.describeSensors(t)
	}
	if r.Matches > 0 {
		t.Fieldf("matches", "%d of %d are inliers, at a cost of %.10g", len(r.Inliers), r.Matches, r.Cost)
		r.describeCertificate(t)
	}
	if r.Refinement != nil {
		t.Fieldf("refinement", "ICP then turned that pose by %.3f degrees; fitness %.3f, RMSE %.3g",
			r.Unrefined.Rotation.AngleTo(r.Rotation).Degrees(), r.Refinement.Fitness, r.Refinement.RMSE)
	}
	t.Fieldf("in short", "%s; the verdict is evidence, not proof", r.proved())
	if r.job.savedMatches != "" {
		t.Fieldf("saved", "the matches are in %s", r.job.savedMatches)
	}
}

// proved says what the certificate shows of the pose.
func (r *registerResult) proved() string {
	switch {
	case r.Certificate == nil:
		return "nothing is proved"
	case r.Certificate.Status == certify.Optimal:
		return fmt.Sprintf("it is proved that no %s fits the matches better", r.searched())
	case r.Certificate.Status == certify.Suboptimal:
		return "another pose fits the matches better, and only a bound on their cost is proved"
	}
	return "only a bound on the cost of the matches is proved"
}

// describeVerdict lists what speaks against an unreliable pose, and the main things that speak for a reliable one.
func (r *registerResult) describeVerdict(t *app.Text) {
	t.Fieldf("verdict", "%s", r.Verdict)
	for _, c := range r.Checks {
		if !c.Passed || r.Verdict == register.Reliable && slices.Contains([]string{"false_alarms", "overlap", "score", "rival"}, c.Name) {
			t.Fieldf("", "- %s", c.Finding)
		}
	}
}

func (r *registerResult) describeSensors(t *app.Text) {
	for _, side := range []struct {
		name   string
		sensor *result.Sensor
	}{{"source", r.Source.Sensor}, {"target", r.Target.Sensor}} {
		switch s := side.sensor; s.From {
		case register.SensorUnused:
		case register.SensorNone:
			t.Fieldf("sensor", "of the %s: none, so no space counts as empty", side.name)
		default:
			t.Fieldf("sensor", "of the %s: at %.6g, %.6g, %.6g, %s", side.name, s.Place[0], s.Place[1], s.Place[2], map[register.SensorSource]string{
				register.SensorGiven: "as given", result.SensorFromFile: "as its file says",
				register.SensorOrigin: "assumed, as the scan bears it out", register.SensorFound: "estimated from the scan",
			}[s.From])
		}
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
	if r.Certificate == nil {
		t.Certificate(nil, "")
		return
	}
	t.Certificate(&r.Certificate.Certificate, r.searched())
}

// searched names what the certificate ranges over.
func (r *registerResult) searched() string {
	return cmp.Or(map[certify.Scope]string{certify.ScopeRotation: "rotation", certify.ScopeYawPose: "pose that turns about z"}[r.Certificate.Scope], "pose")
}
