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
	// whole is the sum of one angle's bins in a histogram. The sum of mostNeighbours of them fits in 16 bits.
	whole, mostNeighbours = 255, 257
)

// Radius returns the radius of the neighbourhood that a descriptor sums up. A curve needs a wider one than
// a surface to hold as many points.
func Radius(s *surface.Surface) float64 {
	if s.Flat {
		return 20 * s.Voxel
	}
	return 5 * s.Voxel
}

// Features are the described points of a surface.
type Features struct {
	points      []r3.Vector
	descriptors nearest.Set
}

// histogram packs four 16-bit bins in each word, so that one addition sums four.
type histogram [dimension / 4]uint64

// describer holds what the passes over a surface hand to each other.
type describer struct {
	*surface.Surface
	neighbours [][]int32
	histograms []histogram // zero for a point without one
}

// Describe returns the features of the surface, and fills in its normals.
func Describe(ctx context.Context, s *surface.Surface) (Features, error) {
	n := len(s.Points)
	s.Normals = make([]r3.Vector, n)
	d := describer{Surface: s, neighbours: make([][]int32, n), histograms: make([]histogram, n)}
	all := nearest.NewSet(n, dimension)
	blend := func(low, high int) { d.blend(all, low, high) }
	for _, pass := range []func(low, high int){d.findNeighbours, d.countAngles, blend} {
		parallel.Chunks(n, chunk, func(low, high int) {
			if ctx.Err() == nil {
				pass(low, high)
			}
		})
	}
	if err := ctx.Err(); err != nil {
		return Features{}, err
	}
	described, points := make([]int, 0, n), make([]r3.Vector, 0, n)
	for i := range n {
		if d.histograms[i] != (histogram{}) {
			described, points = append(described, i), append(points, s.Points[i])
		}
	}
	return Features{points: points, descriptors: all.Select(described)}, nil
}

// findNeighbours lists each point's neighbours, and fits and orients its normal.
func (d *describer) findNeighbours(low, high int) {
	const typical = 96
	radius, patchRadius := Radius(d.Surface), surface.NormalRadius*d.Voxel
	lists := make([]int32, 0, typical*(high-low))
	var found []geometry.Neighbour
	for i := low; i < high; i++ {
		centre := d.Points[i]
		found = d.Tree.Within(found, centre, radius)
		start, inPatch := len(lists), 0
		var hollow r3.Vector
		for _, n := range found {
			if n.SquaredDistance > 0 {
				lists = append(lists, int32(n.Index))
			}
			hollow = hollow.Add(d.Points[n.Index].Sub(centre))
			found[inPatch] = n
			inPatch += oneIf(n.SquaredDistance < patchRadius*patchRadius)
		}
		d.neighbours[i] = lists[start:]
		d.Normals[i] = d.FitNormal(found[:inPatch])
		if d.Normals[i].Dot(hollow) < 0 {
			d.Normals[i] = d.Normals[i].Mul(-1)
		}
	}
}

// countAngles fills each point's own histogram.
func (d *describer) countAngles(low, high int) {
	radius := Radius(d.Surface)
	innerShell := radius * radius / 2 // half of a disc's area
	for i := low; i < high; i++ {
		centre, normal := d.Points[i], d.Normals[i]
		if normal == (r3.Vector{}) {
			continue
		}
		var counts [shells][angles][bins + 1]uint16 // The spare bin takes the very top of each range.
		total := 0
		for _, j := range d.neighbours[i] {
			other, offset := d.Normals[j], d.Points[j].Sub(centre)
			if other.Norm2() == 0 {
				continue
			}
			squared, cosine, across := offset.Norm2(), normal.Dot(other), normal.Cross(other)
			scale := bins / 2.0 / math.Sqrt(squared)
			aligned := math.Copysign(scale, cosine) // turns the other normal to this one's side
			twist := across.Dot(offset) * aligned
			if d.Flat { // In a plane nothing twists, but left differs from right.
				twist = normal.Cross(offset).Z * scale
			}
			shell := &counts[oneIf(squared > innerShell)]
			shell[0][int(normal.Dot(offset)*scale+bins/2.0)&bins]++
			shell[1][int(other.Dot(offset)*aligned+bins/2.0)&bins]++
			shell[2][int(across.Norm()*bins)&bins]++
			shell[3][int(twist+bins/2.0)&bins]++
			total++
		}
		if total >= leastNeighbours {
			d.histograms[i] = pack(&counts, total)
		}
	}
}

func pack(counts *[shells][angles][bins + 1]uint16, total int) (h histogram) {
	scale := whole / float32(total)
	for shell := range counts {
		for angle := range angles {
			row := &counts[shell][angle]
			row[bins-1] += row[bins]
			for bin, count := range row[:bins] {
				h[shell*bins+bin] |= uint64(int32(float32(count)*scale+0.5)) << (16 * angle)
			}
		}
	}
	return h
}

// blend averages each point's histogram with the mean of its neighbours', and stores the square roots.
func (d *describer) blend(descriptors nearest.Set, low, high int) {
	// A shell holds about half of the neighbours, so a full bin comes to about the largest entry.
	const gain = nearest.MaxValue * nearest.MaxValue * shells / 2.0 / whole
	for i := low; i < high; i++ {
		own := &d.histograms[i]
		if *own == (histogram{}) {
			continue
		}
		sum := *own
		for _, j := range d.neighbours[i][:min(len(d.neighbours[i]), mostNeighbours-1)] {
			sum.add(&d.histograms[j])
		}
		var mass uint64 // of the first angle, which leaves out the neighbours that have no histogram
		for _, word := range sum {
			mass += word & math.MaxUint16
		}
		row, share := descriptors.Row(i), whole/float32(mass)
		for k := range row {
			word, shift := k/angles, 16*(k%angles)
			value := float32(uint16(own[word]>>shift)) + share*float32(uint16(sum[word]>>shift))
			row[k] = nearest.Quantize(float32(math.Sqrt(float64(gain * value))))
		}
	}
}

func (h *histogram) add(other *histogram) {
	for k := range h {
		h[k] += other[k]
	}
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}
