package datasets

import (
	"fmt"
	"slices"
	"strings"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/internal/input"
)

// sideNames are the words that headers put before or after an axis: the source's, then the target's.
var sideNames = [][2]string{
	{"s", "t"}, {"source", "target"}, {"src", "dst"}, {"src", "tgt"}, {"src", "target"}, {"src", "dest"}, {"src", "ref"},
	{"source", "destination"}, {"from", "to"}, {"moving", "fixed"}, {"1", "2"}, {"0", "1"}, {"a", "b"}, {"p", "q"},
	{"p1", "p2"}, {"w", "z"}, {"left", "right"}, {"l", "r"}, {"", "2"}, {"", "'"},
}

var boundNames = []string{"bound", "noisebound", "beta"}

// findSides returns the columns of the source's axes and then the target's, or nil. The axes are letters, as in "xyz".
func findSides(header []string, axes string) []int {
	var spellings []string
	for _, sides := range sideNames {
		var before, after []string
		for _, side := range sides {
			for _, axis := range axes {
				before, after = append(before, side+string(axis)), append(after, string(axis)+side)
			}
		}
		spellings = append(spellings, strings.Join(before, " "), strings.Join(after, " "))
	}
	return points.Find(header, spellings...)
}

// inAxisOrder tells whether a header of unknown names may be read from left to right: it does not
// if a name has, at its start or end, another axis's letter and not its own.
func inAxisOrder(header []string, columns []int, axes string) bool {
	for i, column := range columns {
		key := points.Key(header[column])
		if key == "" {
			return false
		}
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
func matchColumns(reader *table.Reader) (columns []int, guessed bool, err error) {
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
		return data, false, nil
	}
	return nil, false, columnsError(reader, 6, "source x y z, target x y z and, optionally, a noise bound", "sx,sy,sz,tx,ty,tz")
}

func pixelColumns(reader *table.Reader) ([]int, error) {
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
	if data := reader.DataColumns(); len(data) == 4 && (header == nil || inAxisOrder(header, data, "uv") && inAxisOrder(header, data, "xy")) {
		return data, nil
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
