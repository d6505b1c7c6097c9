package ply

import (
	"errors"
	"fmt"
	"slices"

	"github.com/certipose/certipose/datasets/internal/delimited"
	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/internal/input"
)

// textBody reads the elements of an ASCII file, an item a line.
type textBody struct{ lines *input.Lines }

func (b textBody) vertices(e element, fields []points.Field, into *points.Builder) error {
	parser := &delimited.Parser{Dialect: delimited.Spaces, Width: len(fields), AllowWider: e.hasLists()}
	if slices.ContainsFunc(e.properties[:len(fields)], property.isList) {
		return errors.New("a vertex list that comes before other properties is supported only in binary files")
	}
	return into.ReadText(b.lines, parser, fields, e.count)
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

func (b textBody) end() error { return delimited.ExpectEnd(b.lines) }
