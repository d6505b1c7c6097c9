package keypoints

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/certipose/certipose/datasets/internal/delimited"
	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/internal/input"
)

// photoHeadings are the pairs of headings of the columns that name a row's photos.
var photoHeadings = func() (spellings []string) {
	for _, word := range []string{"image", "img", "im", "photo", "name", "file", "filename", "path", "frame", "view", "imagename", "imageid"} {
		for _, sides := range [][2]string{{"0", "1"}, {"1", "2"}, {"a", "b"}, {"i", "j"}, {"left", "right"}, {"src", "dst"}, {"source", "target"}} {
			spellings = append(spellings, word+sides[0]+" "+word+sides[1], sides[0]+word+" "+sides[1]+word)
		}
	}
	return spellings
}()

// photoLabels stands between a table that names photos and package table, which reads only numbers.
type photoLabels struct {
	dialect delimited.Dialect
	columns [2]int
	// names are in the order met, and numbers finds each one's place.
	names   []string
	numbers map[string]int
}

// readText reads a table of text, in which two columns may name the photos.
func readText(data []byte, name string, options table.Options) (File, error) {
	lines, err := splitLines(data)
	var labels *photoLabels
	if err == nil && !options.Transpose {
		labels = findLabels(lines[min(max(options.SkipLines, 0), len(lines)):])
	}
	if labels != nil {
		data = labels.numbered(lines)
	}
	return readTable(data, name, options, labels) // it meets any error again, and words it
}

func splitLines(data []byte) (lines [][]byte, err error) {
	stream, err := input.Open(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	for reader := input.NewLines(stream); ; {
		line, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return lines, nil
		}
		if err != nil {
			return nil, err
		}
		lines = append(lines, bytes.Clone(line))
	}
}

func isNumber(cell []byte) bool {
	_, ok := delimited.AnyNumber(cell)
	return ok
}

// rowCells returns the cells of a line that has the four numbers of a match and two more cells, or nil.
func rowCells(d delimited.Dialect, line []byte) [][]byte {
	if delimited.IsComment(bytes.TrimSpace(line)) {
		return nil
	}
	cells, numbers := slices.Collect(d.Cells(line)), 0
	for _, cell := range cells {
		if isNumber(cell) {
			numbers++
		}
	}
	if numbers < 4 || len(cells) < 6 {
		return nil
	}
	return cells
}

// findLabels returns the two columns that a header calls photos, or else the only two
// of words in a table without a header. It returns nil if there are none.
func findLabels(lines [][]byte) *photoLabels {
	const searched = 200 // lines, above which titles and comments have ended
	for first, line := range lines[:min(len(lines), searched)] {
		for _, delimiter := range []byte(";\t|, ") {
			d := delimited.Dialect{Delimiter: delimiter}
			cells := rowCells(d, line)
			if cells == nil {
				continue
			}
			columns, headed := headedColumns(d, lines[:first], len(cells))
			for column := 0; !headed && column < len(cells); column++ {
				if len(cells[column]) > 0 && !isNumber(cells[column]) {
					columns = append(columns, column)
				}
			}
			if len(columns) != 2 {
				return nil
			}
			return &photoLabels{dialect: d, columns: [2]int(columns), numbers: map[string]int{}}
		}
	}
	return nil
}

// headedColumns looks above the rows for headings of photos. It also reports whether any line there is as wide as they are.
func headedColumns(d delimited.Dialect, above [][]byte, width int) (columns []int, headed bool) {
	for _, line := range above {
		var headings []string
		for cell := range d.Cells(bytes.TrimLeft(line, " #%/")) {
			headings = append(headings, string(cell))
		}
		if columns = points.Find(headings, photoHeadings...); columns != nil {
			return columns, true
		}
		headed = headed || len(headings) == width && !delimited.IsComment(bytes.TrimSpace(line))
	}
	return nil, headed
}

// numbered returns the table with a number in place of each photo's name, line for line.
func (l *photoLabels) numbered(lines [][]byte) (text []byte) {
	for _, line := range lines {
		cells := rowCells(l.dialect, line)
		if cells == nil {
			text = append(text, line...)
		}
		for column, cell := range cells {
			if column > 0 {
				text = append(text, l.dialect.Delimiter)
			}
			switch {
			case slices.Contains(l.columns[:], column) && len(cell) > 0:
				text = strconv.AppendInt(text, int64(l.number(string(cell))), 10)
			case bytes.IndexByte(cell, l.dialect.Delimiter) >= 0:
				text = append(append(append(text, '"'), cell...), '"')
			default:
				text = append(text, cell...)
			}
		}
		text = append(text, '\n')
	}
	return text
}

func (l *photoLabels) number(name string) int {
	if _, seen := l.numbers[name]; !seen {
		l.numbers[name], l.names = len(l.names), append(l.names, name)
	}
	return l.numbers[name]
}

func (l *photoLabels) namesOf(first, second float64) (names [2]string, err error) {
	for side, number := range [2]float64{first, second} {
		if number < 0 || number >= float64(len(l.names)) {
			return names, errors.New("the row does not name two photos")
		}
		names[side] = l.names[int(number)]
	}
	if first == second {
		return names, fmt.Errorf("the row matches %s with itself", input.Quote(names[0]))
	}
	return names, nil
}
