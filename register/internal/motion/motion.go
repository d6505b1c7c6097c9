// Package motion names the kinds of motion between two scans, and estimates one from matches that are mostly wrong.
package motion

import (
	"context"
	"math"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/consensus"
)

// Model says which motions are allowed. The zero value allows all rigid motions.
type Model struct{ YawOnly, Scale bool }

// Minimal returns how many matches it takes to fix a motion.
func (m Model) Minimal() int {
	if m.YawOnly {
		return 2
	}
	return 3
}

// AtFixedScale returns the poses that the model allows once the scale is known.
func (m Model) AtFixedScale() consensus.Model {
	if m.YawOnly {
		return consensus.YawPose
	}
	return consensus.Pose
}

// Estimate returns the motion of least cost that it finds. It is a heuristic, and proves nothing.
// It may overlook motions with fewer than wanted inliers. If ctx ends, it returns the best so far.
func (m Model) Estimate(ctx context.Context, matches []geometry.Match, wanted int, seed uint64) geometry.Similarity {
	if m.Scale {
		return searchWithScale(ctx, matches, m.YawOnly, wanted, seed)
	}
	return geometry.Similarity{Scale: 1, Pose: consensus.BestWith(ctx, matches, m.AtFixedScale(), wanted).Pose}
}

// Scaled returns the matches with their sources multiplied by scale. For a scale of 1 it does not copy.
func Scaled(matches []geometry.Match, scale float64) []geometry.Match {
	if scale == 1 {
		return matches
	}
	scaled := make([]geometry.Match, len(matches))
	for i, m := range matches {
		scaled[i] = geometry.Match{Source: m.Source.Mul(scale), Target: m.Target, Bound: m.Bound}
	}
	return scaled
}

// Residual returns the match's squared residual over its squared bound, which is at most 1 for an inlier.
func Residual(m *geometry.Match, s *geometry.Similarity) float64 {
	p, d, r := m.Source.Mul(s.Scale), m.Target.Sub(s.Pose.Translation), &s.Pose.Rotation // spelled out to avoid copies
	d.X -= r[0][0]*p.X + r[0][1]*p.Y + r[0][2]*p.Z
	d.Y -= r[1][0]*p.X + r[1][1]*p.Y + r[1][2]*p.Z
	d.Z -= r[2][0]*p.X + r[2][1]*p.Y + r[2][2]*p.Z
	return d.Norm2() / (m.Bound * m.Bound)
}

// Cost returns the truncated least squares cost of a motion.
func Cost(matches []geometry.Match, s geometry.Similarity) float64 {
	m := s.Matrix() // the cost does not need its block to be a rotation
	block := geometry.Rotation{[3]float64(m[0][:]), [3]float64(m[1][:]), [3]float64(m[2][:])}
	return geometry.TruncatedCost(matches, geometry.Pose{Rotation: block, Translation: s.Pose.Translation})
}

// Where appends to kept the matches whose Residual passes the test.
func Where(kept, matches []geometry.Match, s geometry.Similarity, test func(residual float64) bool) []geometry.Match {
	for i := range matches {
		if test(Residual(&matches[i], &s)) {
			kept = append(kept, matches[i])
		}
	}
	return kept
}

// Inliers returns the matches that the motion brings within their bounds.
func Inliers(matches []geometry.Match, s geometry.Similarity) []geometry.Match {
	return Where(nil, matches, s, func(residual float64) bool { return residual <= 1 })
}

// Upright returns the nearest rotation about the z axis.
func Upright(r geometry.Rotation) geometry.Rotation {
	sin, cos := math.Sincos(math.Atan2(r[1][0]-r[0][1], r[0][0]+r[1][1]))
	return geometry.Rotation{{cos, -sin, 0}, {sin, cos, 0}, {0, 0, 1}}
}
