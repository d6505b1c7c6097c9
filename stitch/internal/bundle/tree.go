package bundle

import (
	"context"
	"image"
	"math"
	"slices"
	"sort"

	"github.com/golang/geo/r2"
	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/pick"
)

// Components labels each of count views with the lowest view that links join it to.
func Components(count int, links []Link) []int {
	labels, _ := join(count, links)
	return labels
}

// join is Kruskal's algorithm. It also reports which links joined two components.
func join(count int, links []Link) (labels []int, joined []bool) {
	labels, joined = make([]int, count), make([]bool, len(links))
	for v := range labels {
		labels[v] = v
	}
	for i, l := range links {
		low, high := min(labels[l.First], labels[l.Second]), max(labels[l.First], labels[l.Second])
		joined[i] = low != high
		for v := 0; joined[i] && v < count; v++ {
			if labels[v] == high {
				labels[v] = low
			}
		}
	}
	return labels, joined
}

// spanningTree splits the links of the largest component, given strongest first,
// into a tree and the others. Each link of the tree touches an earlier one.
func spanningTree(count int, links []Link) (tree, others []Link) {
	if len(links) == 0 {
		return nil, nil
	}
	labels, joined := join(count, links)
	sizes := make([]int, count)
	for _, label := range labels {
		sizes[label]++
	}
	largest := slices.Max(sizes)
	root := links[slices.IndexFunc(links, func(l Link) bool { return sizes[labels[l.First]] == largest })].First

	reached := map[int]bool{root: true}
	for len(reached) < largest {
		for i, l := range links {
			if joined[i] && reached[l.First] != reached[l.Second] {
				reached[l.First], reached[l.Second] = true, true
				tree = append(tree, l)
			}
		}
	}
	for i, l := range links {
		if !joined[i] && reached[l.First] {
			others = append(others, l)
		}
	}
	return tree, others
}

// startCameras gives the views of a tree their first rotations and focal lengths.
// Where the root's focal length is unknown it tries each of a range, from a
// fisheye's to a long lens's, and keeps the one that fits best.
func startCameras(ctx context.Context, views []View, tree []Link) []View {
	const shortest, longest, step = 0.2, 20, 1.15 // in diagonals
	root := views[tree[0].First]
	if root.Camera.Focal > 0 {
		started, _ := chain(views, tree, root.Camera.Focal)
		return started
	}
	var best []View
	lowest := math.Inf(1)
	for focal := shortest; focal < longest && (best == nil || ctx.Err() == nil); focal *= step {
		started, cost := chain(views, tree, focal*2*root.radius())
		// Matches that are a mere shift say nothing of the focal length; then a normal lens wins.
		cost += square(math.Log(focal)) / 10
		if best == nil || cost < lowest {
			best, lowest = started, cost
		}
	}
	return best
}

// chain carries the root's focal length and rotation along the tree. The cost is
// the sum over the links of the logarithm of their error.
func chain(views []View, tree []Link, rootFocal float64) (started []View, cost float64) {
	const noise = 0.5 // units: the error of a perfect fit
	started = slices.Clone(views)
	root := tree[0].First
	started[root].Camera.Focal, started[root].Rotation = rootFocal, geometry.IdentityRotation()
	reached := map[int]bool{root: true}
	for _, l := range tree {
		side, ends := 0, [2]int{l.First, l.Second}
		if reached[l.Second] {
			side = 1
		}
		from, to := &started[ends[side]], &started[ends[1-side]]
		reached[ends[1-side]] = true
		if !to.FixFocal {
			l.Inliers = pick.Evenly(l.Inliers, roughMatches)
		}
		sources := bearings(from.Camera, l.Inliers, side)
		if to.Camera.Focal == 0 {
			to.Camera.Focal = from.Camera.Focal
			// The matches must span the same angle in both views.
			for range 4 {
				ratio := spread(bearings(to.Camera, l.Inliers, 1-side)) / spread(sources)
				if ratio > 0 && ratio < math.Inf(1) {
					to.Camera.Focal = min(max(to.Camera.Focal*ratio, minFocal*to.radius()), maxFocal*to.radius())
				}
			}
		}
		matches := make([]geometry.Match, len(sources))
		for k, target := range bearings(to.Camera, l.Inliers, 1-side) {
			matches[k] = geometry.Match{Source: sources[k], Target: target, Bound: 1}
		}
		to.Rotation = geometry.FitRotation(matches, nil).Mul(from.Rotation)
		cost += math.Log(noise + MedianError(started, l))
	}
	return started, cost
}

// bearings returns the directions of one side of the matches; zero where there is none.
func bearings(camera geometry.Camera, matches [][2]r2.Point, side int) []r3.Vector {
	out := make([]r3.Vector, len(matches))
	for k, match := range matches {
		out[k], _ = camera.Bearing(match[side])
	}
	return out
}

func spread(directions []r3.Vector) (sum float64) {
	mean := geometry.Centroid(directions)
	for _, d := range directions {
		sum += d.Distance(mean)
	}
	return sum
}

// OpenLoop finds two views that overlap though only a long chain of links joins
// them, as at the ends of a full turn that no matches close. The errors of the whole
// chain meet between them.
func (s *Solution) OpenLoop() (first, second int, found bool) {
	longest := 3 // links; the errors of so few do not show
	neighbours := make([][]int, len(s.Views))
	for _, l := range s.Links {
		neighbours[l.First], neighbours[l.Second] = append(neighbours[l.First], l.Second), append(neighbours[l.Second], l.First)
	}
	for _, start := range s.Used {
		hops := map[int]int{start: 0}
		for queue := []int{start}; len(queue) > 0; queue = queue[1:] {
			at := queue[0]
			if hops[at] > longest && overlap(&s.Views[start], &s.Views[at]) {
				first, second, found, longest = start, at, true, hops[at]
			}
			for _, next := range neighbours[at] {
				if _, seen := hops[next]; !seen {
					hops[next], queue = hops[at]+1, append(queue, next)
				}
			}
		}
	}
	return first, second, found
}

// overlap reports whether two views both see the direction half way between their axes.
func overlap(a, b *View) bool {
	between := axis(a.Rotation, 2).Add(axis(b.Rotation, 2))
	sees := func(v *View) bool {
		pixel, ok := v.Camera.Project(v.Rotation.Apply(between))
		return ok && image.Pt(int(pixel.X), int(pixel.Y)).In(image.Rectangle{Max: v.Size})
	}
	return sees(a) && sees(b)
}

// Bottleneck returns the inliers of the weakest link on the strongest chain that joins two views, or 0 if none does.
func (s *Solution) Bottleneck(first, second int) int {
	strongestFirst := slices.SortedStableFunc(slices.Values(s.Links), func(a, b Link) int { return len(b.Inliers) - len(a.Inliers) })
	count := sort.Search(len(strongestFirst), func(n int) bool {
		labels := Components(len(s.Views), strongestFirst[:n+1])
		return labels[first] == labels[second]
	})
	if count == len(strongestFirst) {
		return 0
	}
	return len(strongestFirst[count].Inliers)
}
