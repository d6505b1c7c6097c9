package datasets

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/certipose/certipose/datasets/npy"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/internal/input"
)

const (
	// maxEstimateBytes is far more than sixteen numbers and their comments take.
	maxEstimateBytes = 64 << 10
	// maxResultBytes has room for the inliers of ten million matches.
	maxResultBytes = 128 << 20
	// resultSchema is the latest version of the JSON results.
	resultSchema = 1
)

// readEstimateTable returns the numbers of an estimate, in the shape and with the names that its file gives.
func readEstimateTable(r io.Reader, name string, decimal byte) (t *table.Table, emptyColumn bool, err error) {
	stream, err := input.Open(r)
	if err != nil {
		return nil, false, input.Named(name, err)
	}
	stream.Decode()
	head, _ := stream.Peek(512)
	if jsonObject.Match(head) {
		t, err = readResult(stream)
		return t, false, input.Named(name, err)
	}
	data, err := readAtMost(stream, maxEstimateBytes)
	if err != nil {
		return nil, false, input.Named(name, err)
	}
	if bytes.HasPrefix(data, []byte(npy.Magic)) {
		t, err = table.Read(bytes.NewReader(data), name, table.Options{})
		return t, false, err
	}
	text, factor, err := plainTable(string(data))
	if err != nil {
		return nil, false, input.Named(name, err)
	}
	t, err = table.Read(strings.NewReader(text), name, table.Options{Decimal: decimal})
	if err != nil {
		return nil, false, err
	}
	for i := range t.Values {
		if t.Values[i] *= factor; math.IsInf(t.Values[i], 0) {
			return nil, false, fmt.Errorf("%s: the common factor %g makes a number infinite", name, factor)
		}
	}
	return t, len(emptyFourthCell.FindAllString(text, -1)) >= 3, nil
}

func readAtMost(r io.Reader, limit int) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, int64(limit)+1))
	if len(data) > limit {
		return nil, fmt.Errorf("the file is larger than the limit of %d bytes; %s", limit, estimateShapes)
	}
	return data, err
}

const number = `([-+]?[\d.]+(?:[eE][-+]?\d+)?)`

var (
	jsonObject = regexp.MustCompile("^\\s*(```\\w*\\s*)?\\{\\s*[\"}]")
	lineEnd    = regexp.MustCompile(`\r\n?`)
	comment    = regexp.MustCompile(`(?m)^[ \t]*(#|%|//).*$`)
	// Eigen prints "0.1i + -0.2j + 0.3k + 0.9", and MATLAB "0.9 + 0.1i - 0.2j + 0.3k".
	scalarLast  = regexp.MustCompile(number + `i ` + term + `j ` + term + `k ` + term)
	scalarFirst = regexp.MustCompile(number + ` ` + term + `i ` + term + `j ` + term + `k`)
	// MATLAB prints a common factor above a matrix, and a wide matrix in blocks of columns.
	commonFactor    = regexp.MustCompile(`(?m)^[ \t]*` + number + `[ \t]*\*[ \t]*$`)
	columnBlock     = regexp.MustCompile(`(?m)^[ \t]*Columns? \d+( (through|and) \d+)?:?[ \t]*$`)
	label           = regexp.MustCompile(`(?m)^[ \t]*[\pL_][\pL\d_ .]*[=:]`)
	innerList       = regexp.MustCompile(`[\[{][^\[\]{}]*[\]}]`)
	emptyFourthCell = regexp.MustCompile(`(?m)^(([^,\n]+,){3}|([^;\n]+;){3}|([^\t\n]+\t){3})[ "]*$`)
	tupleWrapper    = regexp.MustCompile(`^\s*[\w.]*\(([^()]*)\)\s*$`)
)

const term = `([-+] *[-+]?[\d.]+(?:[eE][-+]?\d+)?)`

// plainTable rewrites what programs print as a table, whose values are to be multiplied by factor.
func plainTable(text string) (plain string, factor float64, err error) {
	text = lineEnd.ReplaceAllString(text, "\n")
	code := comment.ReplaceAllString(text, "")
	if parts := scalarLast.FindStringSubmatch(code); parts != nil {
		return "x y z w\n" + joinTerms(parts[1:]), 1, nil
	}
	if parts := scalarFirst.FindStringSubmatch(code); parts != nil {
		return "w x y z\n" + joinTerms(parts[1:]), 1, nil
	}
	if lists := innerList.FindAllString(code, -1); slices.ContainsFunc(lists, hasNumbers) {
		plain, err = fromBrackets(code, slices.DeleteFunc(lists, func(list string) bool { return !hasNumbers(list) }))
		return plain, 1, err
	}
	factor = 1
	if found := commonFactor.FindStringSubmatch(text); found != nil {
		if factor, err = strconv.ParseFloat(found[1], 64); err != nil {
			return "", 0, fmt.Errorf("the common factor %s is not a usable number", input.Quote(found[1]))
		}
		text = commonFactor.ReplaceAllString(text, "")
	}
	text = tupleWrapper.ReplaceAllString(label.ReplaceAllStringFunc(text, dropMatrixLabel), "$1")
	return joinColumnBlocks(text), factor, nil
}

// dropMatrixLabel drops "R =" and "pose:". It keeps the "x:" of a part, which the table reader then
// refuses: dropping it would hide the order.
func dropMatrixLabel(found string) string {
	if name := strings.TrimPrefix(strings.Trim(found, " \t=:"), "q"); len(name) == 1 && strings.Contains("xyzw", name) {
		return found
	}
	return ""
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
func fromBrackets(text string, lists []string) (string, error) {
	if strings.Count(text, "[")+strings.Count(text, "{") != strings.Count(text, "]")+strings.Count(text, "}") {
		return "", fmt.Errorf("%w, or its brackets do not match", input.ErrTruncated)
	}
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
	return plain.String(), nil
}

func isMatrix(cells [][]string) bool {
	return len(cells) >= 3 && !slices.ContainsFunc(cells, func(row []string) bool { return len(row) != len(cells[0]) })
}

// joinColumnBlocks puts MATLAB's "Columns 1 through 3" and "Column 4" side by side.
func joinColumnBlocks(text string) string {
	blocks := columnBlock.Split(text, -1)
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

// result has the keys of a JSON object that can give an estimate.
type result struct {
	// Schema is the version of a result of the certipose program.
	Schema      int
	Transform   [][]*float64
	Rotation    [][]*float64
	Translation []*float64
	Quaternion  *namedParts
	namedParts
	Certificate struct{ Scope string }
	// Verdict is present only in a result of register, which is a pose whatever was certified.
	Verdict string
}

type namedParts struct{ X, Y, Z, W *float64 }

func readResult(r io.Reader) (*table.Table, error) {
	data, err := readAtMost(r, maxResultBytes)
	if err != nil {
		return nil, err
	}
	data = bytes.TrimRight(data[bytes.IndexByte(data, '{'):], "` \t\r\n")
	var parsed result
	if err := json.Unmarshal(data, &parsed); err != nil {
		if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			return nil, fmt.Errorf(`the JSON key %q has the wrong form: matrices are lists of rows, and a quaternion is {"x","y","z","w"}`, mismatch.Field)
		}
		return nil, fmt.Errorf("the file is not one JSON object: %w", err)
	}
	if parsed.Schema > resultSchema {
		return nil, fmt.Errorf("the result has the schema %d, and this release reads up to %d", parsed.Schema, resultSchema)
	}
	return parsed.table()
}

func (r *result) table() (*table.Table, error) {
	parts := r.namedParts
	if r.Quaternion != nil {
		parts = *r.Quaternion
	}
	switch {
	case r.Transform != nil && (r.Rotation == nil || !r.isRotation()):
		return tableOf(nil, r.Transform...)
	case r.Translation != nil && len(r.Translation) != 3:
		return nil, errors.New(`the JSON key "translation" must have three numbers`)
	case r.Rotation != nil:
		for i := range min(len(r.Translation), len(r.Rotation)) {
			r.Rotation[i] = append(r.Rotation[i], r.Translation[i])
		}
		return tableOf(nil, r.Rotation...)
	case parts.W != nil:
		return tableOf([]string{"qx", "qy", "qz", "qw"}, append([]*float64{parts.X, parts.Y, parts.Z, parts.W}, r.Translation...))
	}
	return nil, errors.New(`the JSON object has none of the keys "transform", "rotation" and "quaternion"`)
}

// isRotation tells whether a result's transform only repeats its rotation.
func (r *result) isRotation() bool {
	moves := slices.ContainsFunc(r.Transform[:min(3, len(r.Transform))], func(row []*float64) bool {
		return len(row) != 4 || row[3] == nil || *row[3] != 0
	})
	return !moves && r.Verdict == "" && r.Certificate.Scope != "pose"
}

func tableOf(header []string, rows ...[]*float64) (*table.Table, error) {
	t := &table.Table{Header: header, Rows: len(rows)}
	for _, row := range rows {
		if len(row) != len(rows[0]) || slices.Contains(row, nil) {
			return nil, errors.New("a number of the estimate is missing or null")
		}
		t.Columns = len(row)
		for _, value := range row {
			t.Values = append(t.Values, *value)
		}
	}
	return t, nil
}
