package posegraph

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/internal/sparse"
)

// Options tune Solve. The zero value needs no guess.
type Options struct {
	// Start, unless nil, is where the descent begins, with a pose for each of the graph's. Pose 0 stays in its place.
	Start []geometry.Pose
}

// Solution is a pose for each of a graph's. Pose 0 is the identity unless a start put it elsewhere.
type Solution struct {
	Poses []geometry.Pose
	Cost  float64
	// Iterations counts the Newton steps.
	Iterations int
	// Converged is false if the context or the limit of steps ended the descent.
	Converged bool
}

// Solve descends to a local minimum, from Options.Start or else from the chordal estimate. As a rule that is the
// global minimum, but only certify.PoseGraph tells. If ctx ends it returns the best poses so far, which is no error.
func Solve(ctx context.Context, g Graph, options Options) (Solution, error) {
	start, err := checkInput(ctx, g, options.Start)
	if err != nil {
		return Solution{}, err
	}
	s, err := newSolver(ctx, g)
	if err != nil {
		return g.unsolved(start), unlessEnded(ctx, err)
	}
	if start == nil {
		return s.solve(ctx)
	}
	return g.inFrameOf(start, s.descend(ctx, g.Anchor(start, 0, geometry.IdentityPose()), mostSteps)), nil
}

// checkInput returns the admitted start, or nil if there is none.
func checkInput(ctx context.Context, g Graph, start []geometry.Pose) ([]geometry.Pose, error) {
	if ctx == nil {
		return nil, errors.New("posegraph: the context must not be nil")
	}
	if err := g.Check(); err != nil || start == nil {
		return nil, err
	}
	start, err := g.Admit(start)
	if err != nil {
		return nil, fmt.Errorf("the start: %w", err)
	}
	return start, nil
}

// unlessEnded returns err unless it is that of ctx.
func unlessEnded(ctx context.Context, err error) error {
	if errors.Is(err, ctx.Err()) {
		return nil
	}
	return err
}

// unsolved is the answer when there was no time for any work.
func (g Graph) unsolved(start []geometry.Pose) Solution {
	if start == nil {
		start = g.chain()
	}
	return Solution{Poses: start, Cost: g.cost(start)}
}

// inFrameOf moves a solution so that its pose 0 is that of start, unless that is nil.
func (g Graph) inFrameOf(start []geometry.Pose, s Solution) Solution {
	if start != nil {
		s.Poses = g.Anchor(s.Poses, 0, start[0])
		s.Cost = g.cost(s.Poses)
	}
	return s
}

// solver holds what all steps on one graph share. Pose 0 stays at the identity throughout: in every matrix its
// block is the identity, and has no neighbours.
type solver struct {
	// Graph is checked. Its weights may change, if factorLaplacian follows.
	Graph
	pattern *sparse.Pattern
	// laplacian is the factor of the translations' normal equations, which are the same for each axis.
	laplacian *sparse.Blocks
	// hessian is that of the last Newton step.
	hessian *sparse.Blocks
}

func newSolver(ctx context.Context, g Graph) (*solver, error) {
	links := make([][2]int, 0, len(g.Edges))
	for k := range g.Edges {
		if e := &g.Edges[k]; e.From != 0 && e.To != 0 {
			links = append(links, [2]int{e.From, e.To})
		}
	}
	pattern, err := sparse.NewPattern(ctx, g.Poses, links)
	if err != nil {
		return nil, err
	}
	s := &solver{Graph: g, pattern: pattern}
	_, freedoms := g.freedoms()
	s.hessian, err = sparse.NewBlocks(pattern, freedoms)
	if err != nil {
		return nil, err
	}
	s.laplacian, err = sparse.NewBlocks(pattern, 1)
	if err != nil {
		return nil, err
	}
	return s, s.factorLaplacian(ctx)
}

func (g Graph) dimension() int {
	if g.Planar {
		return 2
	}
	return 3
}

// solve descends from the chordal estimate.
func (s *solver) solve(ctx context.Context) (Solution, error) {
	start, err := s.chordal(ctx)
	if err != nil {
		return s.unsolved(nil), unlessEnded(ctx, err)
	}
	return s.descend(ctx, start, mostSteps), nil
}

// addEdge adds an edge's three blocks to a matrix. The rows of across belong to To, and its columns to From.
func addEdge(m *sparse.Blocks, e *Edge, atFrom, atTo, across []float64, stride int) {
	if e.From != 0 {
		m.Add(e.From, e.From, atFrom, stride)
	}
	if e.To != 0 {
		m.Add(e.To, e.To, atTo, stride)
	}
	if e.From != 0 && e.To != 0 {
		m.Add(e.To, e.From, across, stride)
	}
}

// factorDamped fills a matrix, pins pose 0, whose block has this size, and factors it with its diagonal raised
// by the share damping.
func factorDamped(ctx context.Context, m *sparse.Blocks, size int, damping float64, fill func()) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	m.Clear()
	fill()
	m.MapDiagonal(func(index int, value float64) float64 {
		if index < size {
			return 1
		}
		return value * (1 + damping)
	})
	return m.Factor(ctx)
}

// factorDefinite is factorDamped for a matrix that is positive definite but for rounding, as where the weights
// differ by many orders. It damps as little as will do.
func factorDefinite(ctx context.Context, m *sparse.Blocks, size int, fill func()) error {
	var err error
	for _, damping := range []float64{0, 1e-14, 1e-11, 1e-7, 1} {
		err = factorDamped(ctx, m, size, damping, fill)
		if !errors.Is(err, dense.ErrNotPositiveDefinite) {
			break
		}
	}
	return err
}

func (s *solver) factorLaplacian(ctx context.Context) error {
	return factorDefinite(ctx, s.laplacian, 1, func() {
		for k := range s.Edges {
			e := &s.Edges[k]
			weights := [2]float64{e.TranslationWeight, -e.TranslationWeight}
			addEdge(s.laplacian, e, weights[:], weights[:], weights[1:], 1)
		}
	})
}

// fitTranslations moves the poses to the best places for their rotations.
func (s *solver) fitTranslations(poses []geometry.Pose) {
	n := s.Poses
	moves := make([]float64, 3*n)
	x, y, z := moves[:n], moves[n:2*n], moves[2*n:]
	for k := range s.Edges {
		e := &s.Edges[k]
		from, to := &poses[e.From], &poses[e.To]
		pull := to.Translation.Sub(from.Translation).Sub(from.Rotation.Apply(e.Measurement.Translation)).Mul(e.TranslationWeight)
		x[e.From], y[e.From], z[e.From] = x[e.From]+pull.X, y[e.From]+pull.Y, z[e.From]+pull.Z
		x[e.To], y[e.To], z[e.To] = x[e.To]-pull.X, y[e.To]-pull.Y, z[e.To]-pull.Z
	}
	for axis := range slices.Chunk(moves[:s.dimension()*n], n) {
		axis[0] = 0
		s.laplacian.Solve(axis)
	}
	for i := 1; i < n; i++ {
		poses[i].Translation = poses[i].Translation.Add(r3.Vector{X: x[i], Y: y[i], Z: z[i]})
	}
}

// chordal estimates the rotations by linear least squares over all matrices, and takes the nearest rotation to each
// (Martinec and Pajdla, 2007). The rows of the matrices are separate problems with the same normal equations.
func (s *solver) chordal(ctx context.Context) ([]geometry.Pose, error) {
	d := s.dimension()
	normal, err := sparse.NewBlocks(s.pattern, d)
	if err != nil {
		return nil, err
	}
	err = factorDefinite(ctx, normal, d, func() {
		for k := range s.Edges {
			e := &s.Edges[k]
			var own, across [9]float64
			for i := range 3 {
				own[4*i] = e.RotationWeight
				for j := range 3 {
					across[3*i+j] = -e.RotationWeight * e.Measurement.Rotation[j][i]
				}
			}
			addEdge(normal, e, own[:], own[:], across[:], 3)
		}
	})
	if err != nil {
		return nil, err
	}
	poses, rows := make([]geometry.Pose, s.Poses), make([]float64, d*s.Poses)
	for r := range d {
		clear(rows)
		for k := range s.Edges {
			if e := &s.Edges[k]; e.From == 0 || e.To == 0 {
				seen := e.seenFrom(0).Rotation
				dense.Axpy(e.RotationWeight, seen[r][:d], rows[e.otherEnd(0)*d:][:d])
			}
		}
		normal.Solve(rows)
		for i := range poses {
			copy(poses[i].Rotation[r][:d], rows[i*d:])
		}
	}
	for i := range poses {
		poses[i].Rotation = s.nearestRotation(poses[i].Rotation)
	}
	poses[0] = geometry.IdentityPose()
	return poses, nil
}
