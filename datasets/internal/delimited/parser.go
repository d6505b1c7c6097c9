package delimited

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"runtime"
	"slices"
	"strconv"
	"sync"

	"github.com/certipose/certipose/internal/input"
)

// shareBytes is the text that one worker parses at a time; with its numbers it fits a core's cache.
const shareBytes = 256 << 10

// RowFunc receives the chosen values of one row, valid during the call, and its line.
type RowFunc func(values []float64, line int) error

// Parser turns lines into rows of numbers. It skips blank lines and comments.
type Parser struct {
	Dialect
	// Width is the number of cells in a row.
	Width int
	// Columns are the distinct cells to parse, in the order wanted. Others may hold any text.
	Columns []int
	// AllowWider lets a row have more cells than Width.
	AllowWider bool
	// Count, if not nil, receives lines that are one whole number, as they head the scans of a PTS file.
	Count func(n int)
	// Explain, if not nil, adds advice to an error.
	Explain func(err *RowError) error

	slots  []int // for each cell, its place in a row, or -1
	shares []share
}

// RowError reports a row with a wrong number of cells, or a cell that is not a number.
type RowError struct {
	Line int
	// Cells and Width are the cells found and expected.
	Cells, Width int
	// Column is the bad cell, from 0, or -1 for a ragged row.
	Column int
	Text   string
}

func (e *RowError) Error() string {
	switch {
	case e.Column < 0:
		return fmt.Sprintf("line %d has %d values where %d are expected", e.Line, e.Cells, e.Width)
	case e.Text == "":
		return fmt.Sprintf("line %d, column %d is empty", e.Line, e.Column+1)
	}
	return fmt.Sprintf("line %d, column %d: %s is not a number", e.Line, e.Column+1, input.Quote(e.Text))
}

// Read passes up to limit rows of lines to fn, in order, and returns how many there were.
func (p *Parser) Read(lines *input.Lines, limit int, fn RowFunc) (rows int, err error) {
	for rows < limit {
		first := lines.Number + 1
		block, err := lines.Block(shareBytes*runtime.GOMAXPROCS(0), limit-rows)
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return rows, err
		}
		n, err := p.Parse(block, first, fn)
		rows += n
		if err != nil {
			return rows, err
		}
	}
	return rows, nil
}

// Parse passes the rows of block to fn. Each line of block ends in "\n", and the first has the given number.
func (p *Parser) Parse(block []byte, firstLine int, fn RowFunc) (rows int, err error) {
	shares := p.divide(block, firstLine)
	var group sync.WaitGroup
	for i := 1; i < len(shares); i++ {
		group.Go(func() { p.parseShare(&shares[i]) })
	}
	if len(shares) > 0 {
		p.parseShare(&shares[0])
	}
	group.Wait()
	for i := range shares {
		if err := p.deliver(&shares[i], fn); err != nil {
			return rows, err
		}
		rows += len(shares[i].lines)
	}
	return rows, nil
}

// share is one worker's text and what it found there.
type share struct {
	text      []byte
	firstLine int

	values []float64
	lines  []int
	counts []int
	cells  [][]byte
	err    *RowError
}

func (p *Parser) divide(block []byte, line int) []share {
	if p.slots == nil {
		p.slots = slices.Repeat([]int{-1}, p.Width)
		for slot, column := range p.Columns {
			p.slots[column] = slot
		}
	}
	n := 0
	for ; len(block) > 0; n++ {
		end := min(shareBytes, len(block)) - 1
		end += bytes.IndexByte(block[end:], '\n') + 1
		if n == len(p.shares) {
			p.shares = append(p.shares, share{})
		}
		p.shares[n].text, p.shares[n].firstLine = block[:end], line
		line += bytes.Count(block[:end], []byte{'\n'})
		block = block[end:]
	}
	return p.shares[:n]
}

func (p *Parser) deliver(s *share, fn RowFunc) error {
	n := len(p.Columns)
	for i, line := range s.lines {
		if err := fn(s.values[i*n:(i+1)*n], line); err != nil {
			return err
		}
	}
	for _, count := range s.counts {
		p.Count(count)
	}
	switch {
	case s.err == nil:
		return nil
	case p.Explain != nil:
		return p.Explain(s.err)
	}
	return s.err
}

func (p *Parser) parseShare(s *share) {
	// Local copies keep workers from writing to neighbouring shares' cache lines.
	values, lines, n := s.values[:0], s.lines[:0], len(p.Columns)
	s.counts, s.err = s.counts[:0], nil
	for text, line := s.text, s.firstLine; len(text) > 0; line++ {
		values = slices.Grow(values, n)
		row := values[len(values) : len(values)+n]
		end := p.parsePlain(text, row)
		isRow := end >= 0
		if !isRow {
			end = bytes.IndexByte(text, '\n')
			if isRow, s.err = p.parseAny(s, text[:end], row); s.err != nil {
				s.err.Line = line
				break
			}
		}
		if isRow {
			values, lines = values[:len(values)+n], append(lines, line)
		}
		text = text[end+1:]
	}
	s.values, s.lines = values, lines
}

// parsePlain is the fast path, for a line of exactly Width bare numbers.
// It returns the position of the line's end, or -1 to leave the line to parseAny.
func (p *Parser) parsePlain(text []byte, row []float64) int {
	d := p.Dialect
	i := d.skipSpace(text, 0)
	for column, slot := range p.slots {
		value, n := input.ScanNumber(text[i:], d.Decimal)
		if n == 0 {
			return -1
		}
		if slot >= 0 {
			row[slot] = value
		}
		i += n
		if column == len(p.slots)-1 {
			break
		}
		if !d.separates(text[i]) {
			return -1
		}
		i = d.skipSpace(text, i+1)
	}
	i = d.skipSpace(text, i)
	if text[i] != '\n' {
		return -1
	}
	return i
}

func (p *Parser) parseAny(s *share, line []byte, row []float64) (isRow bool, err *RowError) {
	if isSkipped(line) {
		return false, nil
	}
	if s.cells == nil {
		s.cells = make([][]byte, p.Width)
	}
	var filled int
	s.cells, filled = p.Split(s.cells, line)
	if p.Count != nil && filled == 1 {
		if n, ok := ParseCount(s.cells[0]); ok {
			s.counts = append(s.counts, n)
			return false, nil
		}
	}
	if len(s.cells) < p.Width || filled > p.Width && !p.AllowWider {
		return false, &RowError{Cells: filled, Width: p.Width, Column: -1}
	}
	for slot, column := range p.Columns {
		var ok bool
		if row[slot], ok = input.ParseNumber(s.cells[column], p.Decimal); !ok {
			return false, &RowError{Column: column, Text: string(s.cells[column])}
		}
	}
	return true, nil
}

// ParseCount reads a count of things. Counts stop at 2^40, so that products with record sizes cannot overflow.
func ParseCount[Text string | []byte](text Text) (n int, ok bool) {
	value, err := strconv.ParseUint(string(text), 10, 40)
	return int(value), err == nil && value <= math.MaxInt
}

// NextRow returns the next line that is neither blank nor a comment, or io.EOF.
func NextRow(lines *input.Lines) ([]byte, error) {
	for {
		line, err := lines.Next()
		if err != nil || !isSkipped(line) {
			return line, err
		}
	}
}

// ExpectEnd fails if rows follow those that a header has counted, as they would be lost.
func ExpectEnd(lines *input.Lines) error {
	_, err := NextRow(lines)
	switch {
	case err == nil:
		return fmt.Errorf("line %d: there is more data than the header claims", lines.Number)
	case errors.Is(err, io.EOF):
		return nil
	}
	return err
}

func isSkipped(line []byte) bool { return IsBlank(line) || IsComment(bytes.TrimSpace(line)) }
