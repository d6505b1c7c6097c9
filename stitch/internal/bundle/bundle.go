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
}

// Solution is the largest set of views that fit together.
type Solution struct {
	// Views has all the views that were given; only those in Used were solved.
	Views []View
	Used  []int
	// Links are those that the cameras fit, and Rejected those that they cannot.
	Links, Rejected []Link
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

// Solve finds the rotations and lenses of the largest connected set of views.
func Solve(ctx context.Context, views []View, links []Link) (Solution, error) {
	links = slices.Clone(links)
	slices.SortStableFunc(links, func(a, b Link) int { return cmp.Compare(len(b.Inliers), len(a.Inliers)) })
	m, others, rejected := solveTree(ctx, views, links)
	if len(m.links) == 0 {
		return Solution{Views: views, Rejected: rejected}, ctx.Err()
	}
	rejected = append(rejected, m.closeLoops(ctx, others)...)
	if m.hasFreeLens() {
		m.reselectInliers()
		m.adjust(ctx, fineScale, fineMatches)
		m.reselectInliers()
		m.simplifyLenses(ctx, m.shareFocals(ctx))
	}
	return Solution{Views: m.views, Used: m.used, Links: m.links, Rejected: rejected}, ctx.Err()
}

// solveTree fits cameras to the strongest links that join the views without a loop.
// It also returns the other links among those views, and the ones that fit no turning camera.
func solveTree(ctx context.Context, views []View, links []Link) (m *model, others, rejected []Link) {
	for {
		var tree []Link
		tree, others = spanningTree(len(views), links)
		if m = newModel(views, tree); len(tree) == 0 || !m.hasFreeLens() {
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

// closeLoops adds the links that the cameras fit, or can be made to fit without
// harming the rest, and returns the others. The link that closes a full turn starts
// far off, as the error of the focal length adds up round the turn; a false link
// between look-alike objects starts far off and stays so.
func (m *model) closeLoops(ctx context.Context, waiting []Link) (rejected []Link) {
	for trials := 0; len(waiting) > 0 && ctx.Err() == nil; {
		before := len(m.links)
		waiting = slices.DeleteFunc(waiting, func(l Link) bool {
			fits := MedianError(m.views, l) <= misfit
			if fits {
				m.links = append(m.links, l)
			}
			return fits
		})
		if len(m.links) > before {
			m.adjust(ctx, roughScale, roughMatches)
			continue
		}
		if trials == maxTrials {
			break
		}
		if !m.tryLink(ctx, waiting[0]) {
			rejected, trials = append(rejected, waiting[0]), trials+1
		}
		waiting = waiting[1:]
	}
	return append(rejected, waiting...)
}

// tryLink keeps the link if a refinement with it fits it, and leaves the error of
// each old link under twice what it was plus a unit.
func (m *model) tryLink(ctx context.Context, link Link) bool {
	trial := m.clone()
	trial.links = append(trial.links, link)
	trial.adjust(ctx, roughScale, roughMatches)
	harmed := func(l Link) bool { return MedianError(trial.views, l) > 2*MedianError(m.views, l)+1 }
	if MedianError(trial.views, link) > misfit || slices.ContainsFunc(m.links, harmed) {
		return false
	}
	*m = *trial
	return true
}

// reselectInliers chooses each link's inliers by the cameras, which know of
// distortion where the first choice did not. A link that would lose most of them,
// through parallax, keeps what it has.
func (m *model) reselectInliers() {
	for i, l := range m.links {
		var inliers [][2]r2.Point
		for k, e := range transferErrors(m.views, l, l.Matches) {
			if e <= InlierError {
				inliers = append(inliers, l.Matches[k])
			}
		}
		if 2*len(inliers) >= len(l.Inliers) {
			m.links[i].Inliers = inliers
		}
	}
}

// shareFocals gives one focal length to the views of a group that came out with
// nearly the same, unless the matches then fit clearly worse. It returns the cost.
func (m *model) shareFocals(ctx context.Context) float64 {
	const (
		zoomStep     = 1.02 // a ratio of focal lengths that estimation alone does not make
		clearlyWorse = 1.25 // free focal lengths always absorb a little parallax
	)
	freeCost := m.adjust(ctx, fineScale, fineMatches)
	tied := m.clone()
	order := slices.DeleteFunc(slices.Clone(m.used), func(v int) bool { return m.views[v].FixFocal })
	slices.SortStableFunc(order, func(a, b int) int {
		return cmp.Or(cmp.Compare(m.views[a].Group, m.views[b].Group), cmp.Compare(m.views[a].Camera.Focal, m.views[b].Camera.Focal))
	})
	for start, end := 0, 1; start < len(order); end++ {
		if end < len(order) {
			if last, next := m.views[order[end-1]], m.views[order[end]]; next.Group == last.Group && next.Camera.Focal < zoomStep*last.Camera.Focal {
				continue
			}
		}
		middle := order[(start+end)/2]
		for _, v := range order[start:end] {
			tied.focalOf[v], tied.lenses[v][logFocal] = middle, m.lenses[middle][logFocal]
		}
		start = end
	}
	tiedCost := tied.adjust(ctx, fineScale, fineMatches)
	if tiedCost > clearlyWorse*freeCost {
		return freeCost
	}
	*m = *tied
	return tiedCost
}

// simplifyLenses centres the principal point, and then removes the distortion, unless
// the matches need them. An unknown that only fits noise costs the rotations accuracy.
func (m *model) simplifyLenses(ctx context.Context, cost float64) {
	residuals, groups := 0.0, map[int]bool{}
	for _, l := range m.links {
		residuals += 2 * float64(min(len(l.Inliers), fineMatches))
		groups[m.views[l.First].Group], groups[m.views[l.Second].Group] = true, true
	}
	// By Schwarz's criterion, this is the share of the cost that two unknowns of each lens must gain.
	worth := 2 * float64(len(groups)) * math.Log(residuals) / residuals
	for _, reset := range []func(now, start *View){
		func(now, start *View) { now.Camera.PrincipalPoint, now.FixCentre = start.Camera.PrincipalPoint, true },
		func(now, start *View) {
			now.Camera.K1, now.Camera.K2, now.FixDistortion = start.Camera.K1, start.Camera.K2, true
		},
	} {
		simple := m.clone()
		for _, v := range m.used {
			reset(&simple.views[v], &m.given[v])
		}
		if simpleCost := simple.adjust(ctx, fineScale, fineMatches); simpleCost <= (1+worth)*cost {
			*m, cost = *simple, simpleCost
		}
	}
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
