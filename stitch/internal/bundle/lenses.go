package bundle

import (
	"cmp"
	"context"
	"math"
	"slices"
)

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

// fineCount returns how many matches the last refinements use.
func (m *model) fineCount() (count float64) {
	for _, l := range m.links {
		count += float64(min(len(l.Inliers), fineMatches))
	}
	return count
}

// simplifyLenses centres the principal point, and then removes K2 and K1, unless the
// matches need them. An unknown that only fits noise costs the rotations accuracy.
// It returns the cost.
func (m *model) simplifyLenses(ctx context.Context, cost float64) float64 {
	// maxK2 is beyond the term of any lens wide enough to show it.
	const maxK2 = 1
	groups := map[int]bool{}
	for _, v := range m.used {
		groups[m.views[v].Group] = true
	}
	// By Schwarz's criterion, this is the share of the cost that one unknown of each lens must gain.
	residuals := 2 * m.fineCount()
	worth := float64(len(groups)) * math.Log(residuals) / residuals
	try := func(allowance float64, reset func(v int, simple *model)) bool {
		simple := m.clone()
		for _, v := range m.used {
			reset(v, simple)
		}
		simpleCost := simple.adjust(ctx, fineScale, fineMatches)
		if simpleCost > (1+allowance)*cost {
			return false
		}
		*m, cost = *simple, simpleCost
		return true
	}

	try(2*worth, func(v int, simple *model) {
		simple.views[v].Camera.PrincipalPoint, simple.views[v].FixCentre = m.given[v].Camera.PrincipalPoint, true
	})
	undistorted := try(2*worth, func(v int, simple *model) {
		now, start := &simple.views[v], m.given[v].Camera
		now.Camera.K1, now.Camera.K2, now.FixDistortion = start.K1, start.K2, true
	})
	if undistorted {
		return cost
	}
	if slices.ContainsFunc(m.used, func(v int) bool { return math.Abs(m.views[v].Camera.K2) > maxK2 }) {
		worth = math.Inf(1)
	}
	try(worth, func(v int, simple *model) { simple.views[v].onlyK1, simple.lenses[v][bend2] = true, 0 })
	return cost
}

// challengeFocals returns the solution without the views' own focal lengths, if the
// matches contradict those, and otherwise the one with them. EXIF outlives a crop or a resize.
func challengeFocals(ctx context.Context, views []View, links []Link, stated Solution) Solution {
	const (
		// Rounding, focusing and distortion keep a true EXIF within this ratio of an estimate.
		farOff = 1.25
		// A free focal length always absorbs a little parallax.
		clearlyWorse = 1.15
	)
	blind := slices.Clone(views)
	for v := range blind {
		if !blind[v].FixFocal {
			blind[v].Camera.Focal = 0
		}
	}
	differs := func(estimated []View) bool {
		for v, view := range views {
			if ratio := estimated[v].Camera.Focal / view.Camera.Focal; view.Camera.Focal > 0 && ratio > 0 && max(ratio, 1/ratio) > farOff {
				return true
			}
		}
		return false
	}
	tree, _ := spanningTree(len(views), links)
	if len(tree) == 0 || slices.Equal(blind, views) || ctx.Err() != nil {
		return stated
	}
	stated.Overruled = differs(stated.Views)
	if !stated.Overruled && !differs(startCameras(ctx, blind, tree)) {
		return stated
	}
	free := solve(ctx, blind, links)
	free.Overruled = differs(free.Views)
	fitsMore := len(free.Links) > len(stated.Links)
	fitsBetter := len(free.Links) == len(stated.Links) && (stated.Overruled || stated.cost > clearlyWorse*free.cost)
	if free.Overruled && (fitsMore || fitsBetter) {
		return free
	}
	return stated
}
