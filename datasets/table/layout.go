package table

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"unicode"

	"github.com/certipose/certipose/datasets/internal/delimited"
	"github.com/certipose/certipose/internal/input"
)

// detectionBytes of each line are enough to tell its dialect and whether it is data.
const detectionBytes = 4 << 10

// delimiters are in order of preference.
const delimiters = ";\t|, "

// layout is what the first lines tell of a table.
type layout struct {
	dialect delimited.Dialect
	header  []string
	width   int
	count   int    // the rows that a line above them claims, or -1
	rows    []line // the sample from its first row of data on
}

func detectLayout(sample []line, options Options) (layout, error) {
	content := slices.DeleteFunc(slices.Clone(sample), func(l line) bool { return l.comment })
	if len(content) == 0 {
		return layout{}, errors.New("the file is empty")
	}
	l := layout{dialect: detectDelimiter(content, options.Decimal), count: -1}
	first := firstRow(content, l.dialect)
	if first < 0 {
		return layout{}, fmt.Errorf("no rows of numbers were found (line %d is %s)", content[0].number, input.Quote(content[0].text))
	}
	l.rows = content[first:]
	if err := l.takeNumericHeading(options); err != nil {
		return layout{}, err
	}
	above := sample[:slices.IndexFunc(sample, func(s line) bool { return s.number == l.rows[0].number })]
	if err := l.findHeader(above); err != nil {
		return layout{}, err
	}
	if l.header == nil && options.Columns == nil {
		l.warnOfTitles(above, options)
	}
	l.dialect.Decimal = options.Decimal
	if options.Decimal == 0 {
		return l, l.detectDecimal()
	}
	return l, nil
}

func (l line) firstCells(d delimited.Dialect) [][]byte {
	cells := slices.Collect(d.Cells(l.text[:min(len(l.text), detectionBytes)]))
	for len(cells) > 0 && isEmpty(cells[len(cells)-1]) {
		cells = cells[:len(cells)-1]
	}
	return cells
}

// countCells returns the number of cells in text, and the number up to the last that is not empty.
func countCells(d delimited.Dialect, text []byte) (all, filled int) {
	for cell := range d.Cells(text) {
		all++
		if !isEmpty(cell) {
			filled = all
		}
		if all > MaxColumns {
			return all, all
		}
	}
	return all, filled
}

func countIf(cells [][]byte, test func(cell []byte) bool) (n int) {
	for _, cell := range cells {
		if test(cell) {
			n++
		}
	}
	return n
}

func isEmpty(cell []byte) bool { return len(cell) == 0 }

func isNumber(cell []byte) bool {
	_, ok := delimited.AnyNumber(cell)
	return ok
}

var (
	missingValue = input.NewPattern(`^(?i:n/?a|null|none|#[a-z/0]+[!?]|#n/a)$`)
	withFraction = input.NewPattern(`^(\pL+\.? )?[-+~<>]?\d+[.,]\d+ ?\S{0,3}$`) // "about 0.5", "0.5 mV"
)

// isValue also counts damaged and missing numbers, so that a bad first row is an error and not a title.
func isValue(cell []byte) bool {
	return isNumber(cell) || missingValue().Match(cell) || withFraction().Match(cell) || grouped().Match(cell) ||
		bytes.ContainsFunc(cell, unicode.IsDigit) && !bytes.ContainsFunc(cell, unicode.IsLetter)
}

// isData tells whether a line is, with some delimiter, mostly numbers and at least the given count.
func (l line) isData(numbers int) bool {
	return slices.ContainsFunc([]byte(delimiters), func(delimiter byte) bool {
		cells := l.firstCells(delimited.Dialect{Delimiter: delimiter})
		n := countIf(cells, isNumber)
		return n >= numbers && 2*n > len(cells)
	})
}

// label is a name or a code, such as "GCP 7". Nothing in it can be the remains of a number, as in "[1.5" or "x=2".
var label = input.NewPattern(`^([\pL\x{FFFD}][\pL\d_ [:^ascii:]-]*)?$`)

// textColumns marks the columns that have words, and never a number, in the sample. With no header to say that
// they are something else, the words must be labels.
func (l *layout) textColumns() []bool {
	words, numbers := make([]bool, l.width), make([]bool, l.width)
	space := make([][]byte, l.width)
	for _, row := range l.rows {
		cells, _ := l.dialect.Split(space, row.text)
		for i, cell := range cells {
			numbers[i] = numbers[i] || isNumber(cell) || missingValue().Match(cell) || withFraction().Match(cell) ||
				l.header == nil && !label().Match(cell)
			words[i] = !numbers[i] && (words[i] || !isEmpty(cell))
		}
	}
	return words
}

// detectDelimiter returns the delimiter that yields the most numbers in the later lines, where no title is.
func detectDelimiter(content []line, decimal byte) delimited.Dialect {
	best, most := delimited.Spaces, 0
	content = withoutFooter(content)
	for _, delimiter := range []byte(delimiters) {
		if delimiter == decimal && !bytes.Contains(content[len(content)-1].text, []byte{'"'}) {
			continue
		}
		d := delimited.Dialect{Delimiter: delimiter}
		numbers, padded := 0, 0
		for i, l := range content {
			cells := l.firstCells(d)
			if i >= len(content)/2 {
				numbers += countIf(cells, isNumber)
			}
			padded += min(1, countIf(cells, isEmpty))
		}
		if delimiter == '\t' && padded == len(content) {
			continue // these tabs align the columns; they do not mark empty cells
		}
		if numbers > most {
			best, most = d, numbers
		}
	}
	return best
}

// withoutFooter drops the lines after the last that has a digit.
func withoutFooter(content []line) []line {
	for len(content) > 1 && !bytes.ContainsAny(content[len(content)-1].text, "0123456789") {
		content = content[:len(content)-1]
	}
	return content
}

// firstRow returns the first line that is mostly values, or that is shaped like the last line with numbers.
func firstRow(content []line, d delimited.Dialect) int {
	var typical [][]byte
	for i := len(content) - 1; i >= 0 && countIf(typical, isNumber) == 0; i-- {
		typical = content[i].firstCells(d)
	}
	numbers := countIf(typical, isNumber)
	if numbers == 0 {
		return -1
	}
	return slices.IndexFunc(content, func(l line) bool {
		if l.isData(max(2, numbers)) {
			return true
		}
		cells := l.firstCells(d)
		values := countIf(cells, isValue)
		if 2*len(cells) <= len(typical) && countIf(cells, isNumber) == 0 {
			return false // a date, say
		}
		return 2*values > len(cells) || 2*values >= numbers && len(cells) >= len(typical) ||
			countIf(cells, isNumber) >= numbers
	})
}

// takeNumericHeading deals with first lines that are numbers but not data: a count of the rows, as in
// PTS files, and the column numbers that pandas writes as a header.
func (l *layout) takeNumericHeading(options Options) error {
	if len(l.rows) < 2 {
		return nil
	}
	first, second := l.rows[0].firstCells(l.dialect), l.rows[1].firstCells(l.dialect)
	if len(first) == 1 && len(second) >= 3 {
		if count, ok := delimited.ParseCount(first[0]); ok {
			l.count, l.rows = count, l.rows[1:]
		}
		return nil
	}
	if len(first) > 1 && (isEmpty(first[0]) || string(first[0]) == unnamedIndex) && countsFromZero(first[1:]) {
		l.rows = l.rows[1:] // findHeader takes it up
		return nil
	}
	if options.SkipLines > 0 || len(first) == 0 || !countsFromZero(first) || len(first) != len(second) {
		return nil
	}
	top := l.rows[0]
	switch floats, wholes := l.inspectFloats(); {
	case floats && (wholes || len(first) >= 3):
		options.warnf("line %d (%s) was taken for the header that pandas writes; if it is data, write its first value as 0.0", top.number, input.Quote(top.text))
		l.rows = l.rows[1:]
	case floats:
		options.warnf("line %d (%s) was read as data; if it is the header that pandas writes, use Options.SkipLines %[1]d", top.number, input.Quote(top.text))
	case len(first) >= 3 && bytes.ContainsRune(l.rows[1].text, '.') && l.dialect.Delimiter == ',':
		return fmt.Errorf("line %d (%s) may be data or the header that pandas writes: pass over it with Options.SkipLines %[1]d, or write its first value as 0.0",
			top.number, input.Quote(top.text))
	}
	return nil
}

// inspectFloats tells whether all values below the first row are written as pandas writes floats, and whether one of
// them is a whole number with ".0". Its writer would not have written a value as a bare 0.
func (l *layout) inspectFloats() (floats, wholes bool) {
	for _, row := range l.rows[1:] {
		for _, cell := range row.firstCells(l.dialect) {
			if !bytes.ContainsAny(cell, ".e") {
				return false, false
			}
			wholes = wholes || bytes.HasSuffix(cell, []byte(".0"))
		}
	}
	return true, wholes
}

func countsFromZero(cells [][]byte) bool {
	for i, cell := range cells {
		if string(cell) != strconv.Itoa(i) {
			return false
		}
	}
	return true
}

var thousands = input.NewPattern(`^[-+]?[1-9]\d{0,2},\d{3}$`)

// detectDecimal takes the mark that most numbers have. With no evidence, semicolons imply commas.
func (l *layout) detectDecimal() error {
	var points, commas, groups int
	var example []byte
	for _, row := range l.rows {
		for _, cell := range row.firstCells(l.dialect) {
			switch mark, ok := delimited.AnyNumber(cell); {
			case ok && mark == '.':
				points++
			case ok && mark == ',' && thousands().Match(cell):
				groups, example = groups+1, cell
			case ok && mark == ',':
				commas++
			}
		}
	}
	semicolons := l.dialect.Delimiter == ';' && l.width > 1
	l.dialect.Decimal = '.'
	switch {
	case points > 0 && points >= commas:
	case commas > 0 || semicolons:
		l.dialect.Decimal = ','
	case groups > 0:
		return fmt.Errorf("the comma in %s may be a decimal mark or separate thousands: use Options.Decimal comma, or save the file without separators", input.Quote(example))
	}
	return nil
}
