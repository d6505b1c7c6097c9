package vtk

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/datasets/internal/words"
	"github.com/certipose/certipose/internal/input"
)

// source is the body of a file: lines of keywords, each followed by an array as text or as big-endian numbers.
type source interface {
	// line returns the words of the next line, which may be blank, or io.EOF.
	line() ([]string, error)
	// numbers passes an array to fn, in pieces.
	numbers(kind record.Type, count int, fn record.RowsFunc) error
	// skipOdd passes over an array of bits or strings.
	skipOdd(kind string, count int) error
	// place says where reading has got to, to start an error.
	place() string
}

// mostWords is more than any line of keywords has.
const mostWords = 8

// numberTypes has the sizes of Linux and macOS. A vtkIdType is always written in 32 bits.
var numberTypes = func() map[string]record.Type {
	types := map[string]record.Type{}
	add := func(kind byte, size int, names ...string) {
		for _, name := range names {
			types[name] = record.Type{Kind: kind, Size: size, BigEndian: size > 1}
		}
	}
	for size, name := range map[int]string{1: "char", 2: "short", 4: "int", 8: "long"} {
		add(record.Signed, size, name, "signed_"+name, fmt.Sprint("vtktypeint", 8*size))
		add(record.Unsigned, size, "unsigned_"+name, fmt.Sprint("vtktypeuint", 8*size))
	}
	add(record.Signed, 4, "vtkidtype")
	add(record.Float, 4, "float", "vtktypefloat32")
	add(record.Float, 8, "double", "vtktypefloat64")
	return types
}()

type textSource struct{ words words.Reader }

func (t *textSource) line() ([]string, error) {
	var line []string
	// Keywords may follow an array's last number on its line.
	word := t.words.OnLine()
	if word == nil {
		if err := t.words.NextLine(); err != nil {
			return nil, err
		}
		word = t.words.OnLine()
	}
	for ; word != nil && len(line) < mostWords; word = t.words.OnLine() {
		line = append(line, string(word))
	}
	t.words.SkipLine()
	return line, nil
}

func (t *textSource) numbers(_ record.Type, count int, fn record.RowsFunc) error {
	const batch = 4096
	values := make([]float64, min(count, batch))
	for ; count > 0; count -= len(values) {
		values = values[:min(count, len(values))]
		if err := t.words.Numbers(values); err != nil {
			return err
		}
		if err := fn(values); err != nil {
			return err
		}
	}
	return nil
}

func (t *textSource) skipOdd(kind string, count int) error {
	if kind == "bit" {
		return t.numbers(record.Type{}, count, discard)
	}
	for range count { // a string is a line
		if err := t.words.NextLine(); err != nil {
			return input.Truncated(err)
		}
	}
	t.words.SkipLine()
	return nil
}

func (t *textSource) place() string { return fmt.Sprintf("line %d: ", t.words.Lines.Number) }

type binarySource struct {
	stream  *input.Stream
	decoder record.Decoder
}

func (b *binarySource) line() ([]string, error) {
	if _, err := b.stream.Peek(1); err != nil {
		return nil, err
	}
	line, err := b.stream.HeaderLine()
	if bytes.IndexByte(line, 0) >= 0 {
		return nil, errors.New("there is binary data where a keyword should be: a count or a type before it is wrong")
	}
	return strings.Fields(string(line)), err
}

func (b *binarySource) numbers(kind record.Type, count int, fn record.RowsFunc) error {
	if err := b.stream.Require(int64(count)*int64(kind.Size), fmt.Sprintf("%d numbers", count)); err != nil {
		return err
	}
	b.decoder.Columns = []record.Column{{Type: kind, Stride: kind.Size}}
	return b.decoder.Read(b.stream, count, kind.Size, fn)
}

func (b *binarySource) skipOdd(kind string, count int) error {
	if kind == "bit" {
		return b.stream.Skip((int64(count) + 7) / 8)
	}
	// A string follows its length. The top two bits say whether that takes 8, 4, 2 or 1 bytes.
	for range count {
		first, err := b.stream.ReadByte()
		rest := make([]byte, 8>>(first>>6)-1)
		if err == nil {
			_, err = io.ReadFull(b.stream, rest)
		}
		length := int64(first & 63)
		for _, next := range rest {
			length = length<<8 | int64(next)
		}
		if err == nil {
			err = b.stream.Skip(length)
		}
		if err != nil {
			return input.Truncated(err)
		}
	}
	return nil
}

func (*binarySource) place() string { return "" }

func discard([]float64) error { return nil }

// array reads count numbers. Memory grows as they arrive.
func array(s source, kind record.Type, count int) ([]float64, error) {
	var values []float64
	growth := record.Growth{What: "numbers", Limit: math.MaxInt, Claimed: count}
	err := s.numbers(kind, count, func(piece []float64) (err error) {
		values, err = record.Grow(values, len(piece), growth)
		values = append(values, piece...)
		return err
	})
	return values, err
}
