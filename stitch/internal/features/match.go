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
// distinctive pair first. No pixel is used twice. It also returns the sharpness of
// each pair's softer keypoint, by the pixel in the first photo.
func Match(ctx context.Context, first, second Set) (matches [][2]r2.Point, sharpness map[r2.Point]float64, err error) {
	found, err := nearest.Search(ctx, first.descriptors, second.descriptors)
	if err != nil {
		return nil, nil, err
	}
	squaredRatio := func(m nearest.Match) float64 { return float64(m.Distance) / float64(m.Second) }
	found = slices.DeleteFunc(found, func(m nearest.Match) bool { return !(squaredRatio(m) < maxRatio*maxRatio) })
	slices.SortStableFunc(found, func(a, b nearest.Match) int { return cmp.Compare(squaredRatio(a), squaredRatio(b)) })

	sharpness, used := map[r2.Point]float64{}, map[r2.Point]bool{}
	for _, m := range found {
		a, b := first.Points[m.Query], second.Points[m.Candidate]
		if _, taken := sharpness[a]; !taken && !used[b] {
			sharpness[a], used[b] = min(first.sharpness[m.Query], second.sharpness[m.Candidate]), true
			matches = append(matches, [2]r2.Point{a, b})
		}
	}
	return matches, sharpness, nil
}
