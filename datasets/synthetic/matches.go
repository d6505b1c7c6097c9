// Package synthetic generates seeded problem instances whose answers are known.
package synthetic

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/quaternion"
)

const (
	defaultNoise = 0.01
	// boundPerNoise is the root of the 99.99% quantile of chi-square with three degrees of freedom.
	boundPerNoise = 4.594291399787397
	maxMatches    = 100_000_000
)

// MatchOptions describe a set of matches.
type MatchOptions struct {
	// Count is the number of matches.
	Count int
	// Outliers is the share of matches, from 0 to 1, whose target is drawn at random.
	Outliers float64
	// Noise is the standard deviation of each coordinate of an inlier's target. Default 0.01.
	// Each match's bound is 4.594 times as much, which holds 99.99% of the inliers.
	Noise float64
	Seed  uint64
}

// MatchSet is a set of matches and the motion that made them.
type MatchSet struct {
	Matches []geometry.Match
	Truth   geometry.Pose
	// Inliers lists the matches whose target follows Truth.
	Inliers []int
}

// RotationMatches returns the STRIDE paper's Wahba instance: unit vectors under a random rotation.
func RotationMatches(options MatchOptions) (MatchSet, error) {
	random := NewRandom(options.Seed)
	return drawMatches(random, options, geometry.Pose{Rotation: Rotation(random)}, Direction)
}

// PoseMatches returns points of the cube [-1, 1]^3 under a random rigid motion. The outliers' targets fill
// the moved cube, so position alone does not give them away.
func PoseMatches(options MatchOptions) (MatchSet, error) {
	random := NewRandom(options.Seed)
	return drawMatches(random, options, geometry.Pose{Rotation: Rotation(random), Translation: inCube(random)}, inCube)
}

func drawMatches(
	random *rand.Rand, options MatchOptions, truth geometry.Pose, draw func(*rand.Rand) r3.Vector,
) (MatchSet, error) {
	if options.Noise == 0 {
		options.Noise = defaultNoise
	}
	if err := options.check(); err != nil {
		return MatchSet{}, err
	}
	set := MatchSet{Matches: make([]geometry.Match, options.Count), Truth: truth}
	outliersLeft := int(math.Round(options.Outliers * float64(options.Count)))
	for i := range set.Matches {
		match := geometry.Match{Source: draw(random), Bound: boundPerNoise * options.Noise}
		if random.IntN(options.Count-i) < outliersLeft {
			match.Target = truth.Apply(draw(random))
			outliersLeft--
		} else {
			match.Target = truth.Apply(match.Source).Add(gaussian(random).Mul(options.Noise))
			set.Inliers = append(set.Inliers, i)
		}
		set.Matches[i] = match
	}
	return set, nil
}

func (o MatchOptions) check() error {
	switch {
	case o.Count < 1 || o.Count > maxMatches:
		return fmt.Errorf("the number of matches is %d; it must be from 1 to %d", o.Count, maxMatches)
	case math.IsNaN(o.Outliers) || o.Outliers < 0 || o.Outliers > 1:
		return fmt.Errorf("the share of outliers is %g; it must be from 0 to 1", o.Outliers)
	case math.IsNaN(o.Noise) || math.IsInf(o.Noise, 0) || o.Noise < 0:
		return fmt.Errorf("the noise is %g; it must be finite and above zero", o.Noise)
	}
	return nil
}

// NewRandom returns the generator that a seed stands for in this package.
func NewRandom(seed uint64) *rand.Rand {
	const stream = 0x9e3779b97f4a7c15
	return rand.New(rand.NewPCG(seed, stream))
}

// Rotation draws a rotation uniformly. A nil generator stands for NewRandom(0).
func Rotation(random *rand.Rand) geometry.Rotation {
	if random == nil {
		random = NewRandom(0)
	}
	v := gaussian(random)
	return geometry.RotationFromQuaternion(quaternion.Quaternion{X: v.X, Y: v.Y, Z: v.Z, W: random.NormFloat64()})
}

// Direction draws a unit vector uniformly. A nil generator stands for NewRandom(0).
func Direction(random *rand.Rand) r3.Vector {
	if random == nil {
		random = NewRandom(0)
	}
	return gaussian(random).Normalize()
}

func gaussian(random *rand.Rand) r3.Vector {
	return r3.Vector{X: random.NormFloat64(), Y: random.NormFloat64(), Z: random.NormFloat64()}
}

func inCube(random *rand.Rand) r3.Vector {
	return r3.Vector{X: 2*random.Float64() - 1, Y: 2*random.Float64() - 1, Z: 2*random.Float64() - 1}
}
