// Package sdpa reads and writes semidefinite programs in the SDPA sparse format (.dat-s).
//
// A file states the pair
//
//	(P) minimise c'x      subject to sum x[i] F_i - F_0 positive semidefinite,
//	(D) maximise <F_0, Y> subject to <F_i, Y> = c[i] and Y positive semidefinite.
//
// A [stride.Problem] is (D) with C = -F_0, so its optimum is minus the file's, its Y is -x, and its primal
// is the file's dual.
package sdpa

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/certipose/certipose/internal/input"
	"github.com/certipose/certipose/internal/memory"
	"github.com/certipose/certipose/stride"
)

// Limits on what a header may claim. Memory is the tighter limit for most files.
const (
	maxConstraints = 30_000_000
	maxBlocks      = 1_000_000
	maxBlockSize   = 100_000_000
)

// maxMagnitude keeps squared norms of products finite.
const maxMagnitude = 1e60

// Read reads a file, which may be gzipped; name is for messages.
func Read(r io.Reader, name string) (stride.Problem, error) {
	stream, err := input.Open(r)
	if err != nil {
		return stride.Problem{}, input.Named(name, err)
	}
	p := parser{lines: input.NewLines(stream)}
	for _, step := range []func() error{p.readHeader, p.readEntries, p.checkEntries} {
		if err := step(); err != nil {
			return stride.Problem{}, input.Named(name, err)
		}
	}
	problem, err := p.problem()
	return problem, input.Named(name, err)
}

// entry is a line of the file's body, with its position in the lower triangle.
type entry struct {
	stride.Entry
	matrix, line int
}

type parser struct {
	lines   *input.Lines
	fields  [][]byte
	blocks  []stride.Block
	b       []float64
	entries []entry
}

func (p *parser) errorf(format string, args ...any) error {
	return fmt.Errorf("line %d: %w", p.lines.Number, fmt.Errorf(format, args...))
}

// next splits the next line that is neither blank nor a comment.
func (p *parser) next() error {
	for p.fields = p.fields[:0]; len(p.fields) == 0; {
		line, err := p.lines.Next()
		if err != nil {
			return err
		}
		if comment := bytes.IndexAny(line, `"*=#`); comment >= 0 {
			line = line[:comment]
		}
		p.fields = slices.AppendSeq(p.fields, bytes.FieldsFuncSeq(line, isSeparator))
	}
	return nil
}

func isSeparator(c rune) bool {
	return c <= ' ' || c == ',' || c == '(' || c == ')' || c == '{' || c == '}'
}

// readList reads count numbers, which start on a new line and may go on over several. Words may follow the last.
func (p *parser) readList(count int, what string, take func(field []byte) error) error {
	for taken := 0; taken < count; {
		if err := p.next(); errors.Is(err, io.EOF) && p.lines.Number == 0 {
			return errors.New("the file is empty")
		} else if err != nil {
			return p.errorf("%s has %d of %d entries: %w", what, taken, count, input.Truncated(err))
		}
		for _, field := range p.fields {
			if taken == count {
				if _, isNumber := input.ParseNumber(field, '.'); isNumber {
					return p.errorf("%s should end after %d numbers, but %s follows", what, count, input.Quote(field))
				}
				break
			}
			if err := take(field); err != nil {
				return err
			}
			taken++
		}
	}
	return nil
}

func (p *parser) readCount(what string, limit int) (count int, err error) {
	err = p.readList(1, what, func(field []byte) (err error) {
		count, err = p.integer(field, what, 1, limit)
		return err
	})
	return count, err
}

func (p *parser) readHeader() error {
	constraints, err := p.readCount("the number of constraints", maxConstraints)
	if err != nil {
		return err
	}
	blocks, err := p.readCount("the number of blocks", maxBlocks)
	if err != nil {
		return err
	}
	if err := p.readList(blocks, "the list of block sizes", p.addBlock); err != nil {
		return err
	}
	if err := cmp.Or(stride.CheckSize(p.blocks, constraints), checkLists(constraints, constraints)); err != nil {
		return p.errorf("%w", err)
	}
	return p.readList(constraints, "the vector c", func(field []byte) error {
		value, err := p.number(field)
		p.b = append(p.b, value)
		return err
	})
}

func (p *parser) addBlock(field []byte) error {
	size, err := p.integer(field, "a block size", -maxBlockSize, maxBlockSize)
	if err == nil && size == 0 {
		return p.errorf("a block size is 0")
	}
	p.blocks = append(p.blocks, stride.Block{Size: max(size, -size), Diagonal: size < 0})
	return err
}

func (p *parser) readEntries() error {
	for {
		if err := p.next(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return p.errorf("%w", err)
		}
		e, err := p.parseEntry()
		if err != nil {
			return err
		}
		if len(p.entries) == cap(p.entries) {
			if err := checkLists(len(p.b), len(p.entries)); err != nil {
				return p.errorf("%w", err)
			}
		}
		p.entries = append(p.entries, e)
	}
}

// checkLists refuses constraints whose lists, the operator's copies of them and their factor would not fit.
func checkLists(constraints, entries int) error {
	const bytesPerConstraint, bytesPerEntry = 200, 300
	return memory.Check(fmt.Sprintf("an SDP with %d entries or more", entries), bytesPerConstraint*float64(constraints)+bytesPerEntry*float64(entries))
}

func (p *parser) parseEntry() (e entry, err error) {
	if len(p.fields) != 5 {
		return e, p.errorf("an entry has 5 numbers (matrix, block, row, column, value), and this line has %d", len(p.fields))
	}
	if e.matrix, err = p.integer(p.fields[0], "the matrix number", 0, len(p.b)); err != nil {
		return e, err
	}
	block, err := p.integer(p.fields[1], "the block number", 1, len(p.blocks))
	if err != nil {
		return e, err
	}
	shape := p.blocks[block-1]
	row, err := p.integer(p.fields[2], "the row", 1, shape.Size)
	if err != nil {
		return e, err
	}
	column, err := p.integer(p.fields[3], "the column", 1, shape.Size)
	if err != nil {
		return e, err
	}
	if shape.Diagonal && row != column {
		return e, p.errorf("block %d is diagonal, and the entry is at (%d, %d)", block, row, column)
	}
	e.line, e.Block, e.Row, e.Col = p.lines.Number, block-1, max(row, column)-1, min(row, column)-1
	e.Value, err = p.number(p.fields[4])
	return e, err
}

func (p *parser) integer(field []byte, what string, low, high int) (int, error) {
	value, err := strconv.Atoi(string(field))
	if err != nil || value < low || value > high {
		return 0, p.errorf("%s is %s; it must be a whole number from %d to %d", what, input.Quote(field), low, high)
	}
	return value, nil
}

func (p *parser) number(field []byte) (float64, error) {
	value, ok := input.ParseNumber(field, '.')
	if !ok || math.IsNaN(value) || math.Abs(value) > maxMagnitude {
		return 0, p.errorf("%s is not a number of size %g or less", input.Quote(field), maxMagnitude)
	}
	return value, nil
}

func compareEntries(a, b entry) int {
	return cmp.Or(a.matrix-b.matrix, a.Block-b.Block, a.Row-b.Row, a.Col-b.Col)
}

// checkEntries sorts the entries. It refuses repeats, which some solvers add up and others overwrite, and
// matrices with no entry, which are the only sign of a file that was cut at the end of a line.
func (p *parser) checkEntries() error {
	slices.SortStableFunc(p.entries, compareEntries)
	missing := 1
	for i, e := range p.entries {
		if i > 0 && compareEntries(p.entries[i-1], e) == 0 {
			return fmt.Errorf("line %d: the entry repeats that of line %d; give each entry once, from one triangle",
				e.line, p.entries[i-1].line)
		}
		if e.matrix == missing {
			missing++
		}
	}
	if missing <= len(p.b) {
		return p.errorf("matrix %d of %d has no entry; is the file truncated?", missing, len(p.b))
	}
	return nil
}

func (p *parser) problem() (stride.Problem, error) {
	cost, constraints := stride.NewMatrix(p.blocks), make([][]stride.Entry, len(p.b))
	for _, e := range p.entries {
		if e.matrix > 0 {
			constraints[e.matrix-1] = append(constraints[e.matrix-1], e.Entry)
			continue
		}
		e.Value = -e.Value
		cost.Add(e.Entry)
	}
	operator, err := stride.NewSparseOperator(p.blocks, constraints)
	if err != nil {
		return stride.Problem{}, err
	}
	return stride.Problem{A: operator, B: p.b, C: cost}, nil
}
