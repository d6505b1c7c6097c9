package cli

import (
	"fmt"
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/geometry"
)

// matchFlags are the flags of the commands that certify a motion from a file of matches.
type matchFlags struct {
	files       fileFlags
	noiseBound  float64
	certificate string
}

func (f *matchFlags) add(cmd *cobra.Command) {
	cmd.Flags().Float64Var(&f.noiseBound, "noise-bound", 0, "largest residual of an inlier, in the units of the matches")
	addCertificateFlag(cmd, &f.certificate)
	f.files.addTableFlags(cmd)
}

// checkNoiseBound refuses a --noise-bound that was given and is not above zero.
func checkNoiseBound(cmd *cobra.Command, bound float64) error {
	if cmd.Flags().Changed("noise-bound") && (!(bound > 0) || math.IsInf(bound, 0)) {
		return usagef("--noise-bound is %g; it must be finite and above zero", bound)
	}
	return nil
}

// load checks the flags and reads the matches.
func (f *matchFlags) load(a *app, cmd *cobra.Command, path string) ([]geometry.Match, error) {
	if err := checkNoiseBound(cmd, f.noiseBound); err != nil {
		return nil, err
	}
	if f.certificate != "" && a.method == certify.None {
		return nil, usagef("--certificate needs a proof, and --method none makes none")
	}
	if err := checkOutputs(f.certificate); err != nil {
		return nil, err
	}
	return a.loadMatches(path, f.noiseBound, &f.files)
}

// certifyMatches runs a certification with the common flags, saves its proof and prints its result.
func (a *app) certifyMatches(f *matchFlags, matches int, isPose bool, solve func(certify.Options) (certify.Result, error)) error {
	progress := a.startProgress()
	defer progress.stop()
	began := time.Now()
	r, err := solve(certify.Options{
		Method: a.method, Tolerance: a.tolerance, TimeLimit: a.timeLimit, KeepProof: f.certificate != "",
		Progress: func(p certify.Progress) {
			progress.update(fmt.Sprintf("%s: cost %.10g, bound %.10g", p.Method, p.Cost, p.Bound), closedShare(p.Cost, p.Bound))
		},
	})
	took := time.Since(began)
	progress.stop()
	if err != nil {
		return err
	}
	result := motionResult{
		Schema: schemaVersion, motionJSON: newMotionJSON(r.Pose), Cost: r.Cost, Matches: matches, Inliers: r.Inliers,
		uniquenessJSON: newUniquenessJSON(&r), Better: newAlternativeJSON(r.Better), clockJSON: newClockJSON(took), isPose: isPose,
	}
	if r.Certificate != nil {
		result.Certificate = &judgementJSON{newCertificateJSON(r.Certificate), result.Better}
	}
	// The result is worth printing even if its proof cannot be saved.
	saveErr := a.saveProof(f.certificate, r.Proof)
	if err := a.finish(result, r.Certificate == nil || result.Certificate.trusted()); saveErr == nil {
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
	motionJSON
	Cost        float64          `json:"cost"`
	Matches     int              `json:"matches"`
	Inliers     []int            `json:"inliers"`
	Certificate *judgementJSON   `json:"certificate,omitempty"`
	Better      *alternativeJSON `json:"better,omitempty"`
	uniquenessJSON
	clockJSON
	isPose bool
}

// judgementJSON is a certificate with the motion that makes it suboptimal.
type judgementJSON struct {
	*certificateJSON
	Better *alternativeJSON `json:"better,omitempty"`
}

func (r motionResult) describe(t *text) {
	name := "rotation"
	if r.isPose {
		name = "pose"
	}
	r.describeMotion(t, name, r.isPose)
	t.fieldf("cost", "%.10g, with %d of %d matches as inliers", r.Cost, len(r.Inliers), r.Matches)
	if r.Certificate == nil {
		(*certificateJSON)(nil).describe(t, name)
	} else {
		r.Certificate.describe(t, string(r.Certificate.Scope))
	}
	if r.Better != nil {
		r.Better.describe(t, "better", r.isPose)
	}
	r.describeUniqueness(t, r.isPose)
}

func (m motionJSON) describeMotion(t *text, label string, isPose bool) {
	if isPose {
		t.transform(label, m.Transform)
	} else {
		t.rotation(label, m.Rotation)
	}
}

// alternativeJSON is a better motion or a rival.
type alternativeJSON struct {
	motionJSON
	Cost         float64 `json:"cost"`
	AngleDegrees float64 `json:"angle_degrees"`
	Shift        float64 `json:"shift"`
}

func newAlternativeJSON(a *certify.Alternative) *alternativeJSON {
	if a == nil {
		return nil
	}
	return &alternativeJSON{newMotionJSON(a.Pose), a.Cost, a.Angle.Degrees(), a.Shift}
}

func (a *alternativeJSON) describe(t *text, label string, isPose bool) {
	if isPose {
		t.fieldf(label, "this pose, turned %.4g degrees and shifted %.4g from it, costs %.10g:", a.AngleDegrees, a.Shift, a.Cost)
	} else {
		t.fieldf(label, "this rotation, %.4g degrees away, costs %.10g:", a.AngleDegrees, a.Cost)
	}
	a.describeMotion(t, "", isPose)
}

// uniquenessJSON holds the keys that say whether another motion fits as well. Results embed it.
type uniquenessJSON struct {
	Uniqueness certify.Uniqueness `json:"uniqueness"`
	Rival      *alternativeJSON   `json:"rival,omitempty"`
}

func newUniquenessJSON(r *certify.Result) uniquenessJSON {
	return uniquenessJSON{r.Uniqueness, newAlternativeJSON(r.Rival)}
}

func (u uniquenessJSON) describeUniqueness(t *text, isPose bool) {
	t.fieldf("uniqueness", "%s: %s", u.Uniqueness, map[certify.Uniqueness]string{
		certify.Unique:     "nothing clearly different fits as well as the optimum",
		certify.Ambiguous:  "a clearly different motion fits as well",
		certify.Degenerate: "the inliers are fewer than three or lie on a line, and do not settle the answer",
		certify.Unchecked:  "no search of all motions for a rival was completed",
	}[u.Uniqueness])
	if u.Rival != nil {
		u.Rival.describe(t, "rival", isPose)
	}
}
