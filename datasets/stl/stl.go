// Package stl reads STL meshes, binary or text.
package stl

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/certipose/certipose/datasets/internal/mesh"
	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/datasets/internal/words"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/internal/input"
	"github.com/certipose/certipose/internal/memory"
)

// A binary file is 80 bytes of any text and a count, and for each triangle a normal, three corners and two spare bytes.
const (
	countAt       = 80
	headerBytes   = 84
	normalBytes   = 12
	triangleBytes = 50
)

// indexBytes is about what a vertex takes in the table that finds it again, while that table grows.
const indexBytes = 120

var (
	names     = []string{"x", "y", "z"}
	textStart = input.NewPattern(`^(?i)(\x{feff}|\s)*solid`)
	// wideStart is textStart in UTF-16 or UTF-32.
	wideStart = input.NewPattern(`^(?i)[\s\x00]*s\x00+o\x00+l\x00+i\x00+d`)
)

// Read reads an STL file, which may be gzipped. The cloud is the distinct corners of its triangles, in the order in which
// they first appear, and the triangles are its faces. Their normals are not read. Errors start with name.
func Read(r io.Reader, name string) (*scan.Scan, error) { return points.Read(r, name, read) }

// IsBinary tells whether a file of the given size, which starts with head, is exactly as long as a binary STL
// file would be. The format has no other mark.
func IsBinary(head []byte, size int64) bool {
	return len(head) > headerBytes && size == headerBytes+triangleBytes*int64(binary.LittleEndian.Uint32(head[countAt:]))
}

func read(s *input.Stream) (*scan.Scan, error) {
	w := welder{builder: points.NewBuilder(points.NamedLayout(names), 0), index: map[[3]uint64]int32{}}
	w.builder.Mesh = &mesh.Builder{}
	format, readTriangles := "STL, binary", w.readBinary
	if isText(s) {
		format, readTriangles = "STL, ASCII", w.readText
	}
	if err := readTriangles(s); err != nil {
		return nil, err
	}
	return w.builder.Scan(format, append([]string(nil), names...))
}

// isText cannot go by "solid" alone, as many binary files start with that too. Their count has a zero byte.
func isText(s *input.Stream) bool {
	head, _ := s.Peek(512)
	if size, known := s.Remaining(); known && IsBinary(head, size) {
		return false
	}
	return wideStart().Match(bytes.TrimLeft(head, "\xff\xfe")) || textStart().Match(head) && bytes.IndexByte(head, 0) < 0
}

// welder gives corners at the same place one vertex.
type welder struct {
	builder *points.Builder
	// index has each vertex's number, by the bits of its coordinates.
	index map[[3]uint64]int32
}

func (w *welder) vertex(p []float64) (int, error) {
	key := [3]uint64{math.Float64bits(p[0] + 0), math.Float64bits(p[1] + 0), math.Float64bits(p[2] + 0)} // adding 0 turns -0 into 0
	if known, ok := w.index[key]; ok {
		return int(known), nil
	}
	n := len(w.index)
	if n&(n-1) == 0 {
		if err := memory.Check(fmt.Sprintf("a mesh of %d vertices", 2*n), 2*float64(n)*indexBytes); err != nil {
			return 0, err
		}
	}
	w.index[key] = int32(n)
	return n, w.builder.Add(p)
}

func (w *welder) readBinary(s *input.Stream) error {
	head, err := s.Peek(headerBytes)
	if err != nil {
		return fmt.Errorf("%w: it ends within the header", input.Truncated(err))
	}
	count := int(binary.LittleEndian.Uint32(head[countAt:]))
	_, _ = s.Discard(headerBytes) // they are buffered
	if count > mesh.MaxTriangles {
		return fmt.Errorf("the header claims %d triangles; the limit is %d", count, mesh.MaxTriangles)
	}
	if err := s.Require(int64(count)*triangleBytes, fmt.Sprintf("%d triangles", count)); err != nil {
		return err
	}
	var decoder record.Decoder
	for i := range 9 {
		decoder.Columns = append(decoder.Columns, record.Column{Type: record.Type{Kind: record.Float, Size: 4}, Offset: normalBytes + 4*i, Stride: triangleBytes})
	}
	if err := decoder.Read(s, count, triangleBytes, w.addTriangles); err != nil {
		return err
	}
	// Some writers leave the count too low, or zero. Less than a triangle's bytes, or zeros, are only padding.
	left, err := points.ReadLeftover(s)
	if left.IsData && left.Bytes >= triangleBytes {
		return fmt.Errorf("there is more data than the %d triangles that the header claims", count)
	}
	return err
}

func (w *welder) addTriangles(values []float64) (err error) {
	var corners [3]int
	for ; len(values) > 0; values = values[9:] {
		for i := range corners {
			if corners[i], err = w.vertex(values[3*i : 3*i+3]); err != nil {
				return err
			}
		}
		if err := w.builder.Mesh.AddPolygon(corners[:]); err != nil {
			return err
		}
	}
	return nil
}

func (w *welder) readText(s *input.Stream) error {
	t := text{welder: w, words: words.Reader{Lines: input.NewLines(s)}}
	for {
		word, err := t.words.Next()
		switch {
		case errors.Is(err, io.EOF) && t.inSolid:
			return fmt.Errorf(`%w: it has no "endsolid"`, input.ErrTruncated)
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		}
		if err := t.take(word); err != nil {
			return fmt.Errorf("line %d: %w", t.words.Lines.Number, err)
		}
	}
}

// text is the state of a text file: solids of facets, each a loop of vertices.
type text struct {
	*welder
	words   words.Reader
	inSolid bool
	corners []int
}

func (t *text) take(word []byte) error {
	is := func(keyword string) bool { return len(word) == len(keyword) && bytes.EqualFold(word, []byte(keyword)) }
	switch {
	case is("vertex"):
		return t.addCorner()
	case is("endloop"):
		corners := t.corners
		t.corners = t.corners[:0]
		if len(corners) < 3 {
			return fmt.Errorf("a facet has %d of its 3 vertices", len(corners))
		}
		return t.builder.Mesh.AddPolygon(corners)
	case len(t.corners) > 0:
		return fmt.Errorf(`%s stands where "vertex" or "endloop" should`, input.Quote(word))
	case is("facet"):
		t.inSolid = true
	case is("normal"):
		for range 3 { // its numbers are not used, and may be any C library's NaN
			t.words.OnLine()
		}
	case is("outer"), is("loop"), is("endfacet"):
	case is("color"): // of the whole solid, as Materialise writes it
		t.words.SkipLine()
	case textStart().Match(word), is("endsolid"), is("end") && textStart().Match(t.words.OnLine()):
		t.inSolid = textStart().Match(word)
		t.words.SkipLine() // the solid's name
	default:
		return fmt.Errorf("%s is not a word of STL", input.Quote(word))
	}
	return nil
}

func (t *text) addCorner() error {
	const mostCorners = 1000 // the format has triangles, and a few programs write other polygons
	var p [3]float64
	if err := t.words.Numbers(p[:]); err != nil {
		return err
	}
	if len(t.corners) == mostCorners {
		return fmt.Errorf("a facet has more vertices than the limit of %d", mostCorners)
	}
	vertex, err := t.vertex(p[:])
	t.corners = append(t.corners, vertex)
	return err
}
