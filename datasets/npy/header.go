package npy

import (
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/certipose/certipose/datasets/internal/delimited"
	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/internal/input"
)

// readHeader returns the file up to its data, and the text at the end of that.
func readHeader(s *input.Stream) (front []byte, text string, err error) {
	if !s.StartsWith(Magic) {
		return nil, "", errors.New("not a NumPy .npy file")
	}
	start, err := s.Peek(len(Magic) + 2 + 4)
	if err != nil {
		return nil, "", input.Truncated(err)
	}
	lengthType := record.Type{Kind: record.Unsigned, Size: 4}
	switch version := start[len(Magic)]; version {
	case 1:
		lengthType.Size = 2
	case 2, 3:
	default:
		return nil, "", fmt.Errorf("version %d of the .npy format is not supported", version)
	}
	length := lengthType.Decode(start[len(Magic)+2:])
	if length > maxHeaderBytes {
		return nil, "", fmt.Errorf("the .npy header claims %.0f bytes; the limit is %d", length, maxHeaderBytes)
	}
	textStart := len(Magic) + 2 + lengthType.Size
	front = make([]byte, textStart+int(length))
	_, err = io.ReadFull(s, front)
	return front, string(front[textStart:]), input.Truncated(err)
}

const typePattern = `['"]([<>|=]?)([a-zA-Z])(\d+)(?:\[\w+\])?['"]`

var (
	typeEntry  = input.NewPattern(`['"]descr['"]\s*:\s*` + typePattern)
	listEntry  = input.NewPattern(`['"]descr['"]\s*:\s*\[`)
	orderEntry = input.NewPattern(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeEntry = input.NewPattern(`['"]shape['"]\s*:\s*\(([^)]*)\)`)
	// A field is ('x', '<f4'), or ('normal', '<f4', (3,)) for a vector.
	fieldEntry = input.NewPattern(`^\s*\(u?['"]([^'"]*)['"],\s*` + typePattern + `(?:,\s*\((\d+),\))?\)\s*,?`)
)

// numberType returns the type that typePattern's three parts name, and whether it is a number that can be read.
func numberType(parts []string) (kind record.Type, isNumber bool) {
	size, _ := delimited.ParseCount(parts[2])
	kind = record.Type{Kind: parts[1][0], Size: size, BigEndian: parts[0] == ">"}
	return kind, kind.Valid() || kind.Kind == record.Float && size == 2
}

func (r *Reader) parseHeader(text string) error {
	order, shape := orderEntry().FindStringSubmatch(text), shapeEntry().FindStringSubmatch(text)
	if order == nil || shape == nil {
		return fmt.Errorf("the .npy header %s is malformed", input.Quote(text))
	}
	r.fortran = order[1] == "True"
	if entry := typeEntry().FindStringSubmatch(text); entry != nil {
		if kind, isNumber := numberType(entry[1:]); isNumber {
			r.item, r.itemSize = []points.Field{{Column: record.Column{Type: kind}}}, kind.Size
		}
	} else if list := listEntry().FindStringIndex(text); list != nil {
		r.parseFields(text[list[1]:])
	}
	if r.item == nil {
		return fmt.Errorf("the array (%s) is not of plain integers or floats, or of fields that are: save it as a float64 array", input.Quote(text))
	}
	return r.parseShape(shape[1])
}

// parseFields reads the list of a structured array's fields. It passes over text, flags and padding, and
// leaves no fields if there are nested ones or objects.
func (r *Reader) parseFields(list string) {
	var fields []points.Field
	for !strings.HasPrefix(strings.TrimSpace(list), "]") {
		entry := fieldEntry().FindStringSubmatch(list)
		if entry == nil || entry[3] == "O" {
			return
		}
		list = list[len(entry[0]):]
		kind, isNumber := numberType(entry[2:5])
		if kind.Kind == 'U' {
			kind.Size *= 4 // it counts characters
		}
		count, isVector := delimited.ParseCount(entry[5])
		if !isVector {
			count = 1
		}
		if float64(r.itemSize)+float64(count)*float64(kind.Size) > record.MaxBytes {
			return
		}
		for i := 0; i < count && isNumber && entry[1] != ""; i++ {
			field := points.Field{Name: entry[1], Column: record.Column{Type: kind, Offset: r.itemSize + i*kind.Size}}
			if isVector {
				field.Name += ":" + strconv.Itoa(i)
			}
			fields = append(fields, field)
		}
		r.itemSize += count * kind.Size
	}
	for i := range fields {
		fields[i].Stride = r.itemSize
	}
	r.item = fields
}

func (r *Reader) parseShape(shape string) error {
	r.rows, r.columns = 1, 1
	axes := strings.FieldsFunc(shape, func(c rune) bool { return c == ',' || c == ' ' || c == 'L' })
	for _, axis := range axes {
		n, ok := delimited.ParseCount(axis)
		switch {
		case ok && n == 0:
			return ErrEmpty
		case !ok || n > maxElements/(r.rows*r.columns):
			return fmt.Errorf("the .npy header claims the impossible shape %s", input.Quote(shape))
		}
		r.rows, r.columns, r.axes = r.rows*r.columns, n, append(r.axes, n)
	}
	if r.isStructured() {
		r.rows, r.columns = r.rows*r.columns, len(r.item)
	} else if len(axes) == 1 {
		r.rows, r.columns = r.columns, 1
	}
	if r.columns*8 > maxRowBytes {
		return fmt.Errorf("%s has more columns than the limit of %d", r.describe(), maxRowBytes/8)
	}
	return nil
}
