// Package matchcmd holds the commands that start from a file of matches: rotation and certify.
package matchcmd

import (
	"fmt"
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/numeric"
	"github.com/certipose/certipose/result"
)

// matchFlags are the flags of the commands that certify a motion from a file of matches.
type matchFlags struct {
	files       app.FileFlags
	noiseBound  float64
	certificate string
}

func (f *matchFlags) add(cmd *cobra.Command) {
	cmd.Flags().Float64Var(&f.noiseBound, "noise-bound", 0, "largest residual of an inlier, in the units of the matches")
	app.AddCertificateFlag(cmd, &f.certificate)
	f.files.AddTableFlags(cmd)
}

// load checks the flags and reads the matches.
func (f *matchFlags) load(a *app.App, cmd *cobra.Command, path string) ([]geometry.Match, error) {
	if err := app.CheckNoiseBound(cmd, f.noiseBound); err != nil {
		return nil, err
	}
	if f.certificate != "" && a.Method == certify.None {
		return nil, app.Usagef("--certificate needs a proof, and --method none makes none")
	}
	return a.LoadMatches(path, f.noiseBound, &f.files)
}

// certifyMatches runs a certification with the common flags, saves its proof and prints its result.
func certifyMatches(a *app.App, f *matchFlags, matches int, isPose bool, solve func(certify.Options) (certify.Result, error)) error {
	progress := a.StartProgress()
	defer progress.Stop()
	began := time.Now()
	r, err := solve(certify.Options{
		Method: a.Method, Tolerance: a.Tolerance, TimeLimit: a.TimeLimit, KeepProof: f.certificate != "",
		Progress: func(p certify.Progress) {
			progress.Update(fmt.Sprintf("%s: cost %.10g, bound %.10g", p.Method, p.Cost, p.Bound), closedShare(p.Cost, p.Bound))
		},
	})
	took := time.Since(began)
	progress.Stop()
	if err != nil {
		return err
	}
	output := estimateOutput{Estimate: result.NewEstimate(r, matches, took), isPose: isPose}
	// The result is worth printing even if its proof cannot be saved.
	saveErr := a.SaveProof(f.certificate, r.Proof)
	trusted := r.Certificate == nil || r.Certificate.Status == certify.Optimal
	if r.Nearness != "" {
		trusted = r.Nearness == certify.Near
	}
	if err := a.Finish(output, trusted); saveErr == nil {
		return err
	}
	return saveErr
}

// closedShare is how many of the eight digits of the usual tolerance a bound has reached.
func closedShare(cost, bound float64) float64 {
	return -math.Log10(min(max(numeric.RelativeGap(cost, bound), 1e-8), 1)) / 8
}

// estimateOutput is what rotation and certify print.
type estimateOutput struct {
	result.Estimate
	isPose bool
}

func (r estimateOutput) Describe(t *app.Text) {
	name := "rotation"
	if r.isPose {
		name = "pose"
	}
	t.Motion(name, r.Motion, r.isPose)
	t.Fieldf("cost", "%.10g, with %d of %d matches as inliers", r.Cost, len(r.Inliers), r.Matches)
	if r.Certificate == nil {
		t.Certificate(nil, name)
	} else {
		t.Certificate(&r.Certificate.Certificate, string(r.Certificate.Scope))
	}
	r.describeAlternative(t, "better", r.Better)
	if r.Nearness != "" {
		t.Fieldf("within", "%s", nearnessWords[r.Nearness])
	}
	t.Fieldf("uniqueness", "%s: %s", r.Uniqueness, map[certify.Uniqueness]string{
		certify.Unique:     "every motion 15 degrees or 2 noise bounds from the optimum costs over 0.1 more",
		certify.Ambiguous:  "a motion 15 degrees or 2 noise bounds from the best costs at most 0.1 more",
		certify.Degenerate: "the inliers are fewer than three or lie on a line, and do not settle the answer",
		certify.Unchecked:  "no search of all motions for a rival was completed",
	}[r.Uniqueness])
	r.describeAlternative(t, "rival", r.Rival)
}

func (r estimateOutput) describeAlternative(t *app.Text, label string, a *result.Alternative) {
	switch {
	case a == nil:
		return
	case r.isPose:
		t.Fieldf(label, "this pose, turned %.4g degrees and shifted %.4g from it, costs %.10g:", a.AngleDegrees, a.Shift, a.Cost)
	default:
		t.Fieldf(label, "this rotation, %.4g degrees away, costs %.10g:", a.AngleDegrees, a.Cost)
	}
	t.Motion("", a.Motion, r.isPose)
}
