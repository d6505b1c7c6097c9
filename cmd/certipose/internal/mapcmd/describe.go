package mapcmd

import (
	"strings"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/result"
)

// mostListed is how many scans of each kind are listed for a person.
const mostListed = 30

// mapResult is what the command prints.
type mapResult struct{ result.Map }

func (r mapResult) Describe(t *app.Text) {
	t.Fieldf("verdict", "%s", r.Verdict)
	for _, warning := range r.Warnings {
		t.Fieldf("", "%s", warning)
	}
	t.Fieldf("scans", "%d of %d placed", len(r.Scans), len(r.Scans)+len(r.LeftOut))
	for _, s := range r.Scans[:min(len(r.Scans), mostListed)] {
		pose := s.Pose()
		at := pose.Translation
		t.Fieldf("", "%s: at %.6g %.6g %.6g, turned by %.1f degrees", s.File, at.X, at.Y, at.Z, pose.Rotation.Angle().Degrees())
	}
	if len(r.Scans) > mostListed {
		t.Fieldf("", "... (--json and --poses have all)")
	}
	describeLeftOut(t, r.LeftOut)
	if len(r.Edges) == 0 {
		return
	}
	t.Fieldf("pairs", "%d registered at a voxel size of %g; %d taken from earlier results", r.Pairs.Registered, r.Voxel, r.Pairs.Recalled)
	t.Fieldf("graph", "%d edges in %d cycles, of cost %.7g", len(r.Edges), len(r.Edges)-len(r.Scans)+1, r.Cost)
	t.Certificate(r.Certificate, "solution")
}

func describeLeftOut(t *app.Text, left []result.LeftOutScan) {
	label := "left out"
	for _, l := range left[:min(len(left), mostListed)] {
		t.Fieldf(label, "%s: %s", l.File, strings.TrimPrefix(l.Reason, l.File+": "))
		label = ""
	}
	if len(left) > mostListed {
		t.Fieldf("", "... (--json has all)")
	}
}

// planResult is what the command prints with --write-jobs.
type planResult struct{ result.MapPlan }

func (r planResult) Describe(t *app.Text) {
	t.Fieldf("jobs", "%d, in %s", r.Jobs, r.File)
	describeLeftOut(t, r.LeftOut)
}
