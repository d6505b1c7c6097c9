// Package vtk reads the points and surfaces of legacy VTK files, text or binary, up to version 5.1.
package vtk

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/certipose/certipose/datasets/internal/delimited"
	"github.com/certipose/certipose/datasets/internal/mesh"
	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/datasets/internal/words"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/internal/input"
)

// Magic starts every legacy VTK file.
const Magic = "# vtk DataFile Version"

// maxArrays is far above the few dozen that programs attach to points.
const maxArrays = 10_000

// Read reads a POLYDATA, UNSTRUCTURED_GRID or STRUCTURED_GRID file, which may be gzipped. It keeps the points with their
// normals, colours and intensities, and as faces the cells that are surfaces. Errors start with name.
func Read(r io.Reader, name string) (*scan.Scan, error) { return points.Read(r, name, read) }

// reader holds what has been read. The file has each attribute of all points in an array of its own.
type reader struct {
	source source
	// hasOffsets is for version 5, which lists cells as offsets and connectivity.
	isBinary, hasOffsets bool

	count                              int
	position, normal, color, intensity attribute
	// names are those of the points' arrays, and skipped those of them that are no attribute.
	names, skipped []string
	// tuples is the length of the arrays that follow, and ofPoints says whether they belong to the points.
	tuples   int
	ofPoints bool

	faces mesh.Builder
	// cells wait for their types.
	cells cells
}

// attribute is width numbers for each point. Its zero value is an absent one.
type attribute struct {
	values    []float64
	width     int
	isInteger bool
}

func read(s *input.Stream) (*scan.Scan, error) {
	r, err := readHeader(s)
	if err != nil {
		return nil, err
	}
	for {
		line, err := r.keywords()
		if errors.Is(err, io.EOF) {
			return r.scan()
		}
		if err == nil {
			err = input.Truncated(r.section(line))
		}
		if err != nil {
			return nil, fmt.Errorf("%s%w", r.source.place(), err)
		}
	}
}

// readHeader takes the version, the title and the line that says how numbers are written.
func readHeader(s *input.Stream) (*reader, error) {
	const headerLines = 3
	s.Decode()
	head, _ := s.Peek(1024) // the title has at most 256 characters
	first := bytes.SplitN(bytes.ToUpper(head), []byte("\n"), headerLines+1)
	r := &reader{isBinary: len(first) > headerLines && string(bytes.TrimSpace(first[headerLines-1])) == "BINARY"}
	r.source = &binarySource{stream: s}
	if !r.isBinary {
		r.source = &textSource{words.Reader{Lines: input.NewLinesAfter(s, 0)}}
	}
	var lines [headerLines]string
	for i := range lines {
		line, err := r.source.line()
		if err != nil {
			return nil, fmt.Errorf("%w: it ends within the header", input.Truncated(err))
		}
		lines[i] = strings.ToUpper(strings.Join(line, " "))
	}
	version, isVTK := strings.CutPrefix(lines[0], strings.ToUpper(Magic))
	switch {
	case !isVTK:
		return nil, fmt.Errorf("not a legacy VTK file: it does not start with %q", Magic)
	case !r.isBinary && lines[2] != "ASCII":
		return nil, fmt.Errorf("line 3 is %s, not ASCII or BINARY", input.Quote(lines[2]))
	}
	r.hasOffsets = strings.TrimSpace(version) >= "5"
	return r, nil
}

// keywords returns the words of the next line that has any, the first in upper case. It passes over the notes that
// may follow an array, which end in a blank line.
func (r *reader) keywords() ([]string, error) {
	inNotes := false
	for {
		line, err := r.source.line()
		switch {
		case err != nil:
			return nil, err
		case len(line) == 0:
			inNotes = false
		case strings.EqualFold(line[0], "METADATA"):
			inNotes = true
		case !inNotes && line[0][0] != '#':
			return line, nil
		}
	}
}

// arguments are the words of a line of keywords. Asking for one that is absent or wrong keeps the first error.
type arguments struct {
	line []string
	err  error
}

func (a *arguments) word(i int) string {
	if i < len(a.line) {
		return a.line[i]
	}
	a.fail("is too short")
	return ""
}

func (a *arguments) count(i int) int {
	// No count of a sound file is past this, and the product of two such cannot overflow.
	const most = 1<<31 - 1
	n, ok := delimited.ParseCount(a.word(i))
	if !ok || n > most {
		a.fail(fmt.Sprintf("lacks a count from 0 to the limit of %d", most))
		return 0
	}
	return n
}

func (a *arguments) kind(i int) record.Type {
	kind, ok := numberTypes[strings.ToLower(a.word(i))]
	if !ok {
		a.fail("has an unknown type of number")
	}
	return kind
}

func (a *arguments) fail(problem string) {
	if a.err == nil {
		a.err = fmt.Errorf("%s %s", input.Quote(strings.Join(a.line, " ")), problem)
	}
}

// section reads what a line of keywords announces.
func (r *reader) section(line []string) error {
	a := &arguments{line: line}
	switch keyword := strings.ToUpper(line[0]); keyword {
	case "DATASET":
		dataset := strings.ToUpper(a.word(1))
		if !slices.Contains([]string{"POLYDATA", "UNSTRUCTURED_GRID", "STRUCTURED_GRID"}, dataset) {
			a.fail("lists no points: POLYDATA, UNSTRUCTURED_GRID and STRUCTURED_GRID do")
		}
	case "DIMENSIONS":
	case "POINTS":
		return r.readPoints(a)
	case "VERTICES", "LINES", "POLYGONS", "TRIANGLE_STRIPS", "CELLS":
		return r.readCells(keyword, a)
	case "CELL_TYPES":
		return r.readCellTypes(a)
	case "POINT_DATA", "CELL_DATA":
		r.tuples, r.ofPoints = a.count(1), keyword == "POINT_DATA"
		if r.ofPoints && (r.tuples != r.count || r.position.width == 0) {
			a.fail(fmt.Sprintf("does not agree with the %d points before it", r.count))
		}
	case "FIELD":
		return r.readField(a)
	default:
		return r.readAttribute(keyword, a)
	}
	return a.err
}

func (r *reader) readPoints(a *arguments) (err error) {
	count, kind := a.count(1), a.kind(2)
	switch {
	case a.err != nil:
		return a.err
	case r.position.width > 0:
		return errors.New("there is a second list of POINTS")
	case count > scan.MaxPoints:
		return fmt.Errorf("the header claims %d points; the limit is %d", count, scan.MaxPoints)
	}
	r.count, r.position.width = count, 3
	r.position.values, err = array(r.source, kind, 3*count)
	return err
}

func (r *reader) scan() (*scan.Scan, error) {
	if len(r.cells.starts) > 0 {
		return nil, fmt.Errorf("%w: its CELLS have no CELL_TYPES", input.ErrTruncated)
	}
	three := []int{0, 1, 2}
	layout := points.Layout{Position: three, IntegerColor: r.color.isInteger}
	attributes := []attribute{r.position}
	if r.normal.width > 0 {
		layout.Normal, attributes = three, append(attributes, r.normal)
	}
	if r.color.width > 0 {
		layout.Color, attributes = three, append(attributes, r.color)
	}
	if r.intensity.width > 0 {
		layout.Intensity, attributes = three[:1], append(attributes, r.intensity)
	}
	builder := points.NewBuilder(layout, r.count)
	builder.Mesh = &r.faces
	var row []float64
	for i := range r.count {
		row = row[:0]
		for _, a := range attributes {
			row = append(row, a.values[i*a.width:][:min(a.width, 3)]...) // without a colour's opacity
		}
		if err := builder.Add(row); err != nil {
			return nil, err
		}
	}
	format := "VTK, ASCII"
	if r.isBinary {
		format = "VTK, binary"
	}
	result, err := builder.Scan(format, append([]string{"x", "y", "z"}, r.names...))
	if err == nil {
		result.Skipped = r.skipped
	}
	return result, err
}
