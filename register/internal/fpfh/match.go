package fpfh

import (
	"cmp"
	"context"
	"slices"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/nearest"
	"github.com/certipose/certipose/register/internal/surface"
)

const (
	// mostQueries keeps the time of matching proportional to the size of the scans, not to its square.
	mostQueries = 16000
	// mostMatches bounds the work of the estimator and the certifier, which grows with its square.
	mostMatches = 2000
)

// Match pairs the points whose descriptors are each other's nearest, and gives each pair the noise bound.
// Of too many pairs it keeps those that stand out most from their runner-up.
func Match(ctx context.Context, source, target Features, bound float64) ([]geometry.Match, error) {
	if len(source.points) > len(target.points) { // Fewer queries are faster, and need thinning less often.
		matches, err := Match(ctx, target, source, bound)
		for i, m := range matches {
			matches[i].Source, matches[i].Target = m.Target, m.Source
		}
		return matches, err
	}
	queries := surface.Sample(len(source.points), mostQueries)
	pairs, err := nearest.Search(ctx, source.descriptors.Select(queries), target.descriptors)
	if err != nil {
		return nil, err
	}
	for k := range pairs {
		pairs[k].Query = queries[k]
	}
	if pairs, err = nearest.KeepMutual(ctx, pairs, source.descriptors, target.descriptors); err != nil {
		return nil, err
	}
	if len(pairs) > mostMatches {
		slices.SortStableFunc(pairs, func(a, b nearest.Match) int { return cmp.Compare(ambiguity(a), ambiguity(b)) })
		pairs = pairs[:mostMatches]
	}
	matches := make([]geometry.Match, len(pairs))
	for k, pair := range pairs {
		matches[k] = geometry.Match{Source: source.points[pair.Query], Target: target.points[pair.Candidate], Bound: bound}
	}
	return matches, nil
}

// ambiguity is Lowe's ratio, which is 1 for a tie.
func ambiguity(m nearest.Match) float64 { return (float64(m.Distance) + 1) / (float64(m.Second) + 1) }
