package posegraph

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/certipose/certipose/geometry"
)

// RobustOptions tune SolveRobust. The zero value gives the defaults.
type RobustOptions struct {
	// NoiseBound is the most that a true edge misses by, in the standard deviations of its weights: an edge is false
	// if it raises the least cost by more than the square. The default is ten times the noise that the kept edges
	// show, and at least 1, since few graphs state their noise well. It is stricter with an edge that little else checks.
	NoiseBound float64
}

// RobustSolution is a minimum of the graph less its outliers, which is still in one piece.
type RobustSolution struct {
	// Solution has the cost of the kept edges.
	Solution
	// Outliers lists the rejected edges, ascending.
	Outliers []int
	// NoiseBound is the one that was given or found.
	NoiseBound float64
	// Warnings say why the choice of edges may be wrong.
	Warnings []string
}

const (
	// cycleBound is the squared error at which a short cycle disagrees: five standard deviations.
	cycleBound = 25
	// boundOverVariance is the square of the default bound over the observed noise. Real loop closures have long
	// tails: on the public benchmarks they reach 85.
	boundOverVariance = 100
	// Where the other edges leave wideRoom for each freedom, 2.7 times an edge's own deviation, false edges fit by chance.
	// A lone one there gets loneShare of the default bound, which still passes Gaussian noise all but once in 100,000.
	wideRoom, loneShare = 2, 1.0 / 3
	// mostRounds is far more than the rounds that the benchmarks take, and mostAdmissions keeps two edges that
	// contradict one another from taking turns.
	mostRounds     = 100
	mostAdmissions = 2
)

// SolveRobust rejects false edges, and solves the rest. It needs no guess. The choice of edges is a heuristic, which
// nothing certifies. If ctx ends it returns its choice so far, with a warning, which is no error.
//
// It grows the graph from its trusted edges, because false ones would fill the Cholesky factor as well as bend the map.
// In each round package gnc weeds the kept edges, and then edges leave or enter by what they add to the least cost.
func SolveRobust(ctx context.Context, g Graph, options RobustOptions) (RobustSolution, error) {
	if _, err := checkInput(ctx, g, nil); err != nil {
		return RobustSolution{}, err
	}
	if b := options.NoiseBound; b != 0 && !(b >= 1/largestLength && b <= largestLength) {
		return RobustSolution{}, fmt.Errorf("posegraph: NoiseBound is %g; it must be from %g to %g", b, 1/largestLength, largestLength)
	}
	c := newChoice(ctx, g, options.NoiseBound)
	settled, err := c.settle(ctx)
	if unlessEnded(ctx, err) != nil {
		return RobustSolution{}, err
	}
	r := RobustSolution{Solution: c.solution, Outliers: []int{}, NoiseBound: math.Sqrt(c.bound)}
	for k, kept := range c.kept {
		if !kept {
			r.Outliers = append(r.Outliers, k)
		}
	}
	if settled {
		r.Warnings = c.doubts()
	} else {
		r.Solution = g.only(c.kept).unsolved(r.Poses)
		r.Warnings = []string{"the search for false edges was cut short, so its choice may well be wrong"}
	}
	return r, nil
}

// choice is a choice of edges in the making. The kept ones are always in one piece.
type choice struct {
	Graph
	corroborated, kept []bool
	admissions         []int
	// bound is the square of the noise bound, which follows the residuals unless isBoundGiven.
	bound        float64
	isBoundGiven bool
	solution     Solution
	influences   []influence
}

func newChoice(ctx context.Context, g Graph, noiseBound float64) *choice {
	c := &choice{Graph: g, admissions: make([]int, len(g.Edges)), isBoundGiven: noiseBound != 0}
	c.bound = cmp.Or(noiseBound*noiseBound, boundOverVariance)
	c.corroborated = g.corroborated(ctx, cmp.Or(noiseBound*noiseBound, cycleBound))
	// Between the pieces of the trusted edges all corroborated ones compete, and between the pieces of those, all.
	c.kept = make([]bool, len(g.Edges))
	for k, e := range g.Edges {
		c.kept[k] = e.Trusted
	}
	for _, onlyCorroborated := range []bool{true, false} {
		sets := c.pieces(c.kept)
		for k, e := range g.Edges {
			c.kept[k] = c.kept[k] || (c.corroborated[k] || !onlyCorroborated) && sets.find(e.From) != sets.find(e.To)
		}
	}
	return c
}

// settle goes on until no edge leaves or enters, and reports whether it got there.
func (c *choice) settle(ctx context.Context) (bool, error) {
	for range mostRounds {
		s, err := c.weed(ctx)
		if err != nil {
			return false, err
		}
		c.influences, err = s.influences(ctx, c.Edges, c.kept, c.solution.Poses)
		if err != nil {
			return false, err
		}
		if !c.isBoundGiven {
			c.bound = max(boundOverVariance*c.variance(), 1)
		}
		if !c.dropWorst() && !c.admitBest() {
			return true, nil
		}
	}
	return false, nil
}

// weed drops the kept edges that GNC rejects, and solves the rest. It returns their solver.
func (c *choice) weed(ctx context.Context) (*solver, error) {
	s, err := newSolver(ctx, c.only(c.kept))
	if err != nil {
		return nil, err
	}
	poses, err := s.graduate(ctx, c.solution.Poses, c.bound)
	if err != nil {
		return nil, err
	}
	if c.dropMisfits(poses) {
		s, err = newSolver(ctx, c.only(c.kept))
		if err != nil {
			return nil, err
		}
	}
	steps := c.solution.Iterations
	c.solution = s.descend(ctx, poses, mostSteps)
	c.solution.Iterations += steps
	return s, ctx.Err()
}

// dropMisfits drops the edges that miss the poses by more than the bound, but for the best of those that hold the
// graph together. It reports whether any went.
func (c *choice) dropMisfits(poses []geometry.Pose) (dropped bool) {
	cost := func(k int) float64 { return c.Edges[k].Cost(poses[c.Edges[k].From], poses[c.Edges[k].To]) }
	misfits := c.suspects(func(k int) bool { return c.kept[k] && cost(k) > c.bound })
	slices.SortStableFunc(misfits, func(a, b int) int { return cmp.Compare(cost(a), cost(b)) })
	return c.drop(misfits)
}

// drop drops edges, and takes back the first of them that are needed to keep the graph in one piece.
// It reports whether any went.
func (c *choice) drop(edges []int) (dropped bool) {
	for _, k := range edges {
		c.kept[k] = false
	}
	sets := c.pieces(c.kept)
	for _, k := range edges {
		c.kept[k] = sets.join(c.Edges[k].From, c.Edges[k].To)
		dropped = dropped || !c.kept[k]
	}
	return dropped
}

// suspects lists the edges that are not trusted and meet a condition.
func (c *choice) suspects(meets func(k int) bool) []int {
	var edges []int
	for k := range c.Edges {
		if !c.Edges[k].Trusted && meets(k) {
			edges = append(edges, k)
		}
	}
	return edges
}

// byInfluence is suspects, with the cheapest first.
func (c *choice) byInfluence(meets func(k int) bool) []int {
	edges := c.suspects(meets)
	slices.SortStableFunc(edges, func(a, b int) int { return cmp.Compare(c.influences[a].cost, c.influences[b].cost) })
	return edges
}

func (c *choice) isKept(k int) bool { return c.kept[k] }

// loops is the number of independent cycles of the kept edges.
func (c *choice) loops() int {
	loops := 1 - c.Poses
	for _, kept := range c.kept {
		if kept {
			loops++
		}
	}
	return loops
}

// variance estimates the noise over what the weights state: the cost for each redundant measurement, with one
// loop of the stated noise thrown in for graphs that have few. It exceeds 1 only as far as the median edge agrees,
// so that a false edge cannot widen the bound for the next.
func (c *choice) variance() float64 {
	_, freedoms := c.freedoms()
	mean, median := (c.solution.Cost/float64(freedoms)+1)/float64(c.loops()+1), 0.0
	if edges := c.byInfluence(c.isKept); len(edges) > 0 {
		median = c.influences[edges[(len(edges)-1)/2]].cost / float64(freedoms)
	}
	return min(mean, max(median, 1))
}

// limit is the most that an edge may add to the least cost.
func (c *choice) limit(k int) float64 {
	_, freedoms := c.freedoms()
	if !c.isBoundGiven && !c.corroborated[k] && c.influences[k].room > wideRoom*float64(freedoms) {
		return loneShare * c.bound
	}
	return c.bound
}

// dropWorst drops the worst quarter of the edges that cost too much: a false edge makes its neighbours look bad too.
func (c *choice) dropWorst() bool {
	edges := c.byInfluence(func(k int) bool { return c.kept[k] && c.influences[k].cost > c.limit(k) })
	return c.drop(edges[3*len(edges)/4:])
}

// admitBest admits the likeliest of the edges that cost little enough, the corroborated ones first. It at most
// doubles the loops, since a graph with few would bend to fit many a false edge.
func (c *choice) admitBest() bool {
	fits := func(k int) bool {
		return !c.kept[k] && c.influences[k].cost <= c.limit(k) && c.admissions[k] < mostAdmissions
	}
	edges := c.suspects(func(k int) bool { return fits(k) && c.corroborated[k] })
	if len(edges) == 0 {
		edges = c.suspects(fits)
	}
	variance := c.variance()
	surprise := func(k int) float64 { return c.influences[k].cost/variance + c.influences[k].room } // -2 log likelihood
	slices.SortStableFunc(edges, func(a, b int) int { return cmp.Compare(surprise(a), surprise(b)) })
	for _, k := range edges[:min(len(edges), c.loops()+1)] {
		c.kept[k] = true
		c.admissions[k]++
	}
	return len(edges) > 0
}
