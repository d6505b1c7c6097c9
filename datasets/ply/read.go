// Package ply reads and writes Stanford PLY files.
package ply

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/certipose/certipose/datasets/internal/delimited"
	"github.com/certipose/certipose/datasets/internal/mesh"
	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/internal/input"
)

// Read reads an ASCII or binary PLY file, which may be gzipped. It keeps the vertices' positions, normals,
// colours and intensities, and the faces as triangles. It checks that other elements are all there.
// Errors start with name.
func Read(r io.Reader, name string) (*scan.Scan, error) { return points.Read(r, name, read) }

// body reads the elements in one encoding.
type body interface {
	vertices(e element, fields []points.Field, into *points.Builder) error
	// lists passes one list property of each item to fn. A value that is no whole number is given as notIndex.
	lists(e element, property int, fn func(values []int) error) error
	skip(e element) error
	end(into *points.Builder) error
}

func read(s *input.Stream) (*scan.Scan, error) {
	h, err := readHeader(s)
	if err != nil {
		return nil, err
	}
	vertex := slices.IndexFunc(h.elements, func(e element) bool { return strings.EqualFold(e.name, "vertex") })
	if vertex < 0 {
		return nil, errors.New("the header has no vertex element")
	}
	fields := h.elements[vertex].fields()
	layout, err := points.FieldLayout(fields)
	if err != nil {
		return nil, err
	}
	builder := points.NewBuilder(layout, 0)
	if slices.ContainsFunc(h.elements, func(e element) bool { return e.corners() >= 0 && e.count > 0 }) {
		builder.Mesh = &mesh.Builder{}
	}
	var data body = &binaryBody{stream: s}
	if h.encoding == ascii {
		if err := builder.Claim(s, h.elements[vertex].count, 2*len(fields)-1); err != nil {
			return nil, err
		}
		data = textBody{dialect: delimited.SpacedDialect(s), lines: input.NewLinesAfter(s, len(h.text))}
	}
	for i, e := range h.elements {
		if i == vertex {
			err = data.vertices(e, fields, builder)
		} else {
			err = readOther(data, e, builder.Mesh)
		}
		if err != nil {
			return nil, err
		}
	}
	if err := data.end(builder); err != nil {
		return nil, err
	}
	result, err := builder.Scan("PLY, "+h.encoding, points.Names(fields))
	if err != nil {
		return nil, err
	}
	result.Skipped = append(result.Skipped, h.unread(vertex)...)
	return result, nil
}

// unread names the lists of the vertices, the properties of faces and the other elements.
func (h *header) unread(vertex int) (names []string) {
	for i, e := range h.elements {
		switch {
		case e.count == 0:
		case i != vertex && e.corners() < 0:
			names = append(names, "the element "+e.name)
		default:
			for k, p := range e.properties {
				if i == vertex && p.isList() || i != vertex && k != e.corners() {
					names = append(names, e.name+" "+p.name)
				}
			}
		}
	}
	return names
}

// readOther reads an element that is not the vertices.
func readOther(data body, e element, into *mesh.Builder) error {
	var err error
	switch corners := e.corners(); {
	case corners < 0:
		err = data.skip(e)
	case strings.EqualFold(e.name, "tristrips"):
		err = data.lists(e, corners, into.AddStrips)
	default:
		err = data.lists(e, corners, into.AddPolygon)
	}
	if err != nil {
		return fmt.Errorf("%w, within the %d of element %s", err, e.count, input.Quote(e.name))
	}
	return nil
}

// corners returns the property that lists the vertices of a face or of triangle strips, or -1.
func (e element) corners() int {
	if !strings.EqualFold(e.name, "face") && !strings.EqualFold(e.name, "tristrips") {
		return -1
	}
	return slices.IndexFunc(e.properties, func(p property) bool {
		return p.isList() && strings.HasPrefix(points.Key(p.name), "vert")
	})
}

// notIndex stands for a value that cannot be the number of a vertex. It is not -1, which ends a strip.
const notIndex = -2

func toIndex(value float64) int {
	if value != math.Trunc(value) || math.Abs(value) > math.MaxInt32 {
		return notIndex
	}
	return int(value)
}

// fields returns the scalar properties, placed as in a record that has no lists.
func (e element) fields() []points.Field {
	var fields []points.Field
	size := 0
	for _, p := range e.properties {
		if !p.isList() {
			fields = append(fields, points.Field{Name: p.name, Column: record.Column{Type: p.value, Offset: size}})
			size += p.value.Size
		}
	}
	for i := range fields {
		fields[i].Stride = size
	}
	return fields
}

func (e element) hasLists() bool { return slices.ContainsFunc(e.properties, property.isList) }
