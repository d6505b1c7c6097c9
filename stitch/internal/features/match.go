package features

import (
	"cmp"
	"context"
	"slices"

	"github.com/golang/geo/r2"

	"github.com/certipose/certipose/internal/nearest"
)

// maxRatio is Lowe's test: the nearest descriptor must be this much nearer than the second.
const maxRatio = 0.8

// Match pairs the keypoints of two photos and returns their pixels, the most
// distinctive pair first. No pixel is used twice.
func Match(ctx context.Context, first, second Set) ([][2]r2.Point, error) {
	found, err := nearest.Search(ctx, first.descriptors, second.descriptors)
	if err != nil {
		return nil, err
	}
	squaredRatio := func(m nearest.Match) float64 { return float64(m.Distance) / float64(m.Second) }
	found = slices.DeleteFunc(found, func(m nearest.Match) bool { return !(squaredRatio(m) < maxRatio*maxRatio) })
	slices.SortStableFunc(found, func(a, b nearest.Match) int { return cmp.Compare(squaredRatio(a), squaredRatio(b)) })

	var matches [][2]r2.Point
	usedFirst, usedSecond := map[r2.Point]bool{}, map[r2.Point]bool{}
	for _, m := range found {
		if a, b := first.Points[m.Query], second.Points[m.Candidate]; !usedFirst[a] && !usedSecond[b] {
			usedFirst[a], usedSecond[b] = true, true
			matches = append(matches, [2]r2.Point{a, b})
		}
	}
	return matches, nil
}
