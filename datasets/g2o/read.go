package g2o

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"unicode"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/input"
	"github.com/certipose/certipose/internal/memory"
	"github.com/certipose/certipose/posegraph"
)

// Read reads a file, which may be gzipped. Errors start with name. Blank lines and comments from # on are skipped,
// and ids may be any whole numbers. A file of vertices alone is read too: File.Check says whether there is a graph to solve.
func Read(r io.Reader, name string) (*File, error) {
	if r == nil {
		return nil, input.Named(name, errors.New("there is nothing to read"))
	}
	stream, err := input.Open(r)
	if err != nil {
		return nil, input.Named(name, err)
	}
	p := parser{lines: input.NewLines(stream), file: File{Vertices: map[int64]geometry.Pose{}}}
	if err := p.readLines(); err != nil {
		return nil, input.Named(name, err)
	}
	if err := p.finish(); err != nil {
		return nil, input.Named(name, err)
	}
	return &p.file, nil
}

type parser struct {
	lines *input.Lines
	file  File
	space *space // of the first record
	// ends holds each edge's ids, fixLines the line of each fixed id, and indefinite the lines of doubtful matrices.
	ends                 [][2]int64
	fixLines, indefinite []int
}

const (
	// recordBytes is more than any record takes in memory, with the growth of the lists.
	recordBytes = 1000
	// linesPerCheck is how many lines pass between two looks at the memory.
	linesPerCheck = 1 << 16
)

func (p *parser) readLines() error {
	var fields [][]byte
	for {
		line, err := p.lines.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil && p.lines.Number%linesPerCheck == 0 {
			err = memory.Check("the graph", recordBytes*float64(len(p.ends)+len(p.file.Vertices)))
		}
		if err != nil {
			return err
		}
		line, _, _ = bytes.Cut(line, []byte("#"))
		fields = slices.AppendSeq(fields[:0], bytes.FieldsFuncSeq(line, isSeparator))
		if len(fields) == 0 {
			continue
		}
		if err := p.readRecord(fields[0], fields[1:]); err != nil {
			return fmt.Errorf("line %d: %w", p.lines.Number, err)
		}
	}
}

// isSeparator takes in the byte-order mark of a file that was appended, and the end-of-file mark of DOS.
func isSeparator(c rune) bool { return c == ' ' || unicode.IsSpace(c) || c == '\ufeff' || c == '\x1a' }

func (p *parser) readRecord(tag []byte, fields [][]byte) error {
	if string(tag) == "FIX" {
		return p.readFix(fields)
	}
	for _, s := range []*space{planar, spatial} {
		if string(tag) != s.vertex && string(tag) != s.edge {
			continue
		}
		if p.space != nil && p.space != s {
			return fmt.Errorf("%s follows records of another dimension; a graph is 2D or 3D throughout", tag)
		}
		p.space = s
		if string(tag) == s.vertex {
			return p.readVertex(fields)
		}
		return p.readEdge(fields)
	}
	return fmt.Errorf("the record %s is not known; a pose graph has %s and %s, or %s and %s, and FIX",
		input.Quote(tag), planar.vertex, planar.edge, spatial.vertex, spatial.edge)
}

func (p *parser) readFix(fields [][]byte) error {
	if len(fields) == 0 {
		return errors.New("FIX names no vertex")
	}
	for _, field := range fields {
		id, err := parseID(field)
		if err != nil {
			return err
		}
		p.file.Fixed, p.fixLines = append(p.file.Fixed, id), append(p.fixLines, p.lines.Number)
	}
	return nil
}

func (p *parser) readVertex(fields [][]byte) error {
	ids, numbers, err := parseFields(p.space.vertex, fields, 1, p.space.poseLength)
	if err != nil {
		return err
	}
	pose, err := p.space.pose(numbers)
	if err != nil {
		return err
	}
	if earlier, ok := p.file.Vertices[ids[0]]; ok && earlier != pose {
		return fmt.Errorf("vertex %d was given before, with another pose", ids[0])
	}
	p.file.Vertices[ids[0]] = pose
	return nil
}

func (p *parser) readEdge(fields [][]byte) error {
	ids, numbers, err := parseFields(p.space.edge, fields, 2, p.space.edgeLength())
	if err != nil {
		return err
	}
	if ids[0] == ids[1] {
		return fmt.Errorf("the edge joins vertex %d to itself", ids[0])
	}
	pose, err := p.space.pose(numbers)
	if err != nil {
		return err
	}
	kappa, tau, definite, err := p.space.weights(numbers[p.space.poseLength:])
	if err != nil {
		return err
	}
	if !definite {
		p.indefinite = append(p.indefinite, p.lines.Number)
	}
	e := posegraph.Edge{To: 1, Measurement: pose, RotationWeight: kappa, TranslationWeight: tau} // finish sets its ends
	if err := e.Check(p.space == planar); err != nil {
		return fmt.Errorf("the edge is out of range: %w", err)
	}
	p.ends, p.file.Graph.Edges = append(p.ends, ids), append(p.file.Graph.Edges, e)
	p.file.Records = append(p.file.Records, Record{p.lines.Number, numbers})
	return nil
}

func parseFields(tag string, fields [][]byte, idCount, numberCount int) (ids [2]int64, numbers []float64, err error) {
	if len(fields) != idCount+numberCount {
		return ids, nil, fmt.Errorf("%s has %d numbers, but needs %d", tag, len(fields), idCount+numberCount)
	}
	for k, field := range fields[:idCount] {
		ids[k], err = parseID(field)
		if err != nil {
			return ids, nil, err
		}
	}
	numbers = make([]float64, numberCount)
	for k, field := range fields[idCount:] {
		x, ok := input.ParseNumber(field, '.')
		if !ok && bytes.ContainsRune(field, ',') {
			return ids, nil, fmt.Errorf("%s is not a number; the decimal mark must be a point", input.Quote(field))
		}
		if !ok || math.IsNaN(x) || math.IsInf(x, 0) {
			return ids, nil, fmt.Errorf("%s is not a finite number", input.Quote(field))
		}
		numbers[k] = x
	}
	return ids, numbers, nil
}

func parseID(field []byte) (int64, error) {
	id, err := strconv.ParseInt(string(field), 10, 64)
	if err == nil {
		return id, nil
	}
	// A table of floats writes 12 as 12.0 or 1.2e+01. Above a million, its digits may have been cut.
	if x, ok := input.ParseNumber(field, '.'); ok && x == math.Floor(x) && math.Abs(x) < 1e6 {
		return int64(x), nil
	}
	return 0, fmt.Errorf("the id %s is not a whole number of at most 63 bits", input.Quote(field))
}

// finish numbers the poses, marks the odometry and words the warnings.
func (p *parser) finish() error {
	if p.space == nil {
		return errors.New("the file has no vertices and no edges")
	}
	f := &p.file
	f.IDs = slices.Collect(maps.Keys(f.Vertices))
	for _, ids := range p.ends {
		f.IDs = append(f.IDs, ids[:]...)
	}
	slices.Sort(f.IDs)
	f.IDs = slices.Clone(slices.Compact(f.IDs))
	f.Graph.Poses, f.Graph.Planar = len(f.IDs), p.space == planar
	for k, id := range f.Fixed {
		if _, known := slices.BinarySearch(f.IDs, id); !known {
			return fmt.Errorf("line %d: FIX names vertex %d, which the file does not have", p.fixLines[k], id)
		}
	}
	toNext := make([]int, len(f.IDs)) // how many edges join each pose to the next
	for k, ids := range p.ends {
		e := &f.Graph.Edges[k]
		e.From, _ = slices.BinarySearch(f.IDs, ids[0])
		e.To, _ = slices.BinarySearch(f.IDs, ids[1])
		e.Trusted = e.From == e.To+1 || e.To == e.From+1
		if e.Trusted {
			toNext[min(e.From, e.To)]++
		}
	}
	for k, e := range f.Graph.Edges {
		f.Graph.Edges[k].Trusted = e.Trusted && toNext[min(e.From, e.To)] == 1
	}
	if len(p.indefinite) > 0 {
		f.Warnings = append(f.Warnings, fmt.Sprintf("the information matrix of line %d, and of %d more, is not positive definite as a whole; "+
			"its blocks for the translation and the rotation are, and only those are used", p.indefinite[0], len(p.indefinite)-1))
	}
	if len(f.Fixed) > 0 && slices.Min(f.Fixed) != slices.Max(f.Fixed) {
		f.Warnings = append(f.Warnings, fmt.Sprintf("several vertices are fixed; only %d keeps its place, and the others are solved for", f.Fixed[0]))
	}
	return nil
}
