package posegraph

import (
	"context"

	"github.com/certipose/certipose/geometry"
)

// InfluenceOf returns what an edge is predicted to add to the least cost, from the minimum with it or without it.
func InfluenceOf(ctx context.Context, g Graph, edge int, with bool) (float64, error) {
	kept := make([]bool, len(g.Edges))
	for k := range kept {
		kept[k] = with || k != edge
	}
	s, err := newSolver(ctx, g.only(kept))
	if err != nil {
		return 0, err
	}
	solution, err := s.solve(ctx)
	if err != nil {
		return 0, err
	}
	all, err := s.influences(ctx, g.Edges, kept, solution.Poses)
	if err != nil {
		return 0, err
	}
	return all[edge].cost, nil
}

// BoundAbout returns the bound of any multipliers, expanded about any poses whose first is the identity.
func BoundAbout(ctx context.Context, g Graph, poses []geometry.Pose, lambda [][3][3]float64) (float64, error) {
	s, err := newSolver(ctx, g)
	if err != nil {
		return 0, err
	}
	p, err := newProver(s)
	if err != nil {
		return 0, err
	}
	return p.bound(ctx, p.lift(poses), lambda)
}
