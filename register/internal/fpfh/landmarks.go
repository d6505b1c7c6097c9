package fpfh

import (
	"cmp"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/internal/nearest"
	"github.com/certipose/certipose/register/internal/surface"
)

// Landmarks returns at most count of the features: an even sample of the half that is least like the median
// descriptor, which in most scans is a plane's.
func (f Features) Landmarks(count int) ([]r3.Vector, nearest.Set) {
	const probes = 255
	var median [dimension]uint8
	sample := surface.Sample(len(f.points), probes)
	values := make([]uint8, len(sample))
	for d := 0; d < dimension && len(sample) > 0; d++ {
		for k, i := range sample {
			values[k] = f.descriptors.Row(i)[d]
		}
		slices.Sort(values)
		median[d] = values[len(values)/2]
	}
	order, oddity := make([]int, len(f.points)), make([]int, len(f.points))
	for i := range order {
		order[i] = i
		for d, value := range f.descriptors.Row(i) {
			oddity[i] += (int(value) - int(median[d])) * (int(value) - int(median[d]))
		}
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(oddity[b]-oddity[a], a-b) })
	order = order[:min(max(len(order)/2, count), len(order))]
	slices.Sort(order)
	order = surface.SamplePoints(order, count)
	points, descriptors := make([]r3.Vector, len(order)), nearest.NewSet(len(order), dimension)
	for k, i := range order {
		points[k] = f.points[i]
		copy(descriptors.Row(k), f.descriptors.Row(i))
	}
	return points, descriptors
}
