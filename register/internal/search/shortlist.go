package search

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register/internal/motion"
	"github.com/certipose/certipose/register/internal/shape"
)

const (
	// Distinct is the distance from which two poses are different answers. ICP on a small overlap ends up to about
	// that far from itself.
	Distinct = 3.0
	// alike is the distance within which two polished poses will settle on the same, and alikeVotes that for two
	// proposals, whose turns are known to 11 degrees.
	alike, alikeVotes = 2.0, 4.0
)

// ruler measures the distance between poses on a few points of the smaller shape.
type ruler struct {
	probes   [4]r3.Vector
	inverted bool // if they are the target's
}

// mark is where a pose puts the probes.
type mark [4]r3.Vector

// newRuler takes the corners of a tetrahedron with the shape's mean and spread along each axis.
func newRuler(source, target *shape.Shape) ruler {
	r, keys := ruler{inverted: len(target.Points) < len(source.Points)}, source.Keys
	if r.inverted {
		keys = target.Keys
	}
	var mean, squares r3.Vector
	for _, p := range keys {
		at := p.At.Mul(1 / float64(len(keys)))
		mean, squares = mean.Add(at), squares.Add(r3.Vector{X: at.X * p.At.X, Y: at.Y * p.At.Y, Z: at.Z * p.At.Z})
	}
	spread := func(square, mean float64) float64 { return math.Sqrt(max(square-mean*mean, 0)) }
	x, y, z := spread(squares.X, mean.X), spread(squares.Y, mean.Y), spread(squares.Z, mean.Z)
	for k, corner := range []r3.Vector{{X: x, Y: y, Z: z}, {X: x, Y: -y, Z: -z}, {X: -x, Y: y, Z: -z}, {X: -x, Y: -y, Z: z}} {
		r.probes[k] = mean.Add(corner)
	}
	return r
}

func (r *ruler) mark(pose geometry.Pose) (m mark) {
	if r.inverted {
		pose = pose.Inverse()
	}
	for k, p := range r.probes {
		m[k] = shape.Move(&pose, p)
	}
	return m
}

func (m *mark) squares(other *mark) (sum float64) {
	for k := range m {
		sum += m[k].Sub(other[k]).Norm2()
	}
	return sum
}

func (r *ruler) distance(a, b geometry.Pose) float64 {
	first, second := r.mark(a), r.mark(b)
	return math.Sqrt(first.squares(&second) / float64(len(first)))
}

// find returns the first of the marks that is within the distance of m, or -1.
func (m *mark) find(marks []mark, distance float64) int {
	limit := distance * distance * float64(len(m))
	for i := range marks {
		if marks[i][0].Sub(m[0]).Norm2() < limit && m.squares(&marks[i]) < limit {
			return i
		}
	}
	return -1
}

// distinct returns the first candidates that are further than the distance from each earlier one.
func (s *Search) distinct(all []Candidate, distance float64, most int) (kept []Candidate) {
	var marks []mark
	for _, c := range all {
		if m := s.ruler.mark(c.Pose); len(kept) < most && m.find(marks, distance) < 0 {
			kept, marks = append(kept, c), append(marks, m)
		}
	}
	return kept
}

// shortlist pools the votes of proposals that are alike, and returns the best that have not been tried yet.
func (s *Search) shortlist(ctx context.Context, proposals []proposal, most int) []Candidate {
	const betweenChecks = 64
	byVotes := func(a, b proposal) int { return cmp.Compare(b.votes, a.votes) }
	var sifted []proposal
	for i := 0; i < len(proposals) && (i%betweenChecks != 0 || ctx.Err() == nil); i++ {
		if p, ok := s.sift(proposals[i]); ok {
			sifted = append(sifted, p)
		}
	}
	slices.SortStableFunc(sifted, byVotes)
	marks := slices.Clone(s.tried)
	var pooled []proposal
	for i := 0; i < len(sifted) && (i%betweenChecks != 0 || ctx.Err() == nil); i++ {
		m := s.ruler.mark(sifted[i].pose)
		if k := m.find(marks, alikeVotes) - len(s.tried); k >= 0 {
			pooled[k].votes += sifted[i].votes
		} else if k == -1-len(s.tried) {
			pooled, marks = append(pooled, sifted[i]), append(marks, m)
		}
	}
	slices.SortStableFunc(pooled, byVotes)
	list := make([]Candidate, min(len(pooled), most))
	for i := range list {
		list[i].Pose = pooled[i].pose
		s.tried = append(s.tried, s.ruler.mark(pooled[i].pose))
	}
	return list
}

// sift drops a proposal that is not allowed, or that puts much of a scan deep in the other's free space. Some such
// points only cost it votes, as it is not polished yet.
func (s *Search) sift(p proposal) (proposal, bool) {
	const (
		sampled, mostThrough = 40, 12 // keypoints of each scan; of both
		deep                 = 5      // voxels, which is more than a proposal is off
	)
	if !s.free.Tilts() && !s.source.Flat {
		var upright bool
		if p.pose, upright = setUpright(p.pose); !upright {
			return p, false
		}
	}
	through := 0
	count := func(from, to *shape.Shape, pose geometry.Pose) {
		for i := 0; to.View != nil && i < min(sampled, len(from.Keys)); i++ {
			if to.View.Clearance(shape.Move(&pose, from.Keys[i].At)) > deep {
				through++
			}
		}
	}
	count(s.source, s.target, p.pose)
	count(s.target, s.source, p.pose.Inverse())
	p.votes /= 1 + float64(through)/4
	return p, through <= mostThrough && s.allowed(p.pose, 2*alikeVotes)
}

// setUpright takes out of a pose the tilt that the error of two normals can give it, and fails for any more.
func setUpright(pose geometry.Pose) (geometry.Pose, bool) {
	const leastCosine = 0.95
	return geometry.Pose{Rotation: motion.Upright(pose.Rotation), Translation: pose.Translation}, pose.Rotation[2][2] > leastCosine
}
