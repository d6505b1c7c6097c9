// Package obj reads and writes the vertices and faces of Wavefront OBJ files.
package obj

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/certipose/certipose/datasets/internal/delimited"
	"github.com/certipose/certipose/datasets/internal/mesh"
	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/internal/input"
)

// Read reads every "v" line of an OBJ file, which may be gzipped, whether a face uses it or not.
// Polygons become triangles. Colours after the position are kept if every vertex has them. Errors start with name.
func Read(r io.Reader, name string) (*scan.Scan, error) { return points.Read(r, name, read) }

var names = [...]string{"x", "y", "z", "red", "green", "blue"}

type reader struct {
	builder *points.Builder
	// width is 6 if the first vertex has a colour, or else 3.
	width        int
	colorMissing bool
	cells        [len(names)][]byte
	row          [len(names)]float64

	mesh     mesh.Builder
	vertices int
	corners  []int
	skipped  []string
	// withExtras counts the vertices that have numbers which are not read.
	withExtras int
}

func read(s *input.Stream) (*scan.Scan, error) {
	var r reader
	for lines := input.NewLines(s); ; {
		line, err := lines.Next()
		if errors.Is(err, io.EOF) {
			return r.scan()
		}
		if err != nil {
			return nil, err
		}
		if line, err = joinContinued(line, lines); err == nil {
			err = r.add(statement(line))
		}
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", lines.Number, err)
		}
	}
}

func (r *reader) add(keyword, rest []byte) error {
	switch string(keyword) {
	case "v":
		return r.addVertex(rest)
	case "f":
		return r.addFace(rest)
	}
	if name, ok := unreadStatements[string(keyword)]; ok && !slices.Contains(r.skipped, name) {
		r.skipped = append(r.skipped, name)
	}
	return nil
}

var unreadStatements = map[string]string{
	"vn": "normals", "vt": "texture coordinates", "usemtl": "materials", "g": "groups", "o": "groups", "l": "lines",
}

// statement splits a line into its first word and the rest.
func statement(line []byte) (keyword, rest []byte) {
	line = bytes.TrimSpace(line)
	for i, c := range line {
		if c == ' ' || c == '\t' {
			return line[:i], line[i:]
		}
	}
	return line, nil
}

// joinContinued returns a statement of numbers with the lines that follow a final backslash. A comment or the name
// of a file may end in one that continues nothing.
func joinContinued(line []byte, lines *input.Lines) ([]byte, error) {
	continues := func(text []byte) bool { return bytes.HasSuffix(bytes.TrimRight(text, " \t"), []byte{'\\'}) }
	if !continues(line) || bytes.IndexByte(line, '#') >= 0 {
		return line, nil
	}
	if keyword, _ := statement(line); !slices.Contains([]string{"v", "vn", "f"}, string(keyword)) {
		return line, nil
	}
	joined := bytes.Clone(line)
	for continues(joined) {
		next, err := lines.Next()
		if err != nil {
			return nil, input.Truncated(err)
		}
		joined = append(append(joined[:bytes.LastIndexByte(joined, '\\')], ' '), bytes.TrimSpace(next)...)
		if len(joined) > input.MaxLineBytes {
			return nil, fmt.Errorf("a statement is longer than the limit of %d MiB", input.MaxLineBytes>>20)
		}
	}
	return joined, nil
}

// addFace takes corners such as "7", "7/2/5" and "-1". They count from 1, or back from the last vertex so far.
func (r *reader) addFace(text []byte) error {
	r.corners = r.corners[:0]
	for cell := range delimited.Spaces.Cells(text) {
		vertex, _, _ := bytes.Cut(cell, []byte{'/'})
		number, err := strconv.Atoi(string(vertex))
		switch {
		case err != nil || number == 0:
			r.corners = append(r.corners, -1)
		case number < 0:
			r.corners = append(r.corners, r.vertices+number)
		default:
			r.corners = append(r.corners, number-1)
		}
	}
	return r.mesh.AddPolygon(r.corners)
}

func (r *reader) addVertex(text []byte) error {
	cells, count := delimited.Spaces.Split(r.cells[:], text)
	if len(cells) < 3 {
		return fmt.Errorf("a vertex has %d of its 3 coordinates", len(cells))
	}
	width := 3
	if len(cells) >= len(names) {
		width = len(names)
	}
	if r.builder == nil {
		r.width, r.builder = width, points.NewBuilder(points.NamedLayout(names[:width]), 0)
		r.builder.Mesh = &r.mesh
	}
	r.vertices++
	if hasWeightOfOne := count == 4 && isOne(cells[3]); count > r.width && !hasWeightOfOne {
		r.withExtras++
	}
	r.colorMissing = r.colorMissing || width < r.width
	for i, cell := range cells[:width] {
		var ok bool
		if r.row[i], ok = delimited.ParseEither(cell); !ok {
			return fmt.Errorf("%s is not a number", input.Quote(cell))
		}
	}
	return r.builder.Add(r.row[:r.width])
}

func isOne(cell []byte) bool {
	value, _ := delimited.ParseEither(cell)
	return value == 1
}

func (r *reader) scan() (*scan.Scan, error) {
	if r.builder == nil {
		return nil, errors.New(`the file has no vertices: no line starts with "v"`)
	}
	if r.withExtras > 0 {
		r.builder.Warnf("vertices with more than %d numbers, the rest of which were not read: %d", r.width, r.withExtras)
	}
	if r.colorMissing {
		r.builder.Warnf("only some vertices have a colour, so none is kept")
	}
	result, err := r.builder.Scan("OBJ", slices.Clone(names[:r.width]))
	if err != nil {
		return nil, err
	}
	if r.colorMissing {
		result.Cloud.Colors, result.Fields = nil, result.Fields[:3]
	}
	result.Skipped = r.skipped
	return result, nil
}
