package datasets

import (
	"fmt"
	"slices"
	"strings"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/internal/input"
)

var boundNames = []string{"bound", "noisebound", "beta"}

// inAxisOrder tells whether a header of unknown names may be read from left to right: it does not
// if a name has, at its start or end, another axis's letter and not its own.
func inAxisOrder(header []string, columns []int, axes string) bool {
	for i, column := range columns {
		key := points.Key(header[column])
		if key == "" {
			return false
		}
		key = sideWords().ReplaceAllString(key, "_") // the last letter of "query" is no axis
		ends := key[:1] + key[len(key)-1:]
		isAnother := len(key) == 1 && strings.Contains(axes, key) || len(key) > 1 && strings.ContainsAny(ends, axes)
		if isAnother && !strings.Contains(ends, axes[i%len(axes):][:1]) || slices.Contains(otherNames, key) {
			return false
		}
	}
	return true
}

// otherNames are never coordinates.
var otherNames = append([]string{"id", "index", "idx", "time", "timestamp", "weight", "score", "label", "inlier", "red", "nx"}, boundNames...)

func firstColumns(n int) []int {
	columns := make([]int, n)
	for i := range columns {
		columns[i] = i
	}
	return columns
}

// matchColumns returns six or seven columns. Guessed says that nothing but its place makes the seventh a bound.
func matchColumns(reader *table.Reader, warn func(string)) (columns []int, guessed bool, err error) {
	header := reader.Header()
	if chosen := reader.Chosen(); chosen != nil {
		if len(chosen) != 6 && len(chosen) != 7 {
			return nil, false, fmt.Errorf("Options.Columns names %d columns; matches take 6, or 7 with a noise bound", len(chosen))
		}
		return chosen, false, nil
	}
	bound := points.Find(header, boundNames...)
	if named := findSides(header, "xyz"); named != nil {
		return append(named, bound...), false, nil
	}
	data := reader.DataColumns()
	switch {
	case header == nil && (len(data) == 6 || len(data) == 7):
		return data, len(data) == 7, nil
	case (len(data) == 6 || len(data) == 7 && slices.Equal(bound, data[6:])) && inAxisOrder(header, data[:6], "xyz"):
		return append(sourceFirst(header, data[:6], warn), data[6:]...), false, nil
	}
	return nil, false, columnsError(reader, 6, "source x y z, target x y z and, optionally, a noise bound", "sx,sy,sz,tx,ty,tz")
}

func pixelColumns(reader *table.Reader, warn func(string)) ([]int, error) {
	header := reader.Header()
	if chosen := reader.Chosen(); chosen != nil {
		if len(chosen) != 4 {
			return nil, fmt.Errorf("Options.Columns names %d columns; pixel matches take 4", len(chosen))
		}
		return chosen, nil
	}
	for _, axes := range []string{"uv", "xy"} {
		if named := findSides(header, axes); named != nil && findSides(header, "xyz") == nil {
			return named, nil
		}
	}
	switch data := reader.DataColumns(); {
	case len(data) != 4:
	case header == nil:
		return data, nil
	case inAxisOrder(header, data, "uv") && inAxisOrder(header, data, "xy"):
		return sourceFirst(header, data, warn), nil
	}
	return nil, columnsError(reader, 4, "u1, v1, u2, v2", "u1,v1,u2,v2")
}

func columnsError(reader *table.Reader, need int, meaning, names string) error {
	header, width := reader.Header(), reader.Width()
	switch {
	case width < need:
		return fmt.Errorf("the table has %d columns, and a match needs %s (Options.Transpose reads each column as a match)", width, meaning)
	case header != nil:
		return fmt.Errorf("the header %s does not say which columns are %s: name them %s, or list them with Options.Columns",
			input.Quote(strings.Join(header, ",")), meaning, names)
	}
	return fmt.Errorf("the table has %d columns, and a match is %s: if it is %d x N, use Options.Transpose; or choose columns with Options.Columns (and Options.Decimal comma, if commas are decimal marks)",
		width, meaning, need)
}
