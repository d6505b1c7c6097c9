package geometry

import (
	"context"
	"fmt"
	"math"
	"math/bits"

	"github.com/golang/geo/r3"
)

// VoxelDownsample divides space into cubes of the given size, with a corner at
// the origin, and returns the mean of the points in each occupied cube, in the
// order in which the cubes were first met. Points that are not finite are skipped.
func VoxelDownsample(points []r3.Vector, size float64) ([]r3.Vector, error) {
	return VoxelDownsampleContext(context.Background(), points, size)
}

// pointsBetweenChecks is how many points take about a millisecond to thin or to split.
const pointsBetweenChecks = 1 << 13

// VoxelDownsampleContext is VoxelDownsample, but gives up with ctx's error when that ends.
func VoxelDownsampleContext(ctx context.Context, points []r3.Vector, size float64) ([]r3.Vector, error) {
	perUnit := 1 / size
	if !(size > 0) || math.IsInf(size, 0) || math.IsInf(perUnit, 0) {
		return nil, fmt.Errorf("voxel size is %g: it must be positive and finite", size)
	}
	grid := voxelGrid{slots: make([]uint32, 4<<bits.Len(uint(min(len(points), 30_000))))}
	var current *voxel // Scanners deliver runs of points in one cube.
	for i, p := range points {
		if i%pointsBetweenChecks == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		key := r3.Vector{X: math.Floor(p.X * perUnit), Y: math.Floor(p.Y * perUnit), Z: math.Floor(p.Z * perUnit)}
		if current == nil || key != current.key {
			if !isFinitePoint(p) {
				continue
			}
			current = grid.find(key)
			if 3*int(grid.count) > len(grid.slots) && !grid.grow(ctx) {
				return nil, ctx.Err()
			}
		}
		current.sum = current.sum.Add(p)
		current.count++
	}
	means := make([]r3.Vector, grid.count)
	for i := range grid.count {
		if i%pointsBetweenChecks == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		means[i] = grid.at(i).sum.Mul(1 / grid.at(i).count)
	}
	return means, nil
}

// voxel is one cube. Its key is kept in floats, which no stray point overflows.
type voxel struct {
	key, sum r3.Vector
	count    float64
}

// voxelsPerBlock is the size of the blocks that hold the voxels, so that a growing grid copies none.
const voxelsPerBlock = 1024

// voxelGrid is a hash table with linear probing, at most a third full.
type voxelGrid struct {
	slots  []uint32 // a voxel's number, counted from 1; the length is a power of two
	blocks []*[voxelsPerBlock]voxel
	count  uint32
}

func (g *voxelGrid) at(i uint32) *voxel { return &g.blocks[i/voxelsPerBlock][i%voxelsPerBlock] }

// find returns the voxel with the key, which it adds if it is new.
func (g *voxelGrid) find(key r3.Vector) *voxel {
	slot := g.slotOf(key)
	if *slot != 0 {
		return g.at(*slot - 1)
	}
	if g.count%voxelsPerBlock == 0 {
		g.blocks = append(g.blocks, new([voxelsPerBlock]voxel))
	}
	added := g.at(g.count)
	g.count++
	added.key, *slot = key, g.count
	return added
}

// grow reports false if ctx ends first, and the grid is then of no use.
func (g *voxelGrid) grow(ctx context.Context) bool {
	g.slots = make([]uint32, 4*len(g.slots))
	for i := range g.count {
		if i%voxelsPerBlock == 0 && ctx.Err() != nil {
			return false
		}
		*g.slotOf(g.at(i).key) = i + 1
	}
	return true
}

func (g *voxelGrid) slotOf(key r3.Vector) *uint32 {
	mask := uint64(len(g.slots) - 1)
	for i := hashVoxel(key); ; i++ {
		if slot := &g.slots[i&mask]; *slot == 0 || g.at(*slot-1).key == key {
			return slot
		}
	}
}

// hashVoxel mixes the keys' bits. Adding a half makes -0 and 0 hash alike.
func hashVoxel(key r3.Vector) uint64 {
	x, y, z := math.Float64bits(key.X+0.5), math.Float64bits(key.Y+0.5), math.Float64bits(key.Z+0.5)
	h := (x^x>>32)*0x9E3779B97F4A7C15 + (y^y>>32)*0xC2B2AE3D27D4EB4F + (z^z>>32)*0x165667B19E3779F9
	return (h ^ h>>29) * 0xBF58476D1CE4E5B9 >> 32
}
