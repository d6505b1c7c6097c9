package table

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/certipose/certipose/datasets/internal/delimited"
	"github.com/certipose/certipose/internal/input"
)

// findHeader sets the width, and takes as the header that line above the data which has the most
// distinct names for its columns: rows of units or of group names repeat themselves.
func (l *layout) findHeader(above []line) error {
	cells, filled := countCells(l.dialect, l.rows[0].text)
	if cells > MaxColumns {
		return fmt.Errorf("line %d has more columns than the limit of %d", l.rows[0].number, MaxColumns)
	}
	l.width = filled
	most, place := 0, 0
	for i, candidate := range above {
		d, text := l.headerText(candidate)
		_, count := countCells(d, text)
		if count > cells && filled > 1 && i == len(above)-1 && !candidate.comment && d.Delimiter != ' ' {
			return fmt.Errorf("line %d has %d values under the %d names of line %d; if that is no header, use Options.SkipLines %[4]d",
				l.rows[0].number, cells, count, candidate.number)
		}
		names := l.names(candidate, count, filled, cells)
		if names == nil || candidate.comment && (most > 0 || slices.ContainsFunc(names, isNumberText)) {
			continue // such a comment is a remark, or a row that was commented out
		}
		if filled >= 3 && strings.Join(names[1:], "") == "" {
			continue // a title that a spreadsheet has padded
		}
		if distinct := countDistinct(names); distinct >= most {
			l.header, l.width, place = names, len(names), i
			if !candidate.comment {
				most = distinct
			}
		}
	}
	for _, groups := range slices.Backward(above[:place]) {
		isRemark := groups.comment && !above[place].comment
		if !isRemark && len(l.header) >= filled && countDistinct(l.header[:filled]) < filled {
			l.addGroups(groups)
		}
	}
	return nil
}

func isNumberText(text string) bool { return isNumber([]byte(text)) }

func countDistinct(names []string) int {
	return len(slices.Compact(slices.Sorted(slices.Values(names))))
}

// headerText strips a comment's mark. A comment may part its names by spaces, above rows with commas.
func (l *layout) headerText(candidate line) (delimited.Dialect, []byte) {
	if !candidate.comment {
		return l.dialect, candidate.text
	}
	text := bytes.TrimLeft(candidate.text, " \t#%/")
	if bytes.IndexByte(text, l.dialect.Delimiter) < 0 {
		return delimited.Spaces, text
	}
	return l.dialect, text
}

func split(d delimited.Dialect, text []byte, count int) []string {
	found, _ := d.Split(make([][]byte, count), text)
	names := make([]string, len(found))
	for i, cell := range found {
		names[i] = string(cell)
	}
	return names
}

var (
	// caption is what may stand before the names, as in "Columns: x y z".
	caption = input.NewPattern(`^[\pL ]+[:=]\s+`)
	// spacedName is a name with its unit, such as "x [m]", or one of the common names that are two words.
	spacedName = input.NewPattern(`(?i)(?:(?:point|pt|node|vertex|return|scan|gps|time|laser|ring|frame|class|source|target|normal)\s+` +
		`(?:id|no\.?|nr\.?|number|index|name|angle|time|stamp|[xyz])\b|[^\s,;]+)(?:\s+(?:\[[^\]]*\]|\([^)]*\)))?`)
	otherDelimiter = input.NewPattern(`\s*[,;|\t]\s*|\s{2,}`)
)

// names returns the names in a line of count cells, if they are from least to most, or else nil.
func (l *layout) names(candidate line, count, least, most int) []string {
	d, text := l.headerText(candidate)
	fits := func(n int) bool { return n >= least && n <= most }
	if len(text) > detectionBytes && !fits(count) {
		return nil
	}
	if len(text) <= detectionBytes && least > 1 && (d.Delimiter == ' ' || count == 1) {
		plain := caption().ReplaceAllString(strings.TrimSpace(string(text)), "")
		for _, names := range [][]string{spacedName().FindAllString(plain, -1), otherDelimiter().Split(plain, -1)} {
			if fits(len(names)) && (!fits(count) || bytes.ContainsRune(text, ',')) && !slices.ContainsFunc(names, isNumberText) {
				return names
			}
		}
	}
	switch {
	case fits(count):
		return split(d, text, count)
	case count == least-1 && count > 0 && !candidate.comment && l.startsWithRowLabel(text):
		return append([]string{""}, split(d, text, count)...)
	}
	return nil
}

// startsWithRowLabel tells a table of R's write.table, or of pandas' to_string, whose header has no name for the rows'
// labels. The first quotes them and the names, and the second indents the names.
func (l *layout) startsWithRowLabel(header []byte) bool {
	first := l.rows[0].text
	if first[0] == '"' && header[0] == '"' {
		return true
	}
	for i, row := range l.rows {
		cells := row.firstCells(l.dialect)
		if len(cells) == 0 {
			return false
		}
		if n, ok := delimited.ParseCount(cells[0]); !ok || n != i && n != i+1 {
			return false
		}
	}
	return len(l.rows) >= 3 && (header[0] == ' ' || namesAxes().Match(header))
}

// addGroups puts the names of a line above a header that repeats itself before its own, if they are then distinct.
// A group's name may stand over each of its columns, over the first only, or be one of a few that share the width.
func (l *layout) addGroups(groupLine line) {
	d, text := l.headerText(groupLine)
	all, filled := countCells(d, text)
	if filled > l.width {
		return
	}
	groups := split(d, text, min(all, l.width))
	names := make([]string, l.width)
	group := ""
	for i, name := range l.header {
		at := i
		if all > 1 && all < l.width && l.width%all == 0 && !slices.Contains(groups, "") {
			at = i * all / l.width
		}
		if at < len(groups) && groups[at] != "" {
			group = groups[at]
		}
		names[i] = strings.TrimSpace(group + " " + name)
	}
	if countDistinct(names) == len(names) {
		l.header = names
	}
}

var (
	// namesAxes finds the words by which a comment says what the columns are.
	namesAxes = input.NewPattern(`(?i)(\b|_)[a-z]?x\d?(\b|_).*(\b|_)[a-z]?y\d?(\b|_)|(\b|_)[a-z]?y\d?(\b|_).*(\b|_)[a-z]?x\d?(\b|_)|` +
		`\b(lat|latitude|northing)\b|\b(target|tgt|dst|reference)(\b|_).*\b(source|src)(\b|_)`)
	// startsWithAxes is a comment that agrees with how a table without a header is read.
	startsWithAxes = input.NewPattern(`^(?i)\W*x\W+y\W+z\b`)
)

// warnOfTitles is for a table with no header: a line above it may be one that was not understood.
func (l *layout) warnOfTitles(above []line, options Options) {
	for _, title := range slices.Backward(above) {
		text := title.text[:min(len(title.text), detectionBytes)]
		isRemark := title.comment && (!namesAxes().Match(text) || startsWithAxes().Match(text))
		// A count of the rows is checked, and pandas' header has its own warning.
		isNumbers := !title.comment && !slices.ContainsFunc(title.firstCells(l.dialect), func(cell []byte) bool {
			_, isCount := delimited.ParseCount(cell)
			return !isCount
		})
		if isRemark || isNumbers || bytes.HasPrefix(text, []byte("sep=")) {
			continue
		}
		options.warnf("line %d (%s) does not name the table's %d columns, so they were read by their place; Options.Columns chooses them",
			title.number, input.Quote(bytes.TrimSpace(text)), l.width)
		return
	}
}
