package ply

import (
	"fmt"
	"io"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/internal/input"
)

// binaryBody reads the elements of a binary file.
type binaryBody struct {
	stream *input.Stream
	// list has the values of the list that walk last kept.
	list []int
}

// noList asks walk to keep no list.
const noList = -1

// scalarBytes is the size of an item without its lists.
func (e element) scalarBytes() int {
	size := 0
	for _, p := range e.properties {
		if !p.isList() {
			size += p.value.Size
		}
	}
	return size
}

func (b *binaryBody) vertices(e element, fields []points.Field, into *points.Builder) error {
	size := e.scalarBytes()
	if !e.hasLists() {
		return into.ReadBinary(b.stream, fields, e.count, size)
	}
	if err := into.Claim(b.stream, e.count, size); err != nil {
		return err
	}
	decoder, scalars := into.Decoder(fields), make([]byte, size)
	for range e.count {
		if err := b.walk(e, scalars, noList); err != nil {
			return err
		}
		if err := decoder.Decode(scalars, 1, into.Add); err != nil {
			return err
		}
	}
	return nil
}

func (b *binaryBody) lists(e element, property int, fn func(values []int) error) error {
	scalars := make([]byte, e.scalarBytes())
	for range e.count {
		if err := b.walk(e, scalars, property); err != nil {
			return err
		}
		if err := fn(b.list); err != nil {
			return err
		}
	}
	return nil
}

func (b *binaryBody) skip(e element) error {
	if !e.hasLists() {
		return b.stream.Skip(int64(e.count) * int64(e.scalarBytes()))
	}
	return b.lists(e, noList, func([]int) error { return nil })
}

// walk reads one item that has lists. It keeps the list that is the given property, passes over the other lists,
// and copies the rest to scalars.
func (b *binaryBody) walk(e element, scalars []byte, keep int) error {
	for i, p := range e.properties {
		if !p.isList() {
			if _, err := io.ReadFull(b.stream, scalars[:p.value.Size]); err != nil {
				return input.Truncated(err)
			}
			scalars = scalars[p.value.Size:]
			continue
		}
		length, err := b.listLength(p)
		switch {
		case err != nil:
		case i == keep:
			err = b.readList(p.value, length)
		default:
			err = b.stream.Skip(length * int64(p.value.Size))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (b *binaryBody) listLength(p property) (int64, error) {
	head, err := b.stream.Peek(p.length.Size)
	if err != nil {
		return 0, input.Truncated(err)
	}
	length := p.length.Decode(head)
	if length < 0 || length > 1<<40 {
		return 0, fmt.Errorf("a list has the impossible length %.0f", length)
	}
	return int64(length), b.stream.Skip(int64(p.length.Size))
}

// readList fills b.list. It grows only as values arrive.
func (b *binaryBody) readList(kind record.Type, length int64) error {
	const batch = 1024 // values that fit the stream's buffer
	b.list = b.list[:0]
	for ; length > 0; length -= batch {
		data, err := b.stream.Peek(int(min(length, batch)) * kind.Size)
		if err != nil {
			return input.Truncated(err)
		}
		if b.list, err = record.Grow(b.list, batch, record.Growth{What: "corners", Limit: maxListLength}); err != nil {
			return err
		}
		for at := 0; at < len(data); at += kind.Size {
			b.list = append(b.list, toIndex(kind.Decode(data[at:])))
		}
		_, _ = b.stream.Discard(len(data)) // they are buffered
	}
	return nil
}

// maxListLength allows for a whole mesh in one list of triangle strips.
const maxListLength = 1<<31 - 1

func (b *binaryBody) end(into *points.Builder) error { return into.ExpectEnd(b.stream) }
