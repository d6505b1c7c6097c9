// Package delimited parses lines of numbers in a known dialect, on all cores.
// It serves tables and the text bodies of cloud files.
package delimited

import (
	"bytes"
	"iter"

	"github.com/certipose/certipose/internal/input"
)

// Dialect says how a line is written.
type Dialect struct {
	// Delimiter separates cells. A space stands for any run of spaces and tabs.
	Delimiter byte
	// Decimal is the decimal mark.
	Decimal byte
}

// Spaces is the dialect of PLY, PCD and OBJ files.
var Spaces = Dialect{Delimiter: ' ', Decimal: '.'}

// Cells yields the cells of line, without their quotes, surrounding space or a trailing comment.
func (d Dialect) Cells(line []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for rest := line; ; {
			rest = rest[d.skipSpace(rest, 0):]
			if d.Delimiter == ' ' && (len(rest) == 0 || IsComment(rest)) {
				return
			}
			cell, end := d.cell(rest)
			if before, found := cutComment(cell); found && rest[0] != '"' {
				cell, end = before, len(rest)
			}
			if !yield(cell) || end == len(rest) {
				return
			}
			rest = rest[end+1:]
		}
	}
}

// Split fills cells with the first cells of line, as many as its capacity allows. It also returns the
// number of all cells up to the last that is not empty.
func (d Dialect) Split(cells [][]byte, line []byte) (first [][]byte, filled int) {
	first, count := cells[:0], 0
	for cell := range d.Cells(line) {
		count++
		if len(cell) > 0 {
			filled = count
		}
		if count <= cap(first) {
			first = append(first, cell)
		}
	}
	return first, filled
}

// cell returns the first cell of line, and the position of the delimiter after it.
func (d Dialect) cell(line []byte) (cell []byte, end int) {
	if len(line) > 0 && line[0] == '"' {
		end = closingQuote(line)
	}
	for end < len(line) && !d.separates(line[end]) {
		end++
	}
	cell = bytes.TrimSpace(line[:end])
	if n := len(cell); n >= 2 && cell[0] == cell[n-1] && (cell[0] == '"' || cell[0] == '\'') {
		cell = bytes.TrimSpace(cell[1 : n-1])
	}
	return cell, end
}

// closingQuote returns the position of the quote that closes line[0], or 0. Two in a row are one quote of text.
func closingQuote(line []byte) int {
	for i := 1; i < len(line); i++ {
		if line[i] != '"' {
			continue
		}
		if i+1 == len(line) || line[i+1] != '"' {
			return i
		}
		i++
	}
	return 0
}

// cutComment splits "1.5 # remark". Only a number can come before a comment, so "part #3" stays whole.
func cutComment(cell []byte) (before []byte, found bool) {
	i := bytes.IndexAny(cell, " \t")
	if i < 0 || !IsComment(bytes.TrimSpace(cell[i:])) {
		return nil, false
	}
	_, found = AnyNumber(cell[:i])
	return cell[:i], found
}

// AnyNumber tells whether cell is a number, and with which decimal mark: 0 for none.
func AnyNumber(cell []byte) (mark byte, ok bool) {
	if bytes.IndexByte(cell, ',') >= 0 {
		_, ok = input.ParseNumber(cell, ',')
		return ',', ok && cell[len(cell)-1] != ','
	}
	if bytes.IndexByte(cell, '.') >= 0 {
		mark = '.'
	}
	_, ok = input.ParseNumber(cell, '.')
	return mark, ok
}

func (d Dialect) separates(c byte) bool {
	return c == d.Delimiter || c == '\t' && d.Delimiter == ' '
}

func (d Dialect) skipSpace(line []byte, i int) int {
	for i < len(line) && (line[i] == ' ' || line[i] == '\t' && d.Delimiter != '\t') {
		i++
	}
	return i
}

// IsComment tells whether trimmed text starts a comment or a Markdown fence.
// A spreadsheet's error value starts with "#" too, but skipping it would lose a row.
func IsComment(text []byte) bool {
	if len(text) == 0 {
		return false
	}
	switch text[0] {
	case '#':
		for _, value := range [...]string{"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"} {
			if bytes.HasPrefix(text, []byte(value)) {
				return false
			}
		}
		return true
	case '/':
		return bytes.HasPrefix(text, []byte("//"))
	case '`':
		return bytes.HasPrefix(text, []byte("```"))
	}
	return text[0] == '%'
}

// IsBlank tells whether line has nothing but space, bare delimiters or the end-of-file mark of DOS.
func IsBlank(line []byte) bool {
	return len(bytes.TrimLeft(line, " \t,;|\"\x1a\u00a0")) == 0
}

// AppendWords appends the parts of line that spaces and tabs separate. It knows no quotes or comments.
func AppendWords(words [][]byte, line []byte) [][]byte {
	for i := 0; i < len(line); i++ {
		start := i
		for i < len(line) && line[i] != ' ' && line[i] != '\t' {
			i++
		}
		if i > start {
			words = append(words, line[start:i])
		}
	}
	return words
}

// SpacedDialect is Spaces, or that with decimal commas if the text at the start of s has those. Programs write
// them by mistake, when they print numbers in their user's language.
func SpacedDialect(s *input.Stream) Dialect {
	head, _ := s.Peek(4096)
	if decimalComma().Match(head) && bytes.IndexByte(head, '.') < 0 {
		return Dialect{Delimiter: ' ', Decimal: ','}
	}
	return Spaces
}

var decimalComma = input.NewPattern(`\d,\d`)

// ParseEither reads a number with a decimal point or a decimal comma.
func ParseEither(cell []byte) (value float64, ok bool) {
	if value, ok := input.ParseNumber(cell, '.'); ok {
		return value, true
	}
	return input.ParseNumber(cell, ',')
}
