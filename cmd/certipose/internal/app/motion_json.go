package app

import "github.com/certipose/certipose/certify"

// AlternativeJSON is a better motion or a rival.
type AlternativeJSON struct {
	MotionJSON
	Cost         float64 `json:"cost"`
	AngleDegrees float64 `json:"angle_degrees"`
	Shift        float64 `json:"shift"`
}

func NewAlternativeJSON(a *certify.Alternative) *AlternativeJSON {
	if a == nil {
		return nil
	}
	return &AlternativeJSON{NewMotionJSON(a.Pose), a.Cost, a.Angle.Degrees(), a.Shift}
}

func (a *AlternativeJSON) Describe(t *Text, label string, isPose bool) {
	if isPose {
		t.Fieldf(label, "this pose, turned %.4g degrees and shifted %.4g from it, costs %.10g:", a.AngleDegrees, a.Shift, a.Cost)
	} else {
		t.Fieldf(label, "this rotation, %.4g degrees away, costs %.10g:", a.AngleDegrees, a.Cost)
	}
	a.DescribeMotion(t, "", isPose)
}

// UniquenessJSON holds the keys that say whether another motion fits as well. Results embed it.
type UniquenessJSON struct {
	Uniqueness certify.Uniqueness `json:"uniqueness"`
	Rival      *AlternativeJSON   `json:"rival,omitempty"`
}

func NewUniquenessJSON(r *certify.Result) UniquenessJSON {
	return UniquenessJSON{r.Uniqueness, NewAlternativeJSON(r.Rival)}
}

func (u UniquenessJSON) DescribeUniqueness(t *Text, isPose bool) {
	t.Fieldf("uniqueness", "%s: %s", u.Uniqueness, map[certify.Uniqueness]string{
		certify.Unique:     "nothing clearly different fits as well as the optimum",
		certify.Ambiguous:  "a clearly different motion fits as well",
		certify.Degenerate: "the inliers are fewer than three or lie on a line, and do not settle the answer",
		certify.Unchecked:  "no search of all motions for a rival was completed",
	}[u.Uniqueness])
	if u.Rival != nil {
		u.Rival.Describe(t, "rival", isPose)
	}
}
