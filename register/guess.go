package register

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/golang/geo/r3"
	"github.com/golang/geo/s1"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register/internal/motion"
)

// Guess is a pose to try, as from odometry.
//
// Without limits it is one more candidate, so a wrong one does no harm. With limits the answer must lie within
// them, and only there is a rival looked for. That settles repeated places, and is much faster.
type Guess struct {
	TargetFromSource geometry.Pose
	// Angle and Distance are the limits: both above zero, or both zero for none. The distance is measured at the
	// centroid of the source.
	Angle    s1.Angle
	Distance float64
}

// prior is a guess that has been checked and fitted to the motions that are allowed.
type prior struct {
	Guess
	centre r3.Vector // of the source
	model  motion.Model
	flat   bool
}

// newPrior returns nil for nil.
func newPrior(g *Guess, centre r3.Vector, model motion.Model, flat bool) (*prior, error) {
	if g == nil {
		return nil, nil
	}
	rotation, err := geometry.NewRotation(g.TargetFromSource.Rotation)
	switch {
	case err != nil:
		return nil, fmt.Errorf("the guess: %w", err)
	case !(g.TargetFromSource.Translation.Norm() <= maxLength):
		return nil, fmt.Errorf("the guess: its translation is NaN, infinite or beyond %g", maxLength)
	case !(g.Angle >= 0 && g.Distance >= 0 && g.Distance <= maxLength) || (g.Angle == 0) != (g.Distance == 0):
		return nil, errors.New("the guess: its limits must both be finite and above zero, or both be zero")
	}
	p := &prior{Guess: *g, centre: centre, model: model, flat: flat}
	p.Angle = min(p.Angle, math.Pi)
	at := geometry.Pose{Rotation: rotation, Translation: g.TargetFromSource.Translation}.Apply(centre)
	if model.YawOnly {
		rotation = motion.Upright(rotation)
	}
	if flat {
		at.Z = 0
	}
	p.TargetFromSource = geometry.Pose{Rotation: rotation, Translation: at.Sub(rotation.Apply(centre))}
	return p, nil
}

// limits returns the prior if it has limits, and otherwise nil.
func (p *prior) limits() *prior {
	if p == nil || p.Distance == 0 {
		return nil
	}
	return p
}

func (p *prior) motion() geometry.Similarity {
	return geometry.Similarity{Scale: 1, Pose: p.TargetFromSource}
}

// allows reports whether a pose is within the limits, after they have been widened. Nil allows all.
func (p *prior) allows(pose geometry.Pose, wider s1.Angle, further float64) bool {
	return p == nil || pose.Rotation.AngleTo(p.TargetFromSource.Rotation) <= p.Angle+wider &&
		pose.Apply(p.centre).Distance(p.TargetFromSource.Apply(p.centre)) <= p.Distance+further
}

// sway returns how far from where the guess puts it a point can be that is so far from the source's centroid.
func (p *prior) sway(arm float64) float64 { return p.Distance + 2*math.Sin(p.Angle.Radians()/2)*arm }

func (p *prior) whereabouts(centre r3.Vector, radius float64) (r3.Vector, float64) {
	return p.TargetFromSource.Apply(centre), radius + p.sway(centre.Distance(p.centre)+radius)
}

// possible returns the matches that may be inliers of a pose within the limits. Each of the others adds 1 to
// the cost of every such pose, so leaving them out does not change which is best.
func (p *prior) possible(matches []geometry.Match) []geometry.Match {
	return slices.DeleteFunc(slices.Clone(matches), func(m geometry.Match) bool {
		at, radius := p.whereabouts(m.Source, 0)
		return at.Distance(m.Target) > radius+m.Bound
	})
}

// assumption is what a certificate says of the limits.
func (p *prior) assumption() string {
	return fmt.Sprintf("that the pose is within %.6g degrees and %.6g of the guess; matches that this rules out were not used",
		p.Angle.Degrees(), p.Distance)
}

// scatter returns poses spread over so many degrees and such a distance round the guess.
func (p *prior) scatter(count int, angle s1.Angle, distance float64) []geometry.Pose {
	random := rand.New(rand.NewPCG(1, 1))
	offset := func(x, y, z bool) r3.Vector {
		along := func(free bool) float64 {
			if !free {
				return 0
			}
			return random.NormFloat64()
		}
		// ICP reaches the inner part from the guess itself.
		return r3.Vector{X: along(x), Y: along(y), Z: along(z)}.Normalize().Mul(0.4 + 0.6*random.Float64())
	}
	poses := make([]geometry.Pose, count)
	for k := range poses {
		turn := geometry.RotationFromVector(offset(!p.model.YawOnly, !p.model.YawOnly, true).Mul(angle.Radians()))
		poses[k].Rotation = turn.Mul(p.TargetFromSource.Rotation)
		at := p.TargetFromSource.Apply(p.centre).Add(offset(true, true, !p.flat).Mul(distance))
		poses[k].Translation = at.Sub(poses[k].Rotation.Apply(p.centre))
	}
	return poses
}
