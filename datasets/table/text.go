package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/certipose/certipose/datasets/internal/delimited"
	"github.com/certipose/certipose/internal/input"
)

// The layout is detected from the first lines: this many with content, or this many bytes.
const (
	sampleLines = 200
	sampleBytes = 1 << 20
)

// line is one of the first lines that are not blank.
type line struct {
	text    []byte
	number  int
	comment bool
}

// textTable is a table whose first lines have been read.
type textTable struct {
	layout
	lines *input.Lines
	gap   func(line int)
}

func openText(stream *input.Stream, options Options) (source, error) {
	lines := input.NewLines(stream)
	if err := checkIsText(stream); err != nil {
		return source{}, err
	}
	sample, err := readSample(lines, options.SkipLines)
	if err != nil {
		return source{}, err
	}
	detected, err := detectLayout(sample, options)
	if err != nil {
		return source{}, err
	}
	t := &textTable{layout: detected, lines: lines, gap: options.Gap}
	return source{
		header: t.header, isText: t.textColumns(), width: t.width, expectedRows: t.expectedRows(), place: "line", rows: t.each, text: t,
	}, nil
}

var esriGrid = input.NewPattern(`^(?i)\s*ncols\s+\d+\s+nrows\s`)

func checkIsText(stream *input.Stream) error {
	head, _ := stream.Peek(512)
	switch {
	case stream.StartsWith("PK\x03\x04"):
		return errors.New("this is a zip archive, such as .xlsx or .npz: save the table as CSV or .npy")
	case stream.StartsWith("MATLAB "):
		return errors.New("this is a MATLAB .mat file: save the matrix with writematrix")
	case esriGrid().Match(head):
		return errors.New("this is an ESRI ASCII grid, not a table: turn it into rows of x y z with `gdal_translate -of XYZ`")
	case bytes.IndexByte(head, 0) >= 0:
		return errors.New("this is a binary file of unknown format, not a table of numbers")
	}
	return nil
}

func readSample(lines *input.Lines, skip int) ([]line, error) {
	var sample []line
	for content, size := 0, 0; content < sampleLines && (size < sampleBytes || content < 2); {
		text, err := lines.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		if lines.Number <= skip || delimited.IsBlank(text) {
			continue
		}
		next := line{text: bytes.Clone(text), number: lines.Number, comment: delimited.IsComment(bytes.TrimSpace(text))}
		if last := len(sample) - 1; next.comment && last >= 0 && sample[last].comment {
			if namesAxes().Match(sample[last].text) && !namesAxes().Match(text) {
				continue
			}
			sample = sample[:last] // of a run of comments, the last that names axes can be a header, or else the last
		}
		sample = append(sample, next)
		if !next.comment {
			content, size = content+1, size+len(text)
		}
	}
	return sample, nil
}

// expectedRows extrapolates from the sample's line lengths, with a sixteenth to spare.
func (t *textTable) expectedRows() int {
	left, known := t.lines.Remaining()
	if !known {
		return 0
	}
	size := 0
	for _, row := range t.rows {
		size += len(row.text) + 1
	}
	more := int(float64(left) / float64(size) * float64(len(t.rows)))
	if t.count >= 0 && t.count <= 2*more+len(t.rows) {
		return t.count
	}
	return len(t.rows) + more + more/16
}

func (t *textTable) each(columns []int, fn delimited.RowFunc) error {
	parser := delimited.Parser{Dialect: t.dialect, Width: t.width, Columns: columns, Explain: t.explain}
	if t.gap != nil {
		fn = t.notingGaps(fn)
	}
	claimed := t.count
	if claimed >= 0 {
		parser.Count = func(n int) { claimed += n }
	}
	rows := 0
	for _, row := range t.rows {
		n, err := parser.Parse(append(row.text, '\n'), row.number, fn)
		rows += n
		if err != nil {
			return err
		}
	}
	n, err := parser.Read(t.lines, math.MaxInt, fn)
	rows += n
	switch {
	case err != nil:
		return err
	case rows < claimed:
		return fmt.Errorf("%w: it has %d rows, and the count above them claims %d; if that line is no count, pass over it with Options.SkipLines", input.ErrTruncated, rows, claimed)
	case rows > claimed && t.count >= 0:
		return fmt.Errorf("the table has %d rows, and the count above them claims %d; pass over that line with Options.SkipLines", rows, claimed)
	}
	return nil
}

func (t *textTable) notingGaps(fn delimited.RowFunc) delimited.RowFunc {
	next := t.rows[0].number
	return func(values []float64, line int) error {
		if line > next {
			t.gap(next)
		}
		next = line + 1
		return fn(values, line)
	}
}

var grouped = input.NewPattern(`^[-+]?\d{1,3}([,.'\pZ]\d{3})+([,.]\d+)?$`)

// explain adds the likely cause and its remedy to an error in a row.
func (t *textTable) explain(err *delimited.RowError) error {
	first := t.rows[0].number
	if err.Column < 0 {
		advice := fmt.Sprintf("if the table starts below line %d, use Options.SkipLines", first)
		if t.dialect.Delimiter == ',' {
			advice += "; if commas are decimal marks, Options.Decimal comma"
		}
		return fmt.Errorf("%w, as on line %d: the row is ragged or cut short (%s)", err, first, advice)
	}
	if _, ok := delimited.AnyNumber([]byte(err.Text)); ok {
		return fmt.Errorf("%w with the decimal mark %q: use one mark throughout and no thousands separators, and name it with Options.Decimal", err, t.dialect.Decimal)
	}
	if grouped().MatchString(err.Text) {
		return fmt.Errorf("%w: save the file without thousands separators", err)
	}
	if err.Line == first {
		return fmt.Errorf("%w (Options.Columns chooses the columns to read; Options.SkipLines passes over a title)", err)
	}
	return err
}
