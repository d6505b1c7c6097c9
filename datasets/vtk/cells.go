package vtk

import (
	"cmp"
	"errors"
	"fmt"
	"math"
)

// The types of cell that are surfaces.
const (
	triangleCell = 5
	stripCell    = 6
	polygonCell  = 7
	pixelCell    = 8
	quadCell     = 9
)

// cells are lists of points. Cell i is corners[starts[i]:starts[i+1]].
type cells struct{ starts, corners []float64 }

func (c cells) len() int { return max(0, len(c.starts)-1) }

var errCells = errors.New("the cells do not agree with their counts")

func (r *reader) readCells(keyword string, a *arguments) error {
	count, size := a.count(1), a.count(2)
	if a.err != nil {
		return a.err
	}
	read := r.readCounted
	if r.hasOffsets {
		read = r.readOffsets
	}
	c, err := read(count, size)
	switch {
	case err != nil:
		return err
	case keyword == "POLYGONS":
		return r.addFaces(c, func(int) float64 { return polygonCell })
	case keyword == "TRIANGLE_STRIPS":
		return r.addFaces(c, func(int) float64 { return stripCell })
	case keyword == "CELLS" && c.len() > 0:
		r.cells = c
	}
	return nil
}

// readCounted reads count cells in size numbers, in which each cell's points follow their count.
func (r *reader) readCounted(count, size int) (cells, error) {
	numbers, err := array(r.source, numberTypes["int"], size)
	if err != nil {
		return cells{}, err
	}
	c := cells{starts: []float64{0}, corners: numbers[:0]}
	for len(numbers) > 0 {
		if !isIndex(numbers[0], len(numbers)) {
			return c, errCells
		}
		end := 1 + int(numbers[0])
		c.corners, numbers = append(c.corners, numbers[1:end]...), numbers[end:]
		c.starts = append(c.starts, float64(len(c.corners)))
	}
	if c.len() != count {
		return c, errCells
	}
	return c, nil
}

func (r *reader) readOffsets(offsets, size int) (c cells, err error) {
	if offsets == 0 {
		return c, nil
	}
	if c.starts, err = r.namedArray("OFFSETS", offsets); err != nil {
		return c, err
	}
	if c.corners, err = r.namedArray("CONNECTIVITY", size); err != nil {
		return c, err
	}
	for i, start := range c.starts {
		if !isIndex(start, size+1) || i > 0 && start < c.starts[i-1] {
			return c, errCells
		}
	}
	return c, nil
}

func (r *reader) namedArray(keyword string, count int) ([]float64, error) {
	a, err := r.expect(keyword)
	kind := a.kind(1)
	if err = cmp.Or(err, a.err); err != nil {
		return nil, err
	}
	return array(r.source, kind, count)
}

func (r *reader) readCellTypes(a *arguments) error {
	c := r.cells
	r.cells = cells{}
	if a.count(1) != c.len() {
		return cmp.Or(a.err, errCells)
	}
	types, err := array(r.source, numberTypes["int"], c.len())
	if err != nil {
		return err
	}
	return r.addFaces(c, func(cell int) float64 { return types[cell] })
}

func (r *reader) addFaces(c cells, typeOf func(cell int) float64) error {
	var corners []int
	for cell := range c.len() {
		kind := typeOf(cell)
		if kind < triangleCell || kind > quadCell {
			continue
		}
		corners = corners[:0]
		for _, corner := range c.corners[int(c.starts[cell]):int(c.starts[cell+1])] {
			if !isIndex(corner, r.count) {
				return fmt.Errorf("cell %d names point %g, and the file has %d, numbered from 0", cell, corner, r.count)
			}
			corners = append(corners, int(corner))
		}
		add := r.faces.AddPolygon
		if kind == stripCell || kind == pixelCell { // a pixel's corners zigzag, as a strip's do
			add = r.faces.AddStrips
		}
		if err := add(corners); err != nil {
			return err
		}
	}
	return nil
}

// isIndex tells whether x is a whole number from 0 to below n.
func isIndex(x float64, n int) bool { return x >= 0 && x < float64(n) && x == math.Trunc(x) }
