package register

import (
	"time"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register/internal/motion"
)

// Result is a registration.
type Result struct {
	// TargetFromSource is the motion to use: Unrefined, refined on the clouds if there are any.
	// Its scale is 1 unless Options.Scale is set.
	TargetFromSource geometry.Similarity
	FoundBy          Finder
	Verdict          Verdict
	// Warnings gives each reason for the verdict Unreliable in plain words.
	Warnings []string
	Evidence Evidence
	// Checks are the tests that the verdict rests on, passed or failed.
	Checks []Check
	// Stop says whether the pose and the verdict were finished. The certificate has a Stop of its own.
	Stop certify.Stop
	// SourceSensor and TargetSensor say where the sensors were taken to have stood.
	SourceSensor, TargetSensor SensorPlace
	// Surfaces is nil unless Options.KeepSurfaces is set and there are clouds.
	Surfaces *Surfaces
	// Refinement is nil without clouds, or if they gave no pose to refine.
	Refinement *Refinement

	// Matches are those that were given, which they share memory with, or those that were found.
	Matches []geometry.Match
	// Unrefined is the motion before the last refinement: if FoundBy is ByMatches, the one that fits Matches best.
	// Cost, Inliers and Certificate speak of it, not of the refined one.
	Unrefined geometry.Similarity
	Cost      float64
	Inliers   []int
	// Certificate is nil if none was sought or there are no matches. It is about ScaledMatches.
	Certificate *certify.Certificate
	// Uniqueness is what the certifier saw of poses that fit as well.
	Uniqueness certify.Uniqueness
	// Proof lets package certify/verify re-check Certificate against ScaledMatches. See Options.KeepProof.
	Proof *proof.Proof

	// Voxel and NoiseBound are the values that were used on the clouds, in the target's units.
	Voxel, NoiseBound float64
	// SourceVoxels and TargetVoxels count the voxels that each cloud fills.
	SourceVoxels, TargetVoxels int
	// Flat says that both clouds were taken as 2D scans.
	Flat    bool
	Timings Timings
}

// Finder says where a pose came from.
type Finder string

const (
	// ByMatches is the pose that fits the matches best. Only this one can be proved optimal.
	ByMatches Finder = "matches"
	// BySurfaces is a pose from the search on the surfaces. Another fits the matches better.
	BySurfaces Finder = "surfaces"
	// ByGuess is a pose that ICP reached from the guess, or the guess itself.
	ByGuess Finder = "guess"
)

// Surfaces holds the points of both thinned scans by what the other scan says of them, in the target's frame.
type Surfaces struct {
	// Agreeing lie on the other surface, Disagreeing near it but off it, and SeenThrough in space that the other
	// sensor saw to be empty.
	Agreeing, Disagreeing, SeenThrough []r3.Vector
}

// ScaledMatches returns Matches with their sources multiplied by the scale of Unrefined, so that a pose fits them.
func (r *Result) ScaledMatches() []geometry.Match { return motion.Scaled(r.Matches, r.Unrefined.Scale) }

// Refinement tells how well the clouds fit after point-to-plane ICP. It is measured on a sample of the clouds
// thinned to half a voxel.
type Refinement struct {
	// Fitness is the share of the source that lies within one voxel of the target.
	Fitness float64
	// RMSE is the root mean square distance from those points to their nearest target points.
	RMSE float64
	// Information is the inverse covariance of a small motion applied to the scaled source before the pose:
	// first a rotation vector in radians, then a translation. It takes the points' errors as independent,
	// so it is optimistic in size; its shape shows which directions are held well.
	Information [6][6]float64
}

// Timings splits the time of a registration by stage. Estimate is the search for the pose that fits the
// matches, and for a scale; Search is that on the surfaces.
type Timings struct {
	Downsample, Features, Match, Estimate, Certify, Refine, Verdict, Search time.Duration
}
