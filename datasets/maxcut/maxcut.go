// Package maxcut reads and writes weighted graphs in the format of the Biq Mac and Gset collections:
// a line "vertices edges", then a line "i j weight" for each edge, with vertices numbered from 1.
package maxcut

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/certipose/certipose/datasets/internal/delimited"
	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/internal/input"
	"github.com/certipose/certipose/internal/memory"
	"github.com/certipose/certipose/pop/bqp"
	"github.com/certipose/certipose/pop/polynomial"
)

// MaxEdges is the most edges in a file. The most vertices are polynomial.MaxVariables.
const MaxEdges = 10_000_000

// Read reads a graph. Errors start with name.
func Read(r io.Reader, name string) (bqp.Graph, error) {
	graph, err := read(r)
	if err != nil {
		return bqp.Graph{}, input.Named(name, err)
	}
	return graph, nil
}

// Detect reports whether a file that starts with head is a graph: two counts, then rows of three.
func Detect(head []byte) bool {
	stream, err := input.Open(bytes.NewReader(head))
	if err != nil {
		return false
	}
	lines := input.NewLines(stream)
	h, err := readHeader(lines)
	if err != nil {
		return false
	}
	line, err := delimited.NextRow(lines)
	_, filled := h.dialect.Split(nil, line)
	return err == nil && filled == 3
}

type header struct {
	vertices, edges int
	dialect         delimited.Dialect
}

func readHeader(lines *input.Lines) (header, error) {
	line, err := delimited.NextRow(lines)
	if errors.Is(err, io.EOF) {
		return header{}, errors.New("the file is empty")
	}
	if err != nil {
		return header{}, err
	}
	for _, delimiter := range []byte(",; ") {
		dialect := delimited.Dialect{Delimiter: delimiter, Decimal: '.'}
		if cells, filled := dialect.Split(make([][]byte, 2), line); filled == 2 {
			vertices, okVertices := delimited.ParseCount(cells[0])
			if edges, okEdges := delimited.ParseCount(cells[1]); okVertices && okEdges {
				return header{vertices, edges, dialect}, nil
			}
		}
	}
	return header{}, fmt.Errorf("line %d: expected the numbers of vertices and edges, and found %s", lines.Number, input.Quote(line))
}

func read(r io.Reader) (bqp.Graph, error) {
	stream, err := input.Open(r)
	if err != nil {
		return bqp.Graph{}, err
	}
	lines := input.NewLines(stream)
	h, err := readHeader(lines)
	if err != nil {
		return bqp.Graph{}, err
	}
	if h.vertices < 1 || h.vertices > polynomial.MaxVariables || h.edges > MaxEdges {
		return bqp.Graph{}, fmt.Errorf("line %d: the graph has %d vertices and %d edges; the limits are 1 to %d and %d",
			lines.Number, h.vertices, h.edges, polynomial.MaxVariables, MaxEdges)
	}
	const bytesPerItem = 350 // for an edge or a vertex: the graph, its polynomial and the solver's form of that
	if err := memory.Check(fmt.Sprintf("a graph of %d edges", h.edges), bytesPerItem*float64(h.edges+h.vertices)); err != nil {
		return bqp.Graph{}, fmt.Errorf("line %d: %w", lines.Number, err)
	}
	graph := bqp.Graph{Vertices: h.vertices}
	parser := delimited.Parser{Dialect: h.dialect, Width: 3, Columns: []int{0, 1, 2}}
	_, err = parser.Read(lines, math.MaxInt, func(row []float64, line int) error {
		if err := h.checkEdge(row, len(graph.Edges)); err != nil {
			return fmt.Errorf("line %d: %w", line, err)
		}
		graph.Edges = append(graph.Edges, bqp.Edge{From: int(row[0]) - 1, To: int(row[1]) - 1, Weight: row[2]})
		return nil
	})
	if err == nil && len(graph.Edges) < h.edges {
		err = fmt.Errorf("%w: it has %d edges, and its first line claims %d", input.ErrTruncated, len(graph.Edges), h.edges)
	}
	return graph, err
}

func (h header) checkEdge(row []float64, before int) error {
	if before == h.edges {
		return fmt.Errorf("there are more edges than the %d that the first line claims", h.edges)
	}
	for _, vertex := range row[:2] {
		if vertex != math.Trunc(vertex) || vertex < 1 || vertex > float64(h.vertices) {
			return fmt.Errorf("there is no vertex %g: they are numbered from 1 to %d", vertex, h.vertices)
		}
	}
	if !(math.Abs(row[2]) <= polynomial.MaxCoefficient) {
		return fmt.Errorf("the weight is %g; it must be a number of magnitude at most %g", row[2], polynomial.MaxCoefficient)
	}
	return nil
}

// Write writes a graph.
func Write(w io.Writer, graph bqp.Graph) error {
	if w == nil {
		return points.ErrNoWriter
	}
	for i, e := range graph.Edges {
		if min(e.From, e.To) < 0 || max(e.From, e.To) >= graph.Vertices {
			return fmt.Errorf("edge %d joins %d and %d, and the graph has %d vertices", i, e.From, e.To, graph.Vertices)
		}
	}
	out := bufio.NewWriter(w)
	_, _ = fmt.Fprintln(out, graph.Vertices, len(graph.Edges)) // Flush returns the first error
	for _, e := range graph.Edges {
		_, _ = fmt.Fprintln(out, e.From+1, e.To+1, e.Weight)
	}
	return out.Flush()
}
