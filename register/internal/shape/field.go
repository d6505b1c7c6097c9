package shape

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/register/internal/surface"
)

const (
	// Reach is how far from the surface, in voxels, a Shape can name its nearest point. ICP pulls a pose in from
	// about that far, and surface that is further off says little about the other scan's.
	Reach = 3.0

	// A block is four cells wide, so few of its cells are out of reach.
	blockBits, blockMask = 2, 1<<2 - 1
	cellsPerBlock        = 1 << (3 * blockBits)
	// mostBlockBits bounds the table of blocks to 16 MB.
	mostBlockBits = 22
	// A cell holds a squared distance in its top byte and a point's index below, so the least value is the nearest point.
	indexBits, indexMask = 24, 1<<24 - 1
	vacant               = math.MaxUint32
	// offset makes coordinates positive, so that converting them to integers rounds down.
	offset = 1 << 30
)

// field is a grid of unit cells that names the point nearest to each cell's centre. A look-up is some twenty times
// faster than in a k-d tree. The grid wraps round, so stray points need no room of their own; whoever looks a point
// up measures its distance anyway.
type field struct {
	masks, shifts [3]uint
	blocks        []uint32 // where each block's cells start; 0 is a block that stays vacant
	cells         []uint32
}

func newField(ctx context.Context, points []Point, flat bool) field {
	var f field
	f.size(points)
	f.cells = slices.Grow(f.cells, cellsPerBlock+16*len(points))
	f.addBlock()
	for i := range points {
		if i%chunk == 0 && ctx.Err() != nil {
			break
		}
		f.spread(points[i].At, uint32(i), flat)
	}
	return f
}

// size chooses a period along each axis that spans all but stray points.
func (f *field) size(points []Point) {
	const probes, strays = 2000, 500 // one in so many at each end
	sample := surface.Sample(len(points), probes)
	values := make([]float64, len(sample), len(sample)+1)
	var widths [3]uint
	for axis, unit := range []r3.Vector{{X: 1}, {Y: 1}, {Z: 1}} {
		for k, i := range sample {
			values[k] = points[i].At.Dot(unit)
		}
		slices.Sort(values)
		if n := len(values); n > 0 {
			span := values[n-1-n/strays] - values[n/strays] + 4*Reach
			widths[axis] = uint(bits.Len(uint(min(span, offset)) >> blockBits))
		}
	}
	for widths[0]+widths[1]+widths[2] > mostBlockBits {
		widths[slices.Index(widths[:], slices.Max(widths[:]))]--
	}
	f.shifts = [3]uint{0, widths[0], widths[0] + widths[1]}
	for axis, width := range widths {
		f.masks[axis] = 1<<width - 1
	}
	f.blocks = make([]uint32, 1<<(widths[0]+widths[1]+widths[2]))
}

func (f *field) addBlock() uint32 {
	start := len(f.cells)
	f.cells = slices.Grow(f.cells, cellsPerBlock)[:start+cellsPerBlock]
	for k := range f.cells[start:] {
		f.cells[start+k] = vacant
	}
	return uint32(start)
}

// spread offers a point to each cell within reach.
func (f *field) spread(at r3.Vector, index uint32, flat bool) {
	const perSquare = 254 / (Reach * Reach)
	x, y, z := at.X+offset-0.5, at.Y+offset-0.5, at.Z+offset-0.5 // relative to the cells' centres
	height := Reach
	if flat {
		height = 1
	}
	for k := uint(z-height) + 1; float64(k) < z+height; k++ {
		dz := float64(k) - z
		for j := uint(y-Reach) + 1; float64(j) < y+Reach; j++ {
			dy := float64(j) - y
			across := dy*dy + dz*dz
			if across >= Reach*Reach {
				continue
			}
			half := math.Sqrt(Reach*Reach - across)
			row, within := f.blockOf(0, j, k), cellOf(0, j, k)
			for i, last := int(x-half)+1, int(x+half); i <= last; i++ {
				block := &f.blocks[row|uint(i)>>blockBits&f.masks[0]]
				if *block == 0 {
					*block = f.addBlock()
				}
				dx, cell := float64(i)-x, &f.cells[*block+within+uint32(i&blockMask)]
				*cell = min(*cell, uint32(int32((across+dx*dx)*perSquare))<<indexBits|index)
			}
		}
	}
}

func (f *field) blockOf(i, j, k uint) uint {
	return i>>blockBits&f.masks[0] | (j>>blockBits&f.masks[1])<<(f.shifts[1]&63) | (k>>blockBits&f.masks[2])<<(f.shifts[2]&63)
}

func cellOf(i, j, k uint) uint32 {
	return uint32(i&blockMask | (j&blockMask)<<blockBits | (k&blockMask)<<(2*blockBits))
}

func (f *field) at(i, j, k uint) uint32 { return f.cells[f.blocks[f.blockOf(i, j, k)]+cellOf(i, j, k)] }

// Near returns a point that is at most about a voxel further from q than the nearest, or nil if none is within reach.
func (s *Shape) Near(q r3.Vector) *Point {
	cell := s.field.at(uint(int(q.X+offset)), uint(int(q.Y+offset)), uint(int(q.Z+offset)))
	if cell == vacant {
		return nil
	}
	const cellRadius = 0.87
	if p := &s.Points[cell&indexMask]; p.At.Sub(q).Norm2() < (Reach+cellRadius)*(Reach+cellRadius) {
		return p
	}
	return nil
}

// Nearest is Near, but asks the eight cells round q, which nine times in ten gives the nearest point or one as good.
func (s *Shape) Nearest(q r3.Vector) *Point {
	best := s.Near(q)
	if best == nil {
		return nil
	}
	// The points are about a voxel apart, so one within half a voxel is the nearest or as good.
	least := best.At.Sub(q).Norm2()
	if least < 0.5*0.5 {
		return best
	}
	i, j, k := uint(int(q.X+offset-0.5)), uint(int(q.Y+offset-0.5)), uint(int(q.Z+offset-0.5))
	for corner := range uint(8) {
		cell := s.field.at(i+corner&1, j+corner>>1&1, k+corner>>2)
		if cell == vacant {
			continue
		}
		p := &s.Points[cell&indexMask]
		if distance := p.At.Sub(q).Norm2(); distance < least {
			best, least = p, distance
		}
	}
	return best
}
