package posegraph

import (
	"context"

	"github.com/certipose/certipose/geometry"
)

// mostVisits is how many poses the search round an edge may reach. Along bare odometry that is 24 to each side of
// each end. A longer cycle gathers so much drift that it would corroborate false edges too.
const mostVisits = 96

// corroborated marks each edge that is trusted, or lies on a short cycle whose measurements agree within a bound on
// the squared error. True loop closures come in runs and so close such cycles; a false one alone rarely does.
// Along odometry a cycle may take only one other closure: closures that all say "the same place" always agree.
func (g Graph) corroborated(ctx context.Context, bound float64) []bool {
	s := cycleSearch{Graph: g, incident: g.incidence(), visitOf: make([]int, g.Poses), bound: bound}
	s.onOdometry = make([]bool, g.Poses)
	for _, e := range g.Edges {
		if e.Trusted {
			s.onOdometry[e.From], s.onOdometry[e.To] = true, true
		}
	}
	marked := make([]bool, len(g.Edges))
	for k := range g.Edges {
		marked[k] = g.Edges[k].Trusted || ctx.Err() == nil && s.closesCycle(k)
	}
	return marked
}

// cycleSearch grows a tree from each end of an edge, breadth first. An edge between the trees closes a cycle.
type cycleSearch struct {
	Graph
	incident   [][]int
	onOdometry []bool
	bound      float64
	visits     []visit
	visitOf    []int // for each pose, its index in visits, which counts only if that visit names the pose
}

// visit is a pose where a chain of measurements puts it, in the frame of the edge's From.
type visit struct {
	node, root int
	pose       geometry.Pose
	// Variances along each axis, that the chain has gathered.
	turn, shift float64
}

func (s *cycleSearch) closesCycle(k int) bool {
	e := &s.Edges[k]
	first := visit{node: e.From, root: e.From, pose: geometry.IdentityPose()}
	second := first.along(e)
	second.root = e.To
	s.visits = append(s.visits[:0], first, second)
	s.visitOf[e.From], s.visitOf[e.To] = 0, 1
	for next := 0; next < len(s.visits); next++ {
		here := s.visits[next]
		incident := s.incident[here.node]
		for _, other := range incident[:min(len(incident), mostVisits)] {
			node := s.Edges[other].otherEnd(here.node)
			isClosure := !s.Edges[other].Trusted && s.onOdometry[node] && s.onOdometry[here.node]
			met := s.visitOf[node]
			switch {
			case other == k:
			case met < len(s.visits) && s.visits[met].node == node:
				if s.visits[met].root != here.root && s.agree(here.along(&s.Edges[other]), s.visits[met]) {
					return true
				}
			case len(s.visits) < mostVisits && !isClosure:
				s.visitOf[node], s.visits = len(s.visits), append(s.visits, here.along(&s.Edges[other]))
			}
		}
	}
	return false
}

// along follows an edge. An error in the heading moves the far end sideways; taking those moves as independent
// understates the drift, which errs on the side of corroborating less.
func (v visit) along(e *Edge) visit {
	turn := v.turn + 1/(2*e.RotationWeight)
	return visit{
		node: e.otherEnd(v.node), root: v.root, pose: v.pose.Mul(e.seenFrom(v.node)),
		turn: turn, shift: v.shift + 1/e.TranslationWeight + turn*e.Measurement.Translation.Norm2(),
	}
}

func (s *cycleSearch) agree(a, b visit) bool {
	closure := Edge{Measurement: geometry.IdentityPose(), RotationWeight: 1 / (2 * (a.turn + b.turn)), TranslationWeight: 1 / (a.shift + b.shift)}
	return closure.cost(&a.pose, &b.pose) <= s.bound
}
