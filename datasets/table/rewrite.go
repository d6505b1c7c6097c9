package table

import (
	"errors"
	"io"
	"slices"

	"github.com/certipose/certipose/datasets/internal/delimited"
	"github.com/certipose/certipose/internal/input"
)

// Rewrite copies the table's file to w, with the given distinct columns of every row as fn has changed them, and all
// else as it is. Text is written as UTF-8. Again must yield the file from its start. It is an error for a table
// whose rows are not lines: an array, or one that is transposed.
func (r *Reader) Rewrite(w io.Writer, again io.Reader, columns []int, fn func(values []float64)) error {
	switch {
	case w == nil || fn == nil:
		return errors.New("a table cannot be rewritten without a writer and a function")
	case r.text == nil:
		return errors.New("the table's rows are not lines of text")
	}
	if err := r.checkColumns(columns); err != nil {
		return err
	}
	s, err := input.Open(again)
	if err != nil {
		return err
	}
	if s.StartsWith(byteOrderMark) || s.StartsWith("\xff\xfe") || s.StartsWith("\xfe\xff") {
		if _, err := io.WriteString(w, byteOrderMark); err != nil {
			return err
		}
	}
	lines, t := input.NewLines(s), r.text
	editor := delimited.NewEditor(t.dialect, columns)
	cells := make([][]byte, slices.Max(columns)+1)
	return delimited.Rewrite(w, lines, delimited.LineEnd(s), func(out, line []byte) ([]byte, error) {
		var filled int
		cells, filled = t.dialect.Split(cells, line)
		if lines.Number < t.rows[0].number || t.count >= 0 && filled == 1 {
			return append(out, line...), nil
		}
		return editor.Append(out, line, cells, fn)
	})
}

const byteOrderMark = "\xef\xbb\xbf"
