package posetext

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/certipose/certipose/datasets/internal/delimited"
	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/internal/input"
)

// rewrites turn what programs put round their numbers into labels, or into nothing. None changes the count of lines.
var rewrites = []struct {
	pattern input.Pattern
	with    string
}{
	{input.NewPattern(`\r\n?`), "\n"},
	// The starts of log lines, as of CloudCompare and ROS: "[15:42:10] [ICP]" and "[INFO] [1700000000.5]:".
	{input.NewPattern(`(?m)^(\[(\d+:\d\d:\d\d[.\d]*|\d{9,}\.\d+| ?\pL[\pL_ ]{2,}\d?\w*)\]:? *)+`), ""},
	// NumPy and PyTorch.
	{input.NewPattern(`\b(?:np|numpy)\.(?:float|int)\d+\(([^()\n]*)\)`), "$1"},
	{input.NewPattern(`,?[ \t]*\b(dtype|device|grad_fn|requires_grad)=[^,)\n]+`), ""},
	{input.NewPattern(`(\d)\.([eE])`), "$1.0$2"},
	// YAML, and OpenCV's YAML and XML.
	{input.NewPattern(`(?m)^(---|\.\.\.)[ \t]*$|!![\w/:.-]+|<\?xml[^>\n]*>|</\w+>|\bdt:[ \t]*"?\d?[a-z]\b"?|<dt>\w+`), ""},
	{input.NewPattern(`<(\w+)( [^<>\n]*)?>`), " $1: "},
	// ROS's tf_echo, whose quaternions are x, y, z, w.
	{input.NewPattern(`\bin Quaternion( \(xyzw\))? \[`), " quaternion xyzw: ["},
	{input.NewPattern(`\bin RPY \((\w+)\) \[`), " RPY in $1: ["},
	{input.NewPattern(`(?m)^At time\b`), "time:"},
	// MATLAB's stand-in for a matrix that it does not show, and Octave's heading of a block of columns.
	{input.NewPattern(`\[\d+[×x]\d+ \w+\]`), ""},
	{input.NewPattern(`(?m)^([ \t]*Columns? \d+( (through|and) \d+)?):`), "$1"},
}

var (
	anyComment = input.NewPattern(`(?m)(^|[ \t])(#|%|//).*$`)
	// label is a name, perhaps quoted, in a YAML list or with a remark in brackets, and then a colon or an equals sign.
	label = input.NewPattern(`(?:- +)?["']?\b([\pL_][\pL\d_ ./>-]*(?:\([^()\n=]*\)|\[[\pL ]*\])?)["']?[ \t]*[=:]`)
	// numberToken is a number that is not part of a word.
	numberToken = input.NewPattern(`(?:^|[^\pL\d_.])(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?`)
	onlyNumber  = input.NewPattern(`^[\s"']*([-+−]?(?:\d+(?:[.,]\d+|\.)?|\.\d+)(?:[eE][-+]?\d+)?)[^\d]*$`)
	date        = input.NewPattern(`\d:\d\d|\d[-/]\w+[-/]\d`)
	rowVectors  = input.NewPattern(`\b(rigid3d|affine3d)\b`)
)

// withoutComments has spaces in their place, so that positions stay the same.
func withoutComments(text string) string {
	return anyComment().ReplaceAllStringFunc(text, func(found string) string { return strings.Repeat(" ", len(found)) })
}

func countNumbers(text string) int {
	return len(numberToken().FindAllString(withoutComments(text), -1))
}

// readText cuts the text at its labels, and reads what follows each.
func readText(text string, decimal byte) (Document, error) {
	for _, rewrite := range rewrites {
		text = rewrite.pattern().ReplaceAllString(text, rewrite.with)
	}
	code := withoutComments(text)
	if strings.Count(code, "[")+strings.Count(code, "{") != strings.Count(code, "]")+strings.Count(code, "}") {
		return Document{}, fmt.Errorf("%w, or its brackets do not match", input.ErrTruncated)
	}
	c := textCollector{decimal: decimal}
	name, start := "", 0
	for _, found := range append(label().FindAllStringSubmatchIndex(code, -1), []int{len(text), len(text), 0, 0}) {
		c.addSection(name, text[start:found[0]], strings.Count(text[:start], "\n"))
		name, start = strings.TrimSpace(text[found[2]:found[3]]), found[1]
	}
	if len(c.entries) == 0 {
		_, err := readTable(text, decimal)
		return Document{}, cmp.Or(err, errors.New("the file has no rotation"))
	}
	return Document{Entries: c.entries, RowVectors: rowVectors().MatchString(code), EmptyColumn: len(emptyFourthCell().FindAllString(text, -1)) >= 3}, nil
}

type textCollector struct {
	collector
	decimal byte
}

// addSection takes the text between a label and the next. It starts below the given number of lines.
func (c *textCollector) addSection(name, body string, linesAbove int) {
	// The value of metadata may be a date, and a pose with no label may follow on the next lines.
	value, rest, _ := strings.Cut(body, "\n")
	if isMetadata(points.Key(name)) && !strings.Contains(value, "[") && (countNumbers(value) < 3 || date().MatchString(value)) {
		if countNumbers(value) == 0 {
			c.head(name)
		}
		name, body = "", "\n"+rest
	}
	if countNumbers(body) == 0 {
		if name != "" {
			c.head(name)
		}
		return
	}
	if found := onlyNumber().FindStringSubmatch(withoutComments(body)); found != nil {
		if value, _ := delimited.ParseEither([]byte(found[1])); !math.IsInf(value, 0) {
			c.add(Entry{Label: name, Table: row(value)})
			return
		}
	}
	for _, e := range c.read(name, strings.Repeat("\n", linesAbove)+body) {
		c.add(e)
	}
}

// read returns the body as one entry if it can, or else as several blocks, of which only the first has the name.
func (c *textCollector) read(name, body string) []Entry {
	if points.Key(name) == "data" {
		body = "[" + strings.Trim(strings.Join(strings.Fields(withoutComments(body)), " "), "[]{}, ") + "]" // its lines are not rows
	}
	whole := c.readBlock(name, body)
	blocks := bracketGroups(body)
	if len(blocks) < 2 && whole[0].Err != nil {
		blocks = blocksOfOneWidth(body)
	}
	if len(blocks) < 2 {
		return whole
	}
	var entries []Entry
	for _, block := range blocks {
		entries, name = append(entries, c.readBlock(name, block)...), ""
	}
	// A ragged matrix is a mistake, and not several things.
	if slices.ContainsFunc(entries, func(e Entry) bool { return e.Table != nil && e.Table.Rows >= 3 && e.Table.Columns >= 3 }) {
		return entries
	}
	return whole
}

func (c *textCollector) readBlock(name, text string) []Entry {
	t, passedOver, err := readPrinted(text, c.decimal)
	entries := withNamedParts(Entry{Label: name, Table: t, Err: err})
	if count := countNumbers(passedOver); count > 0 {
		stray := strings.Join(strings.Fields(withoutComments(passedOver)), " ")
		entries = append(entries, Entry{Label: stray, Stray: count})
	}
	return entries
}

// bracketGroups cuts text after each outermost bracket, if one of the parts is a matrix in itself, as in what
// Python's print(R, t) gives.
func bracketGroups(text string) (groups []string) {
	text = withoutComments(text)
	depth, start, hasMatrix := 0, 0, false
	for i, c := range text {
		switch {
		case c == '[':
			depth++
			hasMatrix = hasMatrix || depth > 1
		case c == ';' && depth > 0:
			hasMatrix = true
		case c == ']' && depth > 0:
			depth--
			if depth == 0 {
				groups, start = append(groups, text[start:i+1]), i+1
			}
		}
	}
	if countNumbers(text[start:]) > 0 {
		groups = append(groups, text[start:])
	}
	if !hasMatrix {
		return nil
	}
	return slices.DeleteFunc(groups, func(group string) bool { return countNumbers(group) == 0 })
}

// blocksOfOneWidth cuts text wherever a line has another count of numbers than the one before.
func blocksOfOneWidth(text string) (blocks []string) {
	width := 0
	for line := range strings.Lines(text) {
		switch count := countNumbers(line); count {
		case 0:
		case width:
			blocks[len(blocks)-1] += line
		default:
			blocks, width = append(blocks, line), count
		}
	}
	return blocks
}
