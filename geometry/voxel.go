package geometry

import (
	"fmt"
	"math"

	"github.com/golang/geo/r3"
)

// VoxelDownsample divides space into cubes of the given size, with a corner at
// the origin, and returns the mean of the points in each occupied cube, in the
// order in which the cubes were first met. Points that are not finite are skipped.
func VoxelDownsample(points []r3.Vector, size float64) ([]r3.Vector, error) {
	perUnit := 1 / size
	if !(size > 0) || math.IsInf(size, 0) || math.IsInf(perUnit, 0) {
		return nil, fmt.Errorf("voxel size is %g: it must be positive and finite", size)
	}
	grid := newVoxelGrid(min(len(points), 1<<14))
	var current *voxel // Scanners deliver runs of points in one cube.
	for _, p := range points {
		key := r3.Vector{X: math.Floor(p.X * perUnit), Y: math.Floor(p.Y * perUnit), Z: math.Floor(p.Z * perUnit)}
		if current == nil || key != current.key {
			if !isFinitePoint(p) {
				continue
			}
			current = grid.find(key)
		}
		current.sum = current.sum.Add(p)
		current.count++
	}
	means := make([]r3.Vector, len(grid.voxels))
	for i := range means {
		means[i] = grid.voxels[i].sum.Mul(1 / grid.voxels[i].count)
	}
	return means, nil
}

// voxel is one cube. Its key is kept in floats, which no stray point overflows.
type voxel struct {
	key, sum r3.Vector
	count    float64
}

// voxelGrid is a hash table with linear probing, at most a quarter full.
type voxelGrid struct {
	slots  []uint32 // a position in voxels, counted from 1; the length is a power of two
	voxels []voxel
}

func newVoxelGrid(expected int) *voxelGrid {
	slots := 4
	for slots < 4*expected {
		slots *= 2
	}
	return &voxelGrid{slots: make([]uint32, slots), voxels: make([]voxel, 0, slots/4)}
}

// find returns the voxel with the key, which it adds if it is new. The pointer
// is good until the next call.
func (g *voxelGrid) find(key r3.Vector) *voxel {
	slot := g.slotOf(key)
	if *slot == 0 {
		if len(g.voxels) == cap(g.voxels) {
			g.grow()
			slot = g.slotOf(key)
		}
		g.voxels = append(g.voxels, voxel{key: key})
		*slot = uint32(len(g.voxels))
	}
	return &g.voxels[*slot-1]
}

func (g *voxelGrid) slotOf(key r3.Vector) *uint32 {
	mask := uint64(len(g.slots) - 1)
	for i := hashVoxel(key); ; i++ {
		if slot := &g.slots[i&mask]; *slot == 0 || g.voxels[*slot-1].key == key {
			return slot
		}
	}
}

func (g *voxelGrid) grow() {
	larger := newVoxelGrid(2 * cap(g.voxels))
	larger.voxels = append(larger.voxels, g.voxels...)
	for i := range larger.voxels {
		*larger.slotOf(larger.voxels[i].key) = uint32(i + 1)
	}
	*g = *larger
}

// hashVoxel mixes the keys' bits. Adding a half makes -0 and 0 hash alike.
func hashVoxel(key r3.Vector) uint64 {
	x, y, z := math.Float64bits(key.X+0.5), math.Float64bits(key.Y+0.5), math.Float64bits(key.Z+0.5)
	h := (x^x>>32)*0x9E3779B97F4A7C15 + (y^y>>32)*0xC2B2AE3D27D4EB4F + (z^z>>32)*0x165667B19E3779F9
	return (h ^ h>>29) * 0xBF58476D1CE4E5B9 >> 32
}
