package certify

import (
	"github.com/golang/geo/s1"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/geometry"
)

// Result is a rotation or a pose, and what is known of it.
type Result struct {
	// Pose is the best motion that was found, or the estimate that was judged. A rotation has no translation.
	Pose geometry.Pose
	// Cost is the truncated least squares cost of Pose, and Inliers lists the matches within their bounds.
	Cost    float64
	Inliers []int
	// Certificate is nil for the method None.
	Certificate *Certificate
	// Better is set if a judged estimate is beaten by more than the tolerance.
	Better *Alternative
	// Nearness answers Options.Within.
	Nearness Nearness
	// Uniqueness says whether the matches single out the best motion that was found.
	Uniqueness Uniqueness
	// Rival is a clearly different motion that fits as well as the best. It is set for Ambiguous, and as a
	// rule for Degenerate.
	Rival *Alternative
	// Proof is set if Options.KeepProof is and there is a Certificate.
	Proof *proof.Proof
}

// Alternative is another motion than that of a Result.
type Alternative struct {
	Pose geometry.Pose
	Cost float64
	// Angle is that between the two rotations, and Shift is how far apart the two motions put the centre of
	// the best motion's inliers. It is zero for rotations.
	Angle s1.Angle
	Shift float64
}

// Uniqueness says whether a clearly different motion fits as well as the best one.
//
// A motion is clearly different if it is 15 degrees or more from the best, or puts the best one's inliers two noise bounds
// or more away, as a root mean square. It fits as well if it costs at most 0.1 more. One that does both is a rival.
type Uniqueness string

const (
	// Unique means that a search of all motions proved that there is no rival. This is not part of the saved proof.
	Unique Uniqueness = "unique"
	// Ambiguous means that there is a rival, as with two moving objects, a symmetric one, or bounds as large as the object.
	Ambiguous Uniqueness = "ambiguous"
	// Degenerate means that the best motion has at most two inliers, or that they lie on a line.
	Degenerate Uniqueness = "degenerate"
	// Unchecked means that no rival was met, but that none was ruled out either.
	Unchecked Uniqueness = "unchecked"
)
