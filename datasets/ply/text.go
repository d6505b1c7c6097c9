package ply

import (
	"fmt"
	"slices"

	"github.com/certipose/certipose/datasets/internal/delimited"
	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/internal/input"
)

// textBody reads the elements of an ASCII file, an item a line.
type textBody struct {
	dialect delimited.Dialect
	lines   *input.Lines
}

func (b textBody) vertices(e element, fields []points.Field, into *points.Builder) error {
	if !e.hasLists() {
		return into.ReadText(b.lines, &delimited.Parser{Dialect: b.dialect, Width: len(fields)}, fields, e.count)
	}
	item := textItem{element: e}
	for range e.count {
		line, err := delimited.NextRow(b.lines)
		if err != nil {
			return fmt.Errorf("%w, within its %d vertices", input.Truncated(err), e.count)
		}
		if err = item.split(line); err == nil {
			err = into.AddCells(item.scalars, fields)
		}
		if err != nil {
			return fmt.Errorf("line %d: %w", b.lines.Number, err)
		}
	}
	return nil
}

// textItem is one line of an element.
type textItem struct {
	element
	cells [][]byte
	spans []span
	// scalars are the cells of the properties that are not lists.
	scalars [][]byte
}

func (t *textItem) split(line []byte) (err error) {
	t.cells = delimited.AppendWords(t.cells[:0], line)
	if comment := slices.IndexFunc(t.cells, delimited.IsComment); comment >= 0 {
		t.cells = t.cells[:comment]
	}
	if t.spans, err = t.locate(t.spans[:0], t.cells, len(t.properties)); err != nil {
		return err
	}
	if used := t.spans[len(t.spans)-1].end; used < len(t.cells) {
		return fmt.Errorf("it has %d values where %d are expected", len(t.cells), used)
	}
	t.scalars = t.scalars[:0]
	for i, p := range t.properties {
		if !p.isList() {
			t.scalars = append(t.scalars, t.cells[t.spans[i].start])
		}
	}
	return nil
}

func (b textBody) lists(e element, property int, fn func(values []int) error) error {
	var cells [][]byte
	var spans []span
	var values []int
	for range e.count {
		line, err := delimited.NextRow(b.lines)
		if err != nil {
			return input.Truncated(err)
		}
		cells, values = delimited.AppendWords(cells[:0], line), values[:0]
		if spans, err = e.locate(spans[:0], cells, property+1); err != nil {
			values = append(values, notIndex)
		} else {
			for _, cell := range cells[spans[property].start:spans[property].end] {
				value, ok := input.ParseNumber(cell, '.')
				if !ok {
					value = notIndex
				}
				values = append(values, toIndex(value))
			}
		}
		if err := fn(values); err != nil {
			return err
		}
	}
	return nil
}

// span is the cells that hold a property's values, without a list's length.
type span struct{ start, end int }

// locate appends the spans of the first count properties among the cells of one item.
func (e element) locate(spans []span, cells [][]byte, count int) ([]span, error) {
	at := 0
	for _, p := range e.properties[:count] {
		length := 1
		if p.isList() && at < len(cells) {
			var ok bool
			if length, ok = delimited.ParseCount(cells[at]); !ok {
				return spans, fmt.Errorf("%s is not the length of a list", input.Quote(cells[at]))
			}
			at++
		}
		if length > len(cells)-at {
			return spans, fmt.Errorf("its %d values end within the property %s", len(cells), input.Quote(p.name))
		}
		spans, at = append(spans, span{at, at + length}), at+length
	}
	return spans, nil
}

func (b textBody) skip(e element) error {
	if len(e.properties) == 0 {
		return nil
	}
	for range e.count {
		if _, err := delimited.NextRow(b.lines); err != nil {
			return input.Truncated(err)
		}
	}
	return nil
}

func (b textBody) end(*points.Builder) error { return delimited.ExpectEnd(b.lines) }
