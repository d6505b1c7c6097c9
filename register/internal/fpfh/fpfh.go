// Package fpfh describes the shape around each point of a surface, and matches the descriptions.
//
// The descriptor is a fast point feature histogram (Rusu, Blodow and Beetz, 2009): a histogram of angles between
// a point and its neighbours, blended with the neighbours' own histograms. It departs from the original thus:
//
//   - Each normal points to the hollow side of its neighbourhood, so the sensor's place need not be known.
//   - The angles do not depend on the sign of the neighbour's normal, which is arbitrary on flat ground.
//   - Near and far neighbours have separate histograms.
//   - Entries are square roots, so that the bins that all flat surfaces fill do not drown the others.
package fpfh

import (
	"context"
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/nearest"
	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/register/internal/surface"
)

const (
	shells    = 2
	angles    = 4
	bins      = 7 // odd, so that a plane's angles fall in the middle of a bin
	dimension = shells * angles * bins

	// leastNeighbours is the fewest from which a histogram is more than noise.
	leastNeighbours = 6
	// chunk is the number of points in a parallel task.
	chunk = 256
	// whole is the sum of one angle's bins in a histogram. The sum of mostNeighbours of one bin fits in 16 bits.
	whole, mostNeighbours = 255, 257
)

// radiusInVoxels is that of the neighbourhood that a descriptor sums up. A curve needs a wider one than a surface
// to hold as many points.
func radiusInVoxels(flat bool) float64 {
	if flat {
		return 20
	}
	return 5
}

// Features are the described points of a surface.
type Features struct {
	points      []r3.Vector
	descriptors nearest.Set
}

// histogram has a word for each shell and bin, with 16 bits for each angle, so that one addition sums four.
type histogram [shells * bins]uint64

// describer holds what the passes over a surface hand to each other. Its samples and histograms have one more
// entry than there are points, which is empty and pads each list of neighbours to whole batches.
type describer struct {
	*surface.Surface
	neighbours [][]int32
	samples    []sample
	histograms []histogram // zero for a point without one
}

// Describe returns the features of the surface, and fills in its normals.
func Describe(ctx context.Context, s *surface.Surface) (Features, error) {
	n := len(s.Points)
	s.Normals = make([]r3.Vector, n)
	d := describer{Surface: s, neighbours: make([][]int32, n), samples: make([]sample, n+1), histograms: make([]histogram, n+1)}
	all := nearest.NewSet(n, dimension)
	blend := func(low, high int) { d.blend(all, low, high) }
	for _, pass := range []func(low, high int){d.findNeighbours, d.countAngles, blend} {
		parallel.Chunks(n, chunk, func(low, high int) {
			if ctx.Err() == nil {
				pass(low, high)
			}
		})
	}
	points := make([]r3.Vector, 0, n)
	for i := range n {
		if i%chunk == 0 && ctx.Err() != nil {
			return Features{}, ctx.Err()
		}
		if d.histograms[i] != (histogram{}) {
			copy(all.Row(len(points)), all.Row(i))
			points = append(points, s.Points[i])
		}
	}
	all.Values = all.Values[:len(points)*dimension]
	return Features{points: points, descriptors: all}, ctx.Err()
}

// findNeighbours lists each point's neighbours, and fits and orients its normal.
func (d *describer) findNeighbours(low, high int) {
	const listsAtOnce = 8192 // entries: about a hundred lists
	radius, patchRadius := radiusInVoxels(d.Flat)*d.Voxel, surface.NormalRadius*d.Voxel
	var room []int32
	var found []geometry.Neighbour
	points, padding := d.Points, int32(len(d.Points))
	for i := low; i < high; i++ {
		centre := points[i]
		found = d.Tree.Within(found, centre, radius)
		padded := (len(found) + batch - 1) / batch * batch
		if len(room) < padded {
			room = make([]int32, max(listsAtOnce, padded))
		}
		list, inPatch := room[:padded], 0
		var hollow r3.Vector
		for k, n := range found {
			if list[k] = int32(n.Index); n.Index == i {
				list[k] = padding
			}
			hollow = hollow.Add(points[n.Index].Sub(centre))
			found[inPatch] = n
			inPatch += oneIf(n.SquaredDistance < patchRadius*patchRadius)
		}
		for k := len(found); k < padded; k++ {
			list[k] = padding
		}
		normal := d.FitNormal(found[:inPatch])
		if normal.Dot(hollow) < 0 {
			normal = normal.Mul(-1)
		}
		d.neighbours[i], d.Normals[i], d.samples[i] = list, normal, newSample(centre.Mul(1/d.Voxel), normal)
		room = room[padded:]
	}
}

// countAngles fills each point's own histogram.
func (d *describer) countAngles(low, high int) {
	radius := radiusInVoxels(d.Flat) * stepsPerVoxel
	innerShell, classify := float32(radius*radius/2), classifier(d.Flat) // half of a disc's area
	var codes []uint32
	for i := low; i < high; i++ {
		list := d.neighbours[i]
		if d.samples[i].usable == 0 {
			continue
		}
		codes = slices.Grow(codes[:0], len(list))[:len(list)]
		classify(codes, list, d.samples, &d.samples[i], innerShell)
		var counts angleCounts
		for _, code := range codes {
			counts[0][code%slots]++
			counts[1][code>>8%slots]++
			counts[2][code>>16%slots]++
			counts[3][code>>24%slots]++
		}
		if total := len(list) - int(counts[0][0]); total >= leastNeighbours {
			d.histograms[i] = counts.pack(total)
		}
	}
}

// angleCounts counts, for each angle, the neighbours in each slot.
type angleCounts [angles][slots]uint16

func (counts *angleCounts) pack(total int) (h histogram) {
	scale := whole / float32(total)
	for shell := range shells {
		for angle := range angles {
			row := counts[angle][usableSlot+shell*outerSlot:][:bins+1]
			row[bins-1] += row[bins] // the very top of the range
			for bin, count := range row[:bins] {
				h[shell*bins+bin] |= uint64(int32(float32(count)*scale+0.5)) << (16 * angle)
			}
		}
	}
	return h
}

// blend averages each point's histogram with the mean of its neighbours', and stores the square roots.
func (d *describer) blend(descriptors nearest.Set, low, high int) {
	for i := low; i < high; i++ {
		own := &d.histograms[i]
		if *own == (histogram{}) {
			continue
		}
		sum, list := *own, d.neighbours[i][:min(len(d.neighbours[i]), mostNeighbours-1)]
		addHistograms(&sum, list, d.histograms)
		var mass uint64 // of the first angle, which leaves out the neighbours that have no histogram
		for _, word := range sum {
			mass += word & math.MaxUint16
		}
		// The mean is taken in fixed point, with 16 bits after the point.
		row, share := descriptors.Row(i), rootSteps*whole<<16/mass
		for word := range sum {
			for angle := range angles {
				mine, theirs := own[word]>>(16*angle)&math.MaxUint16, sum[word]>>(16*angle)&math.MaxUint16
				row[angles*word+angle] = roots[rootSteps*mine+share*theirs>>16]
			}
		}
	}
}

// rootSteps is the number of entries in roots for each unit of a histogram.
const rootSteps = 16

// roots maps the sum of two bins to a descriptor's entry. A shell holds about half of the neighbours, so a bin that
// holds the whole shell in both histograms comes to the largest entry. Rounding can take a bin a little past whole.
var roots = func() (table [3 * whole * rootSteps]uint8) {
	for k := range table {
		table[k] = nearest.Quantize(float32(nearest.MaxValue * math.Sqrt(float64(k)/(whole*rootSteps))))
	}
	return table
}()

// addPlain adds the listed histograms to sum. It is the twin of the vector kernel.
func addPlain(sum *histogram, list []int32, all []histogram) {
	for _, j := range list {
		other := &all[j]
		for k := range sum {
			sum[k] += other[k]
		}
	}
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}
