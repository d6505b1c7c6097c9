package ply

import (
	"errors"
	"fmt"
	"strings"

	"github.com/certipose/certipose/datasets/internal/delimited"
	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/internal/input"
)

// maxHeaderLines leaves room for the sixty properties of a Gaussian splat many times over.
const maxHeaderLines = 10_000

// maxHeaderBytes bounds the memory for the header's text, which is kept.
const maxHeaderBytes = 16 << 20

const (
	ascii        = "ascii"
	littleEndian = "binary_little_endian"
	bigEndian    = "binary_big_endian"
)

var types = map[string]record.Type{
	"char": {Kind: record.Signed, Size: 1}, "int8": {Kind: record.Signed, Size: 1},
	"uchar": {Kind: record.Unsigned, Size: 1}, "uint8": {Kind: record.Unsigned, Size: 1},
	"short": {Kind: record.Signed, Size: 2}, "int16": {Kind: record.Signed, Size: 2},
	"ushort": {Kind: record.Unsigned, Size: 2}, "uint16": {Kind: record.Unsigned, Size: 2},
	"int": {Kind: record.Signed, Size: 4}, "int32": {Kind: record.Signed, Size: 4},
	"uint": {Kind: record.Unsigned, Size: 4}, "uint32": {Kind: record.Unsigned, Size: 4},
	"int64": {Kind: record.Signed, Size: 8}, "uint64": {Kind: record.Unsigned, Size: 8},
	"float": {Kind: record.Float, Size: 4}, "float32": {Kind: record.Float, Size: 4},
	"double": {Kind: record.Float, Size: 8}, "float64": {Kind: record.Float, Size: 8},
}

type header struct {
	encoding string
	elements []element
	// text has the header's lines, without their ends.
	text []string
}

type element struct {
	name       string
	count      int
	properties []property
}

type property struct {
	name  string
	value record.Type
	// length is the type of a list's length. It is zero for a scalar.
	length record.Type
	// line is its place in the header's text.
	line int
}

func (p property) isList() bool { return p.length.Size > 0 }

func readHeader(s *input.Stream) (*header, error) {
	s.Decode()
	if magic, _ := s.Peek(3); !strings.EqualFold(string(magic), "ply") {
		return nil, errors.New(`not a PLY file: it does not start with "ply"`)
	}
	h := &header{}
	for size := 0; len(h.text) < maxHeaderLines; {
		line, err := s.HeaderLine()
		if err != nil {
			return nil, err
		}
		size += len(line)
		if size > maxHeaderBytes {
			return nil, fmt.Errorf("the header is larger than the limit of %d MiB", maxHeaderBytes>>20)
		}
		h.text = append(h.text, string(line))
		words := strings.Fields(string(line))
		switch {
		case len(h.text) == 1 && len(words) > 1:
			return nil, errors.New(`line 1 must be "ply" alone, and end in a line feed`)
		case len(h.text) == 1 || len(words) == 0:
		case words[0] != "end_header":
			if err := h.add(words); err != nil {
				return nil, fmt.Errorf("line %d (%s): %w", len(h.text), input.Quote(line), err)
			}
		case h.encoding == "":
			return nil, errors.New("the header has no format line")
		default:
			return h, nil
		}
	}
	return nil, fmt.Errorf("the header is longer than the limit of %d lines", maxHeaderLines)
}

// add takes one line. Comments, and the bare remarks that some exporters write, mean nothing.
func (h *header) add(words []string) error {
	switch words[0] {
	case "format":
		if len(words) < 2 || words[1] != ascii && words[1] != littleEndian && words[1] != bigEndian {
			return errors.New("the format must be ascii, binary_little_endian or binary_big_endian")
		}
		if len(h.elements) > 0 {
			return errors.New("the format must come before the elements")
		}
		h.encoding = words[1]
	case "element":
		count, ok := delimited.ParseCount(words[len(words)-1])
		if len(words) != 3 || !ok {
			return errors.New("an element needs a name and a possible count")
		}
		h.elements = append(h.elements, element{name: words[1], count: count})
	case "property":
		return h.addProperty(words[1:])
	default:
		if _, isData := delimited.AnyNumber([]byte(words[0])); isData {
			return errors.New("data comes before end_header")
		}
	}
	return nil
}

func (h *header) addProperty(words []string) error {
	if len(h.elements) == 0 {
		return errors.New("a property comes before any element")
	}
	p := property{line: len(h.text) - 1}
	if len(words) >= 4 && words[0] == "list" {
		p.length = types[words[1]]
		if !p.length.Valid() || p.length.Kind == record.Float {
			return errors.New("a list's length must have an integer type")
		}
		words = words[2:]
	}
	if len(words) < 2 || !types[words[0]].Valid() {
		return errors.New("a property needs a known type and a name")
	}
	p.name, p.value = strings.Join(words[1:], " "), types[words[0]]
	p.value.BigEndian = h.encoding == bigEndian
	p.length.BigEndian = p.value.BigEndian
	last := &h.elements[len(h.elements)-1]
	last.properties = append(last.properties, p)
	return nil
}
