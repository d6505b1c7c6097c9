package proof

import (
	"fmt"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
)

// HashMatches returns the input hash of a proof about the matches.
func HashMatches(matches []geometry.Match) string {
	return Hash(func(add func(...float64)) {
		var row [7]float64
		for _, m := range matches {
			row = [7]float64{m.Source.X, m.Source.Y, m.Source.Z, m.Target.X, m.Target.Y, m.Target.Z, m.Bound}
			add(row[:]...)
		}
	})
}

// EncodeMotion returns the numbers of PoseSection or BetterSection: the rows of [R t].
func EncodeMotion(pose geometry.Pose) []float64 {
	m := pose.Matrix()
	return slices.Concat(m[0][:], m[1][:], m[2][:])
}

// Motion decodes PoseSection or BetterSection. It does not check that the matrix is a rotation.
func (p *Proof) Motion(name string) (geometry.Pose, error) {
	m, err := p.Section(name, 12)
	if err != nil {
		return geometry.Pose{}, err
	}
	return geometry.Pose{
		Rotation:    geometry.Rotation{[3]float64(m[0:]), [3]float64(m[4:]), [3]float64(m[8:])},
		Translation: r3.Vector{X: m[3], Y: m[7], Z: m[11]},
	}, nil
}

// EncodePairs returns the numbers of PairsSection: the two rows of each difference of matches.
func EncodePairs(pairs [][2]int) []float64 {
	numbers := make([]float64, 0, 2*len(pairs))
	for _, pair := range pairs {
		numbers = append(numbers, float64(pair[0]), float64(pair[1]))
	}
	return numbers
}

// Pairs decodes PairsSection. It does not check that the rows exist.
func (p *Proof) Pairs() ([][2]int, error) {
	rows, err := p.Indices(PairsSection)
	if err != nil {
		return nil, err
	}
	if len(rows) == 0 || len(rows)%2 != 0 {
		return nil, fmt.Errorf("section %q of the proof has %d numbers, which are not pairs", PairsSection, len(rows))
	}
	pairs := make([][2]int, len(rows)/2)
	for k := range pairs {
		pairs[k] = [2]int(rows[2*k:])
	}
	return pairs, nil
}
