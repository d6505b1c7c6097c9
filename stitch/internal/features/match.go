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

// Matches are the keypoints that two photos share.
type Matches struct {
	// Pixels come most distinctive first. No pixel is used twice.
	Pixels [][2]r2.Point
	// Sharpness is that of each pair's softer keypoint, by the pixel in the first photo.
	Sharpness map[r2.Point]float64
	// Twins counts the keypoints that have two matches as close as a right one usually is.
	Twins int
}

// Match pairs the keypoints of two photos.
func Match(ctx context.Context, first, second Set) (Matches, error) {
	found, err := nearest.Search(ctx, first.descriptors, second.descriptors)
	if err != nil {
		return Matches{}, err
	}
	all := slices.Clone(found)
	squaredRatio := func(m nearest.Match) float64 { return float64(m.Distance) / float64(m.Second) }
	found = slices.DeleteFunc(found, func(m nearest.Match) bool { return !(squaredRatio(m) < maxRatio*maxRatio) })
	slices.SortStableFunc(found, func(a, b nearest.Match) int { return cmp.Compare(squaredRatio(a), squaredRatio(b)) })

	matches := Matches{Sharpness: map[r2.Point]float64{}, Twins: countTwins(all, found)}
	used := map[r2.Point]bool{}
	for _, m := range found {
		a, b := first.Points[m.Query], second.Points[m.Candidate]
		if _, taken := matches.Sharpness[a]; !taken && !used[b] {
			matches.Sharpness[a], used[b] = min(first.sharpness[m.Query], second.sharpness[m.Candidate]), true
			matches.Pixels = append(matches.Pixels, [2]r2.Point{a, b})
		}
	}
	return matches, nil
}

// countTwins takes the lower quartile of the distinctive matches' distances for that of a right match.
func countTwins(all, distinctive []nearest.Match) (twins int) {
	// Descriptors within a sixth of their length show the same pattern, however exact other matches are.
	alike := int32(descriptorScale * descriptorScale / 36)
	distances := make([]int32, len(distinctive))
	for i, m := range distinctive {
		distances[i] = m.Distance
	}
	slices.Sort(distances)
	if len(distances) > 0 {
		alike = max(alike, distances[len(distances)/4])
	}
	for _, m := range all {
		if m.Second < alike {
			twins++
		}
	}
	return twins
}
