package bundle

import (
	"context"
	"math"
	"slices"

	"github.com/certipose/certipose/internal/pick"
)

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
	trial := m.rescaledFor(ctx, link)
	trial.links = append(trial.links, link)
	trial.adjust(ctx, roughScale, roughMatches)
	harmed := func(l Link) bool { return MedianError(trial.views, l) > 2*MedianError(m.views, l)+1 }
	if MedianError(trial.views, link) > misfit || slices.ContainsFunc(m.links, harmed) {
		return false
	}
	*m = *trial
	return true
}

// rescaledFor returns a copy of the model whose focal lengths are all scaled by the
// factor that brings the link's ends nearest. An open chain can be a fifth off, which
// leaves the ends of a full turn too far apart for a refinement to pull together.
func (m *model) rescaledFor(ctx context.Context, link Link) *model {
	const (
		// Steps of 3% leave the ends of a full turn within 6 degrees, up to a factor of 1.6 each way.
		step, steps = 0.03, 16
		// Between neighbours the focal length changes little; round a loop the right one brings the error down many times.
		clearGain = 4
	)
	link.Inliers = pick.Evenly(link.Inliers, roughMatches)
	best, least := m.clone(), min(MedianError(m.views, link)/clearGain, math.MaxFloat64)
	for k := -steps; k <= steps && m.hasFreeLens() && ctx.Err() == nil; k++ {
		trial, ok := m.rescaled(step * float64(k))
		if !ok {
			continue
		}
		if miss := MedianError(trial.views, link); miss < least {
			best, least = trial, miss
		}
	}
	return best
}

// rescaled adds change to the logarithm of every free focal length, and chains the
// rotations along the tree again. It reports false if a lens would become impossible.
func (m *model) rescaled(change float64) (*model, bool) {
	next := m.clone()
	next.priors = slices.Clone(m.priors)
	for _, v := range m.used {
		next.lenses[v][logFocal] += change
		if m.given[v].Camera.Focal == 0 { // its prior is only the first guess
			next.priors[v][logFocal] += change
		}
		if !next.views[v].setLens(next.lenses[v]) {
			return nil, false
		}
	}
	tree := m.links[:len(m.used)-1]
	next.views, _ = chain(next.views, tree, next.views[tree[0].First].Camera.Focal)
	return next, true
}

// readmit takes back the rejected links that have enough other matches which the
// cameras fit. Their homography had followed something near, such as the ground.
func (m *model) readmit(rejected []Link) []Link {
	return slices.DeleteFunc(rejected, func(l Link) bool {
		if !slices.Contains(m.used, l.First) || !slices.Contains(m.used, l.Second) {
			return false
		}
		l.Inliers = Within(m.views, l, InlierError)
		if len(l.Inliers) < MinInliers {
			return false
		}
		m.links = append(m.links, l)
		return true
	})
}
