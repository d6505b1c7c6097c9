// Package bundle turns matches between photos into cameras that share one centre:
// it finds the pairs that overlap, and refines all rotations and lenses together.
package bundle

import (
	"cmp"
	"context"
	"image"
	"math"
	"slices"

	"github.com/golang/geo/r2"

	"github.com/certipose/certipose/geometry"
)

// View is a photo's camera, and what is known of it beforehand.
type View struct {
	Size image.Point
	// Camera is the start. A Focal of 0 is unknown.
	Camera geometry.Camera
	// Rotation carries the panorama's frame into the camera's. Solve sets it.
	Rotation geometry.Rotation
	// Unit is the length, in pixels, in which errors in this photo are measured.
	Unit float64
	// Group is equal for views that were taken through the same lens.
	Group int
	// The parts of Camera that Solve must not change.
	FixFocal, FixCentre, FixDistortion bool
	// onlyK1 holds K2 at zero while K1 is free.
	onlyK1 bool
}

// Link holds the matches between two views.
type Link struct {
	First, Second int
	// Matches are all the candidates, and Inliers those that agree with each other.
	Matches, Inliers [][2]r2.Point
	// Sharpness, by a match's pixel in the first view, weights it within the link: a
	// sharp feature is placed more exactly, and shows more when it is out of line.
	// With nil all count the same.
	Sharpness map[r2.Point]float64
	// Twins counts the keypoints that match two places equally well, and so are not in Matches.
	Twins int
}

// Solution is the largest set of views that fit together.
type Solution struct {
	// Views has all the views that were given; only those in Used were solved.
	Views []View
	Used  []int
	// Links are those that the cameras fit, and Rejected those that they cannot.
	Links, Rejected []Link
	// Overruled says that the matches contradict the focal lengths that the views came with.
	Overruled bool
	// cost is the mean loss of a match.
	cost float64
}

// Errors, in units. With a unit of 1/1500 of the diagonal, keypoints alone are good to about half of one.
const (
	// roughScale and fineScale are where the loss turns from quadratic to linear,
	// while links are being added and in the last refinement.
	roughScale, fineScale = 10, 1
	// misfit is a link's median error beyond which no turning camera explains it.
	// Parallax of a hand-held camera stays below.
	misfit = 12
	// InlierError is the largest error of a match that the last refinement uses.
	InlierError = 5
)

const (
	// roughMatches and fineMatches cap the matches of a link in those two stages.
	roughMatches, fineMatches = 40, 200
	// maxTrials caps the refinements spent on links that disagree with the rest.
	maxTrials = 12
)

// Solve finds the rotations and lenses of the largest connected set of views. If ctx
// ends, they are as far as it came, and links that it had not yet tried count as rejected.
func Solve(ctx context.Context, views []View, links []Link) Solution {
	links = slices.Clone(links)
	slices.SortStableFunc(links, func(a, b Link) int { return cmp.Compare(len(b.Inliers), len(a.Inliers)) })
	return challengeFocals(ctx, views, links, solve(ctx, views, links))
}

// solve is Solve for links that come strongest first, with the views' focal lengths as priors.
func solve(ctx context.Context, views []View, links []Link) Solution {
	m, others, rejected := solveTree(ctx, views, slices.Clone(links))
	if len(m.links) == 0 {
		return Solution{Views: views, Rejected: rejected}
	}
	rejected = append(rejected, m.closeLoops(ctx, others)...)
	cost := 0.0
	if m.hasFreeLens() && ctx.Err() == nil {
		m.reselectInliers()
		m.adjust(ctx, fineScale, fineMatches)
		rejected = m.readmit(rejected)
		m.reselectInliers()
		cost = m.simplifyLenses(ctx, m.shareFocals(ctx)) / m.fineCount()
	}
	return Solution{Views: m.views, Used: m.used, Links: m.links, Rejected: rejected, cost: cost}
}

// solveTree fits cameras to the strongest links that join the views without a loop.
// It also returns the other links among those views, and the ones that fit no turning camera.
func solveTree(ctx context.Context, views []View, links []Link) (m *model, others, rejected []Link) {
	for {
		var tree []Link
		tree, others = spanningTree(len(views), links)
		m = newModel(ctx, views, tree)
		if len(tree) == 0 || !m.hasFreeLens() {
			return m, others, rejected
		}
		m.adjust(ctx, roughScale, roughMatches)
		worst := slices.MaxFunc(tree, func(a, b Link) int { return cmp.Compare(MedianError(m.views, a), MedianError(m.views, b)) })
		if MedianError(m.views, worst) <= misfit || ctx.Err() != nil {
			return m, others, rejected
		}
		rejected = append(rejected, worst)
		links = slices.DeleteFunc(links, func(l Link) bool { return l.First == worst.First && l.Second == worst.Second })
	}
}

// reselectInliers chooses each link's inliers by the cameras, which know of
// distortion where the first choice did not. A link that would lose most of them,
// through parallax, keeps what it has.
func (m *model) reselectInliers() {
	for i, l := range m.links {
		if inliers := Within(m.views, l, InlierError); 2*len(inliers) >= len(l.Inliers) {
			m.links[i].Inliers = inliers
		}
	}
}

// Within returns those of a link's matches whose error under the cameras is at most a number of units.
func Within(views []View, link Link, units float64) (matches [][2]r2.Point) {
	for k, e := range transferErrors(views, link, link.Matches) {
		if e <= units {
			matches = append(matches, link.Matches[k])
		}
	}
	return matches
}

// MedianError returns the median distance, in units, between where a link's inliers
// are in the second view and where the cameras put them.
func MedianError(views []View, link Link) float64 {
	errors := transferErrors(views, link, link.Inliers)
	slices.Sort(errors)
	return errors[len(errors)/2]
}

func transferErrors(views []View, link Link, matches [][2]r2.Point) []float64 {
	first, second := &views[link.First], &views[link.Second]
	turn := second.Rotation.Mul(first.Rotation.Inverse())
	errors := make([]float64, len(matches))
	for k, match := range matches {
		errors[k] = math.Inf(1)
		if bearing, ok := first.Camera.Bearing(match[0]); ok {
			if pixel, ok := second.Camera.Project(turn.Apply(bearing)); ok {
				errors[k] = pixel.Sub(match[1]).Norm() / second.Unit
			}
		}
	}
	return errors
}
