// Package ply reads and writes the vertices of Stanford PLY files.
package ply

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/certipose/certipose/datasets/internal/delimited"
	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/internal/input"
)

// Read reads an ASCII or binary PLY file, which may be gzipped. It keeps the vertices' positions, normals,
// colours and intensities, and checks that faces and other elements are all there. Errors start with name.
func Read(r io.Reader, name string) (*scan.Scan, error) { return points.Read(r, name, read) }

// body reads the elements in one encoding.
type body interface {
	vertices(e element, fields []points.Field, into *points.Builder) error
	skip(e element) error
	end() error
}

func read(s *input.Stream) (*scan.Scan, error) {
	h, err := readHeader(s)
	if err != nil {
		return nil, err
	}
	vertex := slices.IndexFunc(h.elements, func(e element) bool { return strings.EqualFold(e.name, "vertex") })
	if vertex < 0 {
		return nil, errors.New("the header has no vertex element")
	}
	fields := h.elements[vertex].fields()
	layout, err := points.FieldLayout(fields)
	if err != nil {
		return nil, err
	}
	builder := points.NewBuilder(layout, 0)
	var data body = binaryBody{s}
	if h.encoding == ascii {
		if err := builder.Claim(s, h.elements[vertex].count, 2*len(fields)-1); err != nil {
			return nil, err
		}
		data = textBody{input.NewLinesAfter(s, h.lines)}
	}
	for i, e := range h.elements {
		if i == vertex {
			err = data.vertices(e, fields, builder)
		} else if err = data.skip(e); err != nil {
			err = fmt.Errorf("%w, within the %d of element %s", err, e.count, input.Quote(e.name))
		}
		if err != nil {
			return nil, err
		}
	}
	if err := data.end(); err != nil {
		return nil, err
	}
	return builder.Scan("PLY, "+h.encoding, points.Names(fields))
}

// fields returns the scalar properties, placed as in a record that has no lists.
func (e element) fields() []points.Field {
	var fields []points.Field
	size := 0
	for _, p := range e.properties {
		if !p.isList() {
			fields = append(fields, points.Field{Name: p.name, Column: record.Column{Type: p.value, Offset: size}})
			size += p.value.Size
		}
	}
	for i := range fields {
		fields[i].Stride = size
	}
	return fields
}

func (e element) hasLists() bool { return slices.ContainsFunc(e.properties, property.isList) }

type textBody struct{ lines *input.Lines }

func (b textBody) vertices(e element, fields []points.Field, into *points.Builder) error {
	parser := &delimited.Parser{Dialect: delimited.Spaces, Width: len(fields), AllowWider: e.hasLists()}
	if slices.ContainsFunc(e.properties[:len(fields)], property.isList) {
		return errors.New("a vertex list that comes before other properties is supported only in binary files")
	}
	return into.ReadText(b.lines, parser, fields, e.count)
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

type binaryBody struct{ stream *input.Stream }

func (b binaryBody) vertices(e element, fields []points.Field, into *points.Builder) error {
	size := fields[0].Stride
	if !e.hasLists() {
		return into.ReadBinary(b.stream, fields, e.count, size)
	}
	if err := into.Claim(b.stream, e.count, size); err != nil {
		return err
	}
	decoder, scalars := into.Decoder(fields), make([]byte, size)
	for range e.count {
		if err := b.walk(e, scalars); err != nil {
			return err
		}
		if err := decoder.Decode(scalars, 1, into.Add); err != nil {
			return err
		}
	}
	return nil
}

func (b binaryBody) skip(e element) error {
	size := 0
	if fields := e.fields(); len(fields) > 0 {
		size = fields[0].Stride
	}
	if !e.hasLists() {
		return b.stream.Skip(int64(e.count) * int64(size))
	}
	scalars := make([]byte, size)
	for range e.count {
		if err := b.walk(e, scalars); err != nil {
			return err
		}
	}
	return nil
}

// walk reads one item that has lists. It passes over them, and copies the rest to scalars.
func (b binaryBody) walk(e element, scalars []byte) error {
	for _, p := range e.properties {
		if !p.isList() {
			if _, err := io.ReadFull(b.stream, scalars[:p.value.Size]); err != nil {
				return input.Truncated(err)
			}
			scalars = scalars[p.value.Size:]
			continue
		}
		head, err := b.stream.Peek(p.length.Size)
		if err != nil {
			return input.Truncated(err)
		}
		length := p.length.Decode(head)
		if length < 0 || length > 1<<40 {
			return fmt.Errorf("a list has the impossible length %.0f", length)
		}
		if err := b.stream.Skip(int64(p.length.Size) + int64(length)*int64(p.value.Size)); err != nil {
			return err
		}
	}
	return nil
}

// end accepts trailing bytes, which some programs pad with.
func (binaryBody) end() error { return nil }
