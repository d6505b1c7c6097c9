package posegraph

import (
	"context"
	"slices"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/gnc"
)

const (
	// leastShare of its weight stays with an edge that GNC has given up, so that the graph stays in one piece.
	leastShare = 1e-9
	// stepsPerFit are enough because each fit starts from the last.
	stepsPerFit = 2
)

// weighted is a graph as a gnc.Problem. A trusted edge keeps its weight, whatever GNC asks.
type weighted struct {
	ctx    context.Context //nolint:containedctx // gnc.Problem's Fit takes none
	solver *solver
	edges  []Edge // with their own weights
	bound  float64
	last   []geometry.Pose
}

// graduate returns the poses that GNC finds for a bound on an edge's cost. The start may be nil.
func (s *solver) graduate(ctx context.Context, start []geometry.Pose, bound float64) ([]geometry.Pose, error) {
	w := &weighted{ctx, s, slices.Clone(s.Edges), bound, start}
	found, err := gnc.Solve(ctx, w, gnc.Options{})
	if err != nil {
		return nil, err
	}
	copy(s.Edges, w.edges)
	return found.Model, s.factorLaplacian(ctx)
}

func (w *weighted) Len() int { return max(len(w.edges), 1) }

// Fit descends from the last fit or from the chordal estimate, whichever is better. The last fit alone would keep
// the twists that false edges put into the first.
func (w *weighted) Fit(weights []float64) ([]geometry.Pose, error) {
	s := w.solver
	for k, e := range w.edges {
		if !e.Trusted {
			share := max(weights[k], leastShare)
			s.Edges[k].RotationWeight, s.Edges[k].TranslationWeight = share*e.RotationWeight, share*e.TranslationWeight
		}
	}
	if err := s.factorLaplacian(w.ctx); err != nil {
		return nil, err
	}
	start, err := s.chordal(w.ctx)
	if err != nil {
		return nil, err
	}
	s.fitTranslations(start)
	if w.last != nil && s.cost(w.last) < s.cost(start) {
		copy(start, w.last)
	}
	w.last = s.descend(w.ctx, start, stepsPerFit).Poses
	return w.last, nil
}

func (w *weighted) Residuals(poses []geometry.Pose, scaled []float64) {
	for k := range w.edges {
		e := &w.edges[k]
		scaled[k] = e.cost(&poses[e.From], &poses[e.To]) / w.bound
	}
}
