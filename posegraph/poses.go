package posegraph

import (
	"fmt"
	"math"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/numeric"
)

// largestTilt is how far rounding to three decimals can lift a planar pose, or tilt its z axis.
const largestTilt = 1e-3

// PlanarPose returns the pose at (x, y, 0) that is turned about the z axis by an angle in radians.
func PlanarPose(x, y, angle float64) geometry.Pose {
	sin, cos := math.Sincos(angle)
	return geometry.Pose{Rotation: planarRotation(cos, sin), Translation: r3.Vector{X: x, Y: y}}
}

func planarRotation(cos, sin float64) geometry.Rotation {
	return geometry.Rotation{{cos, -sin, 0}, {sin, cos, 0}, {0, 0, 1}}
}

// nearestRotation returns the rotation that the graph allows and that is nearest to any matrix.
func (g Graph) nearestRotation(m geometry.Rotation) geometry.Rotation {
	if !g.Planar {
		return geometry.NearestRotation(m)
	}
	cos, sin := m[0][0]+m[1][1], m[1][0]-m[0][1]
	length := math.Hypot(cos, sin)
	if length < 0x1p-1000 { // a quotient of smaller numbers is short of digits
		return geometry.IdentityRotation()
	}
	return planarRotation(cos/length, sin/length)
}

// tidy is nearestRotation for a product of rotations, and much faster.
func (g Graph) tidy(r geometry.Rotation) geometry.Rotation {
	if g.Planar {
		return g.nearestRotation(r)
	}
	return geometry.RotationFromQuaternion(r.Quaternion())
}

// Admit returns the poses of the graph that the given ones stand for, which may have been rounded to three decimals.
// It is an error if their number is wrong, or if one is no rigid motion or leaves the plane of a planar graph.
func (g Graph) Admit(given []geometry.Pose) ([]geometry.Pose, error) {
	if len(given) != g.Poses {
		return nil, fmt.Errorf("there are %d poses, but the graph has %d", len(given), g.Poses)
	}
	poses := make([]geometry.Pose, len(given))
	for i, pose := range given {
		r, err := geometry.NewRotation(pose.Rotation)
		if err != nil {
			return nil, fmt.Errorf("pose %d: %w", i, err)
		}
		t := pose.Translation
		if !(t.Norm() <= largestWeight) {
			return nil, fmt.Errorf("pose %d: its translation is not finite, or is longer than %g", i, largestWeight)
		}
		if g.Planar {
			if max(math.Hypot(r[0][2], r[1][2]), math.Abs(t.Z)) > largestTilt || r[2][2] < 0 {
				return nil, fmt.Errorf("pose %d is not in the plane, but the graph is planar", i)
			}
			r, t.Z = g.nearestRotation(r), 0
		}
		poses[i] = geometry.Pose{Rotation: r, Translation: t}
	}
	return poses, nil
}

// Anchor returns the poses moved together, so that the one with this index is at the given place.
// It returns nil if there is no such pose.
func (g Graph) Anchor(poses []geometry.Pose, index int, place geometry.Pose) []geometry.Pose {
	if index < 0 || index >= len(poses) {
		return nil
	}
	turn, origin := place.Rotation.Mul(poses[index].Rotation.Inverse()), poses[index].Translation
	moved := make([]geometry.Pose, len(poses))
	for i, pose := range poses {
		moved[i].Rotation = g.tidy(turn.Mul(pose.Rotation))
		moved[i].Translation = turn.Apply(pose.Translation.Sub(origin)).Add(place.Translation)
	}
	moved[index] = place
	return moved
}

// Odometry returns the poses that follow from chaining measurements out from pose 0, the trusted ones first.
func (g Graph) Odometry() ([]geometry.Pose, error) {
	if err := g.Check(); err != nil {
		return nil, err
	}
	return g.chain(), nil
}

func (g Graph) chain() []geometry.Pose {
	inTree, incident := g.spanningTree(), g.incidence()
	poses, placed := make([]geometry.Pose, g.Poses), make([]bool, g.Poses)
	poses[0], placed[0] = geometry.IdentityPose(), true
	for queue := []int{0}; len(queue) > 0; queue = queue[1:] {
		for _, k := range incident[queue[0]] {
			next := g.Edges[k].otherEnd(queue[0])
			if inTree[k] && !placed[next] {
				poses[next] = poses[queue[0]].Mul(g.Edges[k].seenFrom(queue[0]))
				poses[next].Rotation = g.tidy(poses[next].Rotation)
				placed[next], queue = true, append(queue, next)
			}
		}
	}
	return poses
}

// spanningTree marks edges that join all poses and form no cycle, the trusted ones first.
func (g Graph) spanningTree() []bool {
	sets, inTree := newUnionFind(g.Poses), make([]bool, len(g.Edges))
	for _, trusted := range []bool{true, false} {
		for k := range g.Edges {
			if e := &g.Edges[k]; e.Trusted == trusted {
				inTree[k] = sets.join(e.From, e.To)
			}
		}
	}
	return inTree
}

// pieces returns the sets of poses that the marked edges join.
func (g Graph) pieces(marked []bool) unionFind {
	sets := newUnionFind(g.Poses)
	for k := range g.Edges {
		if marked[k] {
			sets.join(g.Edges[k].From, g.Edges[k].To)
		}
	}
	return sets
}

// incidence lists the edges at each pose.
func (g Graph) incidence() [][]int {
	incident := make([][]int, g.Poses)
	for k := range g.Edges {
		e := &g.Edges[k]
		incident[e.From], incident[e.To] = append(incident[e.From], k), append(incident[e.To], k)
	}
	return incident
}

func (e *Edge) otherEnd(end int) int { return e.From + e.To - end }

// seenFrom returns the other end's pose in the frame of this end.
func (e *Edge) seenFrom(end int) geometry.Pose {
	if end == e.From {
		return e.Measurement
	}
	return e.Measurement.Inverse()
}

// Interval holds two ends between which a number lies.
type Interval struct {
	Low  float64 `json:"low"`
	High float64 `json:"high"`
}

// CostRange encloses the exact cost of the exact rigid motions that the poses stand for.
// It is from 0 to infinity unless the edges are sound and there is a pose for each of the graph's.
func (g Graph) CostRange(poses []geometry.Pose) Interval {
	cost, err := g.Cost(poses)
	if err != nil {
		return Interval{0, math.Inf(1)}
	}
	// A matrix is within |R'R - I|_F <= 3 skew of its nearest rotation, and skew itself errs by 4 u.
	distance := 0.0
	for _, pose := range poses {
		if !(determinant(pose.Rotation) > 0) {
			return Interval{0, math.Inf(1)}
		}
		distance = max(distance, 3*(skew(pose.Rotation)+4*numeric.Roundoff))
	}
	// The root of the cost is the length of the vector of all residuals, so errors add to it. Rounding adds at most
	// 16 u to the length of a rotation's residual, and 16 u of its terms' lengths to that of a translation's.
	distance += 16 * numeric.Roundoff
	squaredError := 0.0
	for k := range g.Edges {
		e := &g.Edges[k]
		reach := e.Measurement.Translation.Norm() + poses[e.To].Translation.Distance(poses[e.From].Translation)
		squaredError += distance * distance * (4*e.RotationWeight + e.TranslationWeight*reach*reach)
	}
	root, slip, share := math.Sqrt(cost), 1.01*math.Sqrt(squaredError), gamma(len(g.Edges)+20)
	low, high := max(root*(1-share)-slip, 0), root*(1+share)+slip
	return Interval{low * low, high * high}
}

// gamma bounds the relative error of n roundings, n u / (1 - n u). The factor 1.01 covers that denominator, and
// the rounding of the allowance itself.
func gamma(n int) float64 { return 1.01 * float64(n) * numeric.Roundoff }
