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
	if err := app.CheckOutputs(f.certificate); err != nil {
		return nil, err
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
	result := motionResult{
		Schema: app.SchemaVersion, MotionJSON: app.NewMotionJSON(r.Pose), Cost: r.Cost, Matches: matches, Inliers: r.Inliers,
		UniquenessJSON: app.NewUniquenessJSON(&r), Better: app.NewAlternativeJSON(r.Better), ClockJSON: app.NewClockJSON(took), isPose: isPose,
	}
	if r.Certificate != nil {
		result.Certificate = &judgementJSON{app.NewCertificateJSON(r.Certificate), result.Better}
	}
	// The result is worth printing even if its proof cannot be saved.
	saveErr := a.SaveProof(f.certificate, r.Proof)
	if err := a.Finish(result, r.Certificate == nil || result.Certificate.Trusted()); saveErr == nil {
		return err
	}
	return saveErr
}

// closedShare is how many of the eight digits of the usual tolerance a bound has reached.
func closedShare(cost, bound float64) float64 {
	return -math.Log10(min(max((cost-bound)/(1+cost+bound), 1e-8), 1)) / 8
}

// motionResult is what rotation and certify print.
type motionResult struct {
	Schema int `json:"schema"`
	app.MotionJSON
	Cost        float64              `json:"cost"`
	Matches     int                  `json:"matches"`
	Inliers     []int                `json:"inliers"`
	Certificate *judgementJSON       `json:"certificate,omitempty"`
	Better      *app.AlternativeJSON `json:"better,omitempty"`
	app.UniquenessJSON
	app.ClockJSON
	isPose bool
}

// judgementJSON is a certificate with the motion that makes it suboptimal.
type judgementJSON struct {
	*app.CertificateJSON
	Better *app.AlternativeJSON `json:"better,omitempty"`
}

func (r motionResult) Describe(t *app.Text) {
	name := "rotation"
	if r.isPose {
		name = "pose"
	}
	r.DescribeMotion(t, name, r.isPose)
	t.Fieldf("cost", "%.10g, with %d of %d matches as inliers", r.Cost, len(r.Inliers), r.Matches)
	if r.Certificate == nil {
		(*app.CertificateJSON)(nil).Describe(t, name)
	} else {
		r.Certificate.Describe(t, string(r.Certificate.Scope))
	}
	if r.Better != nil {
		r.Better.Describe(t, "better", r.isPose)
	}
	r.DescribeUniqueness(t, r.isPose)
}
