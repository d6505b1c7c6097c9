package ply

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/certipose/certipose/datasets/internal/delimited"
	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/internal/input"
)

// Move copies the PLY file in r to w, with the positions and normals of all its elements moved, and all else as it is.
// Coordinates become floats if they were integers, and doubles if the move asks for that.
func Move(w io.Writer, r io.Reader, move scan.Move) error {
	s, err := points.BeginMove(w, r, move)
	if err != nil {
		return err
	}
	s.Decode()
	end := delimited.LineEnd(s)
	h, err := readHeader(s)
	if err != nil {
		return err
	}
	movers := make([]*points.Mover, len(h.elements))
	for i, e := range h.elements {
		fields := e.fields()
		movers[i] = points.NewMover(move, points.NamedLayout(points.Names(fields)), fields)
		h.retype(e, movers[i])
	}
	out := bufio.NewWriter(w)
	_, _ = out.WriteString(strings.Join(h.text, end) + end) // Flush reports any error
	if h.encoding == ascii {
		err = h.moveText(out, s, movers, end)
	} else {
		err = h.moveBinary(out, s, movers)
	}
	if err != nil {
		return err
	}
	return out.Flush()
}

// retype rewrites the lines that declare the properties which the mover widens.
func (h *header) retype(e element, mover *points.Mover) {
	for field, p := range slices.DeleteFunc(slices.Clone(e.properties), property.isList) {
		if kind := mover.NewType(field, p.value); kind != p.value {
			h.text[p.line] = "property " + map[int]string{4: "float", 8: "double"}[kind.Size] + " " + p.name
		}
	}
}

func (h *header) moveText(w io.Writer, s *input.Stream, movers []*points.Mover, end string) error {
	dialect := delimited.SpacedDialect(s)
	current, left := -1, 0
	var item textItem
	return delimited.Rewrite(w, input.NewLinesAfter(s, len(h.text)), end, func(out, line []byte) ([]byte, error) {
		for left == 0 && current+1 < len(h.elements) {
			current++
			item.element = h.elements[current]
			left = item.count * min(1, len(item.properties))
		}
		left--
		if left < 0 || len(movers[current].Columns) == 0 {
			return append(out, line...), nil
		}
		if err := item.split(line); err != nil {
			return nil, err
		}
		return movers[current].AppendLine(out, line, item.scalars, dialect)
	})
}

func (h *header) moveBinary(out *bufio.Writer, s *input.Stream, movers []*points.Mover) error {
	body := &binaryBody{stream: s}
	for i, e := range h.elements {
		var item binaryItem
		for range e.count * min(1, len(e.properties)) {
			if err := body.readItem(e, &item); err != nil {
				return fmt.Errorf("%w, within the element %s", err, input.Quote(e.name))
			}
			if _, err := out.Write(movers[i].AppendRecord(out.AvailableBuffer(), item.data, item.offsets)); err != nil {
				return err
			}
		}
	}
	_, err := io.Copy(out, s.Reader)
	return err
}

// binaryItem is the bytes of one item, and the places in them of the properties that are not lists.
type binaryItem struct {
	data    []byte
	offsets []int
}

func (b *binaryBody) readItem(e element, item *binaryItem) error {
	item.data, item.offsets = item.data[:0], item.offsets[:0]
	pending := 0 // bytes of the properties so far that are still to be read
	for _, p := range e.properties {
		if !p.isList() {
			item.offsets, pending = append(item.offsets, len(item.data)+pending), pending+p.value.Size
			continue
		}
		if err := item.take(b.stream, pending); err != nil {
			return err
		}
		length, err := b.listLength(p)
		if err != nil {
			return err
		}
		item.data, pending = p.length.Append(item.data, float64(length)), int(length)*p.value.Size
	}
	return item.take(b.stream, pending)
}

// take adds the next n bytes of s. The item grows only as they arrive.
func (item *binaryItem) take(s *input.Stream, n int) error {
	for n > 0 {
		data, err := s.Peek(min(n, s.Size()))
		if err != nil {
			return input.Truncated(err)
		}
		item.data, n = append(item.data, data...), n-len(data)
		_, _ = s.Discard(len(data)) // they are buffered
	}
	return nil
}
