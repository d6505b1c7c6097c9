// Package off reads meshes in Geomview's Object File Format.
package off

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/certipose/certipose/datasets/internal/delimited"
	"github.com/certipose/certipose/datasets/internal/mesh"
	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/internal/input"
)

// keyword's letters say what a vertex has: texture coordinates, a colour, a normal, and other dimensions than three.
// ModelNet's files have the counts right after it, with no space.
var keyword = input.NewPattern(`^\s*((?:ST)?[CN]{0,2})(4?n?)(?i:OFF)(.*)`)

// Read reads a text OFF, COFF or NOFF file, which may be gzipped: its vertices with their normals and colours,
// and its faces. Errors start with name.
func Read(r io.Reader, name string) (*scan.Scan, error) { return points.Read(r, name, read) }

type header struct {
	fields          []points.Field
	vertices, faces int
	// allowsMore is for a colour's opacity and texture coordinates, which come last and are passed over.
	allowsMore bool
}

func read(s *input.Stream) (*scan.Scan, error) {
	lines := input.NewLines(s)
	h, err := readHeader(lines)
	if err != nil {
		return nil, input.Truncated(err)
	}
	layout, expected := points.NamedLayout(points.Names(h.fields)), 0
	if left, known := lines.Remaining(); known && int64(h.vertices)*int64(len("0 0 0\n")) <= left {
		expected = h.vertices
	}
	builder := points.NewBuilder(layout, expected)
	builder.Mesh = &mesh.Builder{}
	parser := &delimited.Parser{Dialect: delimited.Spaces, Width: len(h.fields), AllowWider: h.allowsMore}
	if err := builder.ReadText(lines, parser, h.fields, h.vertices); err != nil {
		return nil, err
	}
	if err := readFaces(lines, h, builder.Mesh); err != nil {
		return nil, err
	}
	if err := delimited.ExpectEnd(lines); err != nil {
		return nil, err
	}
	return builder.Scan("OFF", points.Names(h.fields))
}

func readHeader(lines *input.Lines) (h header, _ error) {
	line, err := delimited.NextRow(lines)
	if err != nil {
		return h, err
	}
	var letters []byte
	if match := keyword().FindSubmatch(line); match != nil { // the keyword is optional
		letters, line = bytes.Clone(match[1]), bytes.TrimSpace(match[3])
		switch {
		case len(match[2]) > 0:
			return h, errors.New("4OFF and nOFF files are not supported: only points in three dimensions are")
		case bytes.HasPrefix(line, []byte("BINARY")):
			return h, errors.New("binary OFF is not supported: save the mesh as text OFF or as PLY")
		case len(line) == 0 || delimited.IsComment(line):
			if line, err = delimited.NextRow(lines); err != nil {
				return h, err
			}
		}
	}
	h.setFields(letters)
	// The third count, of edges, has no use and may be left out.
	cells, filled := delimited.Spaces.Split(make([][]byte, 2), line)
	ok := filled == 2 || filled == 3
	if ok {
		h.vertices, ok = delimited.ParseCount(cells[0])
	}
	if ok {
		h.faces, ok = delimited.ParseCount(cells[1])
	}
	switch {
	case !ok:
		return h, fmt.Errorf("line %d: %s is not an OFF file's counts of vertices, faces and edges", lines.Number, input.Quote(line))
	case h.vertices > scan.MaxPoints || h.faces > mesh.MaxTriangles:
		return h, fmt.Errorf("the header claims %d vertices and %d faces; the limits are %d and %d", h.vertices, h.faces, scan.MaxPoints, mesh.MaxTriangles)
	}
	return h, nil
}

func (h *header) setFields(letters []byte) {
	names := []string{"x", "y", "z"}
	if bytes.Contains(letters, []byte("N")) {
		names = append(names, "nx", "ny", "nz")
	}
	if bytes.Contains(letters, []byte("C")) {
		names = append(names, "red", "green", "blue")
	}
	for _, name := range names {
		h.fields = append(h.fields, points.Field{Name: name})
	}
	h.allowsMore = bytes.ContainsAny(letters, "SC")
}

func readFaces(lines *input.Lines, h header, faces *mesh.Builder) error {
	var corners []int
	for face := range h.faces {
		line, err := delimited.NextRow(lines)
		if errors.Is(err, io.EOF) {
			return fmt.Errorf("%w: it has %d of the %d faces that its header claims", input.ErrTruncated, face, h.faces)
		}
		if err != nil {
			return err
		}
		if corners, err = parseFace(corners[:0], line, h.vertices); err != nil {
			return fmt.Errorf("line %d: %w", lines.Number, err)
		}
		if err := faces.AddPolygon(corners); err != nil {
			return err
		}
	}
	return nil
}

// parseFace appends the vertices that follow their count. A colour may come after them.
func parseFace(corners []int, line []byte, vertices int) ([]int, error) {
	count := -1
	for cell := range delimited.Spaces.Cells(line) {
		number, ok := delimited.ParseCount(cell)
		switch {
		case !ok:
			return nil, fmt.Errorf("a face has %s where a whole number should be", input.Quote(cell))
		case count < 0:
			count = number
		case number >= vertices:
			return nil, fmt.Errorf("a face names vertex %d, and the file has %d, numbered from 0", number, vertices)
		default:
			corners = append(corners, number)
		}
		if len(corners) == count {
			return corners, nil
		}
	}
	return nil, fmt.Errorf("a face has %d of its %d vertices", len(corners), count)
}
