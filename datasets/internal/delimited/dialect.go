// Package delimited parses lines of numbers in a known dialect, on all cores.
// It serves tables and the text bodies of cloud files.
package delimited

import (
	"bytes"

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

// Split appends the cells of line to cells, without their quotes, surrounding space or a trailing comment.
func (d Dialect) Split(cells [][]byte, line []byte) [][]byte {
	for {
		line = line[d.skipSpace(line, 0):]
		if d.Delimiter == ' ' && (len(line) == 0 || IsComment(line)) {
			return cells
		}
		cell, end := d.cell(line)
		if before, found := cutComment(cell); found && line[0] != '"' {
			return append(cells, before)
		}
		cells = append(cells, cell)
		if end == len(line) {
			return cells
		}
		line = line[end+1:]
	}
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

// Filled returns cells without the empty ones at its end.
func Filled(cells [][]byte) [][]byte {
	for len(cells) > 0 && len(cells[len(cells)-1]) == 0 {
		cells = cells[:len(cells)-1]
	}
	return cells
}
