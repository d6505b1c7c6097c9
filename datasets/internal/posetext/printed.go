package posetext

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/certipose/certipose/datasets/internal/delimited"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/internal/input"
)

// readPrinted reads one list or matrix as a table or a program's print of it. It also returns the text that it has
// passed over, such as a title.
func readPrinted(text string, decimal byte) (t *table.Table, passedOver string, err error) {
	plain, factor, passedOver, err := plainTable(text)
	if err != nil {
		return nil, "", err
	}
	if t, err = readTable(plain, decimal); err != nil {
		return nil, "", err
	}
	for i := range t.Values {
		t.Values[i] *= factor
		if math.IsInf(t.Values[i], 0) {
			return nil, "", fmt.Errorf("the common factor %g makes a number infinite", factor)
		}
	}
	lines := slices.DeleteFunc(strings.Split(withoutComments(plain), "\n"), func(line string) bool {
		return delimited.IsBlank([]byte(line)) || strings.HasPrefix(line, "```")
	})
	titles := lines[:max(0, len(lines)-t.Rows)]
	if len(titles) > 0 && len(t.Header) > 0 && t.Header[0] == "0" {
		titles = titles[:len(titles)-1] // the numbers that pandas gives its columns
	}
	return t, passedOver + strings.Join(titles, " "), nil
}

const number = `([-+]?[\d.]+(?:[eE][-+]?\d+)?)`

var (
	// Eigen prints "0.1i + -0.2j + 0.3k + 0.9", and MATLAB "0.9 + 0.1i - 0.2j + 0.3k".
	scalarLast  = input.NewPattern(number + `i ` + term + `j ` + term + `k ` + term)
	scalarFirst = input.NewPattern(number + ` ` + term + `i ` + term + `j ` + term + `k`)
	// MATLAB prints a common factor above a matrix, and a wide matrix in blocks of columns.
	commonFactor = input.NewPattern(`(?m)^[ \t]*` + number + `[ \t]*\*[ \t]*$`)
	columnBlock  = input.NewPattern(`(?m)^[ \t]*Columns? \d+( (through|and) \d+)?[ \t]*$`)
	// YAML lists a number a line, after a dash. A second dash starts a row.
	yamlItem        = input.NewPattern(`(?m)^[ \t]*(- +)?- +` + number + `[ \t]*$`)
	innerList       = input.NewPattern(`[\[{][^\[\]{}]*[\]}]`)
	emptyFourthCell = input.NewPattern(`(?m)^(([^,\n]+,){3}|([^;\n]+;){3}|([^\t\n]+\t){3})[ "]*$`)
	tupleWrapper    = input.NewPattern(`^\s*[\w.]*\(([^()]*)\)[\s,;)}]*$`)
)

const term = `([-+] *[-+]?[\d.]+(?:[eE][-+]?\d+)?)`

// plainTable rewrites what programs print as a table, whose values are to be multiplied by factor.
// It also returns the text that it has left out.
func plainTable(text string) (plain string, factor float64, leftOut string, err error) {
	code := withoutComments(text)
	if parts := scalarLast().FindStringSubmatch(code); parts != nil {
		return "x y z w\n" + joinTerms(parts[1:]), 1, strings.Replace(code, parts[0], "", 1), nil
	}
	if parts := scalarFirst().FindStringSubmatch(code); parts != nil {
		return "w x y z\n" + joinTerms(parts[1:]), 1, strings.Replace(code, parts[0], "", 1), nil
	}
	if lists := innerList().FindAllString(code, -1); slices.ContainsFunc(lists, hasNumbers) {
		lists = slices.DeleteFunc(lists, func(list string) bool { return !hasNumbers(list) })
		return fromBrackets(lists), 1, innerList().ReplaceAllString(code, ""), nil
	}
	if items := yamlItem().FindAllStringSubmatch(code, -1); len(items) == countNumbers(code) {
		return fromYAML(items), 1, "", nil
	}
	factor = 1
	if found := commonFactor().FindStringSubmatch(text); found != nil {
		if factor, err = strconv.ParseFloat(found[1], 64); err != nil {
			return "", 0, "", fmt.Errorf("the common factor %s is not a usable number", input.Quote(found[1]))
		}
		text = commonFactor().ReplaceAllString(text, "")
	}
	return joinColumnBlocks(tupleWrapper().ReplaceAllString(text, "$1")), factor, "", nil
}

func fromYAML(items [][]string) string {
	var plain strings.Builder
	for _, item := range items {
		if item[1] != "" {
			plain.WriteString("\n")
		}
		plain.WriteString(item[2] + " ")
	}
	return plain.String()
}

func joinTerms(terms []string) string {
	signs := strings.NewReplacer("+-", "-", "--", "")
	for i, t := range terms {
		terms[i] = signs.Replace(strings.ReplaceAll(t, " ", ""))
	}
	return strings.Join(terms, " ")
}

// hasNumbers tells a list from a unit in brackets.
func hasNumbers(list string) bool { return strings.ContainsAny(list, "0123456789") }

// fromBrackets makes a row of each inner list, however it is wrapped over lines.
// In a single list, as in MATLAB's [1 0; 0 1], semicolons and line ends part the rows.
func fromBrackets(lists []string) string {
	rows := lists
	if len(lists) == 1 {
		rows = strings.FieldsFunc(lists[0], func(c rune) bool { return c == ';' || c == '\n' })
	}
	var cells [][]string
	for _, row := range rows {
		if found := strings.FieldsFunc(row, func(c rune) bool { return strings.ContainsRune("[]{}, \t\n", c) }); len(found) > 0 {
			cells = append(cells, found)
		}
	}
	separator := "\n"
	if len(lists) == 1 && !strings.Contains(lists[0], ";") && !isMatrix(cells) {
		separator = " " // one long list that was wrapped
	}
	var plain strings.Builder
	for _, row := range cells {
		plain.WriteString(strings.Join(row, " ") + separator)
	}
	return plain.String()
}

func isMatrix(cells [][]string) bool {
	return len(cells) >= 3 && !slices.ContainsFunc(cells, func(row []string) bool { return len(row) != len(cells[0]) })
}

// joinColumnBlocks puts MATLAB's "Columns 1 through 3" and "Column 4" side by side.
func joinColumnBlocks(text string) string {
	blocks := columnBlock().Split(text, -1)
	if len(blocks) == 1 {
		return text
	}
	var rows []string
	for _, block := range blocks[1:] {
		lines := slices.DeleteFunc(strings.Split(block, "\n"), func(line string) bool { return strings.TrimSpace(line) == "" })
		for i, line := range lines {
			if i == len(rows) {
				rows = append(rows, "")
			}
			rows[i] += " " + line
		}
	}
	return strings.Join(rows, "\n")
}
