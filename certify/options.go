package certify

import (
	"errors"
	"fmt"
	"time"

	"github.com/certipose/certipose/geometry"
)

// Defaults of Options.
const (
	estimateTolerance = 1e-8
	// An estimate that is judged was often rounded on its way through a file.
	judgeTolerance = 1e-6

	poseTimeLimit     = 10 * time.Second
	rotationTimeLimit = time.Minute
)

// Options tune the certification of a rotation or a pose. The zero value gives the defaults.
type Options struct {
	// Method is Auto by default, which always runs branch and bound. For a rotation of up to 100 matches a short run of
	// the SDP follows, and gives the certificate if it closes the gap too. For a pose, SDP certifies only its rotation,
	// on differences of its inliers, with scope ScopeRotation.
	Method Method
	// Tolerance is the largest relative gap that counts as optimal. Default 1e-8, and 1e-6 when judging.
	Tolerance float64
	// TimeLimit ends the work with the best answer and a valid bound, as the end of the context does.
	// Default 10 s for a pose and 1 min for a rotation, and none for the method SDP.
	TimeLimit time.Duration
	// Start is a guess to try beside that of the built-in heuristic. For a rotation its translation is ignored.
	Start *geometry.Pose
	// YawOnly keeps a pose's rotation about the z axis, with scope ScopeYawPose. It needs branch and bound.
	YawOnly bool
	// Within asks whether the optimum lies this near to a judged estimate, for Result.Nearness. It needs branch and bound.
	// If the estimate is Suboptimal and KeepProof is not set, the work ends as soon as that is known. Result.Better is
	// then the best motion so far, the bound may be far below its cost, and uniqueness is not checked.
	Within *Vicinity
	// ColdStart solves a rotation's SDP as the STRIDE paper does: from zero, with no estimate to start from and no face
	// search. It is slow, and implies the method SDP.
	ColdStart bool
	// KeepProof asks for Result.Proof.
	KeepProof bool
	// Progress, unless nil, is called now and then, on the caller's goroutine.
	Progress func(Progress)
}

// Progress is the state of a certification that is under way.
type Progress struct {
	Method Method
	// Cost is that of the best motion so far. Bound and Iterations are as in Certificate.
	Cost, Bound float64
	Iterations  int
}

func (o Options) withDefaults(scope Scope, tolerance float64) (Options, error) {
	if o.Method == "" {
		o.Method = Auto
	}
	if o.Method == Auto && o.ColdStart {
		o.Method = SDP
	}
	if o.Tolerance == 0 {
		o.Tolerance = tolerance
	}
	switch {
	case o.Method != Auto && o.Method != SDP && o.Method != BranchAndBound && o.Method != None:
		return o, fmt.Errorf("certify: Method is %q; it must be auto, sdp, bnb or none", o.Method)
	case !(o.Tolerance > 0 && o.Tolerance < 1):
		return o, fmt.Errorf("certify: Tolerance is %g; it must be above 0 and below 1", o.Tolerance)
	case o.TimeLimit < 0:
		return o, fmt.Errorf("certify: TimeLimit is %s; it must not be negative", o.TimeLimit)
	case o.YawOnly && scope == ScopeRotation:
		return o, fmt.Errorf("certify: YawOnly is set for the scope %s; it applies only to a pose", scope)
	case o.ColdStart && (scope != ScopeRotation || o.Method != SDP || o.Start != nil):
		return o, errors.New("certify: ColdStart applies only to a rotation by the method sdp, with no Start")
	case o.YawOnly && o.Method == SDP:
		return o, fmt.Errorf("certify: the method %s does not cover poses that only yaw; use bnb", o.Method)
	}
	if o.TimeLimit == 0 && o.Method != SDP {
		if o.TimeLimit = poseTimeLimit; scope == ScopeRotation {
			o.TimeLimit = rotationTimeLimit
		}
	}
	return o, nil
}
