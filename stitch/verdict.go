package stitch

import (
	"slices"

	"github.com/certipose/certipose/stitch/internal/bundle"
)

// judge looks for links that say the cameras are wrong.
func (j *job) judge(solution bundle.Solution) {
	name := func(l bundle.Link) string { return j.pairName(Link{First: l.First, Second: l.Second}) }
	pixels := func(l bundle.Link) float64 {
		return bundle.MedianError(solution.Views, l) * solution.Views[l.Second].Unit
	}

	for _, l := range needed(solution, func(l bundle.Link) bool { return bundle.MedianError(solution.Views, l) > bundle.InlierError }) {
		j.result.doubtf("%s are %.1f pixels out of line: the camera moved between them, or the lens is not as stated", name(l), pixels(l))
	}
	// Windows and letters have twins too, but fewer than the matches that place them.
	const twinsToAnInlier, manyTwins = 3, 100
	for _, l := range needed(solution, func(l bundle.Link) bool { return l.Twins > max(twinsToAnInlier*len(l.Inliers), manyTwins) }) {
		j.result.distrustf("%s share only a pattern that repeats, so they may be whole periods out of place", name(l))
	}

	// maxParallax, in units, is a fifteenth of the diagonal: more than a step to one side makes of the ground.
	const maxParallax = 100
	for _, l := range solution.Rejected {
		if !slices.Contains(solution.Used, l.First) || !slices.Contains(solution.Used, l.Second) {
			continue
		}
		// Look-alike objects give a few matches, and real overlaps outvote them.
		strong := len(l.Inliers) >= 2*bundle.MinInliers && 2*len(l.Inliers) > solution.Bottleneck(l.First, l.Second)
		switch {
		case !strong:
			j.result.warnf("%s have matches that disagree with the other photos, and were ignored", name(l))
		case bundle.MedianError(solution.Views, l) <= maxParallax:
			j.result.doubtf("%s share %d matches that are %.0f pixels out of line: the camera moved between them", name(l), len(l.Inliers), pixels(l))
		default:
			j.result.distrustf("%s share %d matches that no camera fits together with the other photos: a turn does not close, or a photo is misplaced",
				name(l), len(l.Inliers))
		}
	}
	if first, second, found := solution.OpenLoop(); found {
		j.result.warnf("%s overlap, but no matches join them: look at that seam", j.pairName(Link{First: first, Second: second}))
	}
}

// needed returns those of the suspect links without which the panorama falls apart.
func needed(solution bundle.Solution, suspect func(bundle.Link) bool) []bundle.Link {
	parts := bundle.Components(len(solution.Views), slices.DeleteFunc(slices.Clone(solution.Links), suspect))
	return slices.DeleteFunc(slices.Clone(solution.Links), func(l bundle.Link) bool { return parts[l.First] == parts[l.Second] })
}

// warnOfEXIF names the photo whose stated focal length is farthest from the one that replaced it.
func (j *job) warnOfEXIF(starts []bundle.View, solution bundle.Solution) {
	worst, farthest := -1, 1.0
	for _, v := range solution.Used {
		if ratio := starts[v].Camera.Focal / solution.Views[v].Camera.Focal; ratio > 0 && max(ratio, 1/ratio) > farthest {
			worst, farthest = v, max(ratio, 1/ratio)
		}
	}
	if solution.Overruled && worst >= 0 {
		j.result.warnf("the focal length in EXIF was dropped: it is %.0f pixels for %s, and the matches say %.0f, as after a resize or a crop",
			starts[worst].Camera.Focal, j.views[worst].Name, solution.Views[worst].Camera.Focal)
	}
}
