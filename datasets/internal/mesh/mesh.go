// Package mesh turns the polygons of a file into triangles over the points that a reader has kept.
package mesh

import (
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/datasets/internal/record"
)

// MaxTriangles is twice the limit on points, as a closed surface has two triangles for each vertex.
const MaxTriangles = 1_000_000_000

// Builder collects polygons. They may come before their vertices. The zero value is ready.
type Builder struct {
	triangles [][3]int32
	// fans are the polygons of more than three corners, each stored as triangles that share its first corner.
	fans    []fan
	invalid int
}

type fan struct{ first, triangles int32 }

// AddPolygon takes the numbers of a polygon's vertices in the file, from 0. A negative one stands for a corner that
// could not be read. Fewer than three corners have no surface, and are passed over.
func (b *Builder) AddPolygon(corners []int) (err error) {
	for _, corner := range corners {
		if corner < 0 || corner > math.MaxInt32 {
			b.invalid++
			return nil
		}
	}
	count := len(corners) - 2
	if count < 1 {
		return nil
	}
	if len(b.triangles)+count > cap(b.triangles) {
		if b.triangles, err = record.Grow(b.triangles, count, record.Growth{What: "triangles", Limit: MaxTriangles}); err != nil {
			return err
		}
	}
	if count > 1 {
		b.fans = append(b.fans, fan{first: int32(len(b.triangles)), triangles: int32(count)})
	}
	for i := range count {
		b.triangles = append(b.triangles, [3]int32{int32(corners[0]), int32(corners[i+1]), int32(corners[i+2])})
	}
	return nil
}

// AddStrips takes triangle strips, with -1 between one and the next.
func (b *Builder) AddStrips(corners []int) error {
	start := 0
	for i, corner := range corners {
		if corner == -1 {
			start = i + 1
		}
		if i < start+2 {
			continue
		}
		triangle := [3]int{corners[i-2], corners[i-1], corner}
		if (i-start)%2 == 1 { // every second triangle of a strip is listed backwards
			triangle[0], triangle[1] = triangle[1], triangle[0]
		}
		if triangle[0] == triangle[1] || triangle[1] == corner || triangle[0] == corner {
			continue // it only joins two strips
		}
		if err := b.AddPolygon(triangle[:]); err != nil {
			return err
		}
	}
	return nil
}

// Faces returns the triangles as indices into points, which are the file's vertices without those that dropped
// lists, in order. It counts the faces that were left out for naming a vertex that the file lacks.
func (b *Builder) Faces(points []r3.Vector, dropped []int32) (faces [][3]int32, invalid int) {
	vertices := len(points) + len(dropped)
	position := func(vertex int32) (r3.Vector, bool) {
		before, isDropped := slices.BinarySearch(dropped, vertex)
		if isDropped || int(vertex) >= vertices {
			return r3.Vector{}, false
		}
		return points[int(vertex)-before], true
	}
	var cutter earCutter
	for _, f := range b.fans {
		cutter.recut(b.triangles[f.first:f.first+f.triangles], position)
	}
	faces = slices.DeleteFunc(b.triangles, func(t [3]int32) bool { return int(max(t[0], t[1], t[2])) >= vertices })
	return Renumber(faces, dropped), b.invalid + len(b.triangles) - len(faces)
}

// Renumber rewrites faces, in place, for the removal of the points that dropped lists, in order. A face that loses
// a corner goes too. If none is left the result is nil.
func Renumber(faces [][3]int32, dropped []int32) [][3]int32 {
	kept := faces
	if len(dropped) > 0 {
		kept = faces[:0]
		for _, face := range faces {
			whole := true
			for i, corner := range face {
				before, isDropped := slices.BinarySearch(dropped, corner)
				face[i], whole = corner-int32(before), whole && !isDropped
			}
			if whole {
				kept = append(kept, face)
			}
		}
	}
	if len(kept) == 0 {
		return nil
	}
	return kept
}
