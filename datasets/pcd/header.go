package pcd

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/datasets/internal/delimited"
	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/internal/input"
)

const maxHeaderLines = 1000

// padding is the name of fields that only fill space.
const padding = "_"

var keywords = []string{"VERSION", "FIELDS", "COLUMNS", "SIZE", "TYPE", "COUNT", "WIDTH", "HEIGHT", "VIEWPOINT", "POINTS", "DATA"}

// entries has the words that follow each keyword.
type entries map[string][]string

type header struct {
	encoding string
	// text has the header's lines without their ends, and entries their words.
	text    []string
	entries entries
	count   int
	// fields has every number of a point, in order. Those after the first of a field with a COUNT are padding.
	fields []points.Field
	// size is that of a binary record.
	size int
	// view is nil if the file does not say where the sensor stood.
	view *viewpoint
	// grid is WIDTH times HEIGHT, which some programs get wrong. It is 0 if they do not say.
	grid float64
}

func readHeader(s *input.Stream) (*header, error) {
	s.Decode()
	h, found := &header{}, entries{}
	for found["DATA"] == nil {
		line, err := s.HeaderLine()
		if err != nil {
			return nil, err
		}
		h.text = append(h.text, string(line))
		if len(h.text) > maxHeaderLines {
			return nil, fmt.Errorf("the header is longer than the limit of %d lines", maxHeaderLines)
		}
		words := strings.Fields(string(line))
		if len(words) == 0 || delimited.IsComment(line) {
			continue
		}
		keyword := strings.ToUpper(words[0])
		if !slices.Contains(keywords, keyword) || len(words) == 1 {
			return nil, fmt.Errorf("line %d: %s is not a line of a PCD header", len(h.text), input.Quote(line))
		}
		found[keyword] = words[1:]
	}
	h.encoding = strings.ToLower(found["DATA"][0])
	var err error
	if h.count, h.grid, err = found.pointCount(); err != nil {
		return nil, err
	}
	h.entries, h.view = found, found.viewpoint()
	return h, h.placeFields(found)
}

// viewpoint is the sensor's place x y z, and then its orientation as a quaternion w x y z.
type viewpoint [7]float64

func (v viewpoint) place() r3.Vector { return r3.Vector{X: v[0], Y: v[1], Z: v[2]} }

// viewpoint returns nil if VIEWPOINT says nothing. Most programs write the identity there whatever the cloud is, so
// that counts only in an organised cloud, which is one view as a sensor gave it.
func (e entries) viewpoint() *viewpoint {
	identity := viewpoint{3: 1}
	view := identity
	if words := e["VIEWPOINT"]; words != nil {
		if len(words) != len(view) {
			return nil
		}
		for i, word := range words {
			value, ok := delimited.ParseEither([]byte(word))
			if !ok || math.IsNaN(value) || math.IsInf(value, 0) {
				return nil
			}
			view[i] = value
		}
	}
	saysNothing := view == identity || view == viewpoint{} || view == viewpoint{6: 1}
	if saysNothing && !e.isOrganised() {
		return nil
	}
	return &view
}

func (e entries) isOrganised() bool {
	width, _ := e.number("WIDTH", 0, 0)   // pointCount has checked it
	height, _ := e.number("HEIGHT", 0, 1) // likewise
	return min(width, height) > 1
}

// number returns the i-th word after a keyword as a count, or fallback if the line is absent.
func (e entries) number(keyword string, i, fallback int) (int, error) {
	if e[keyword] == nil {
		return fallback, nil
	}
	n, ok := delimited.ParseCount(e[keyword][i])
	if !ok {
		return 0, fmt.Errorf("%s is %s, which is not a possible count", keyword, input.Quote(e[keyword][i]))
	}
	return n, nil
}

// pointCount trusts POINTS over a grid that is no more than a row or a column.
func (e entries) pointCount() (count int, grid float64, err error) {
	if e["POINTS"] == nil && e["WIDTH"] == nil {
		return 0, 0, errors.New("the header has neither POINTS nor WIDTH")
	}
	width, widthErr := e.number("WIDTH", 0, 0)
	height, heightErr := e.number("HEIGHT", 0, 1)
	grid = float64(width) * float64(height)
	count, err = e.number("POINTS", 0, int(min(grid, 1<<40)))
	if err = errors.Join(widthErr, heightErr, err); err != nil {
		return 0, 0, err
	}
	if grid != float64(count) && e.isOrganised() {
		return 0, 0, fmt.Errorf("the header claims %d POINTS, but WIDTH %d and HEIGHT %d", count, width, height)
	}
	return count, grid, nil
}

func (h *header) placeFields(e entries) error {
	names := slices.Concat(e["FIELDS"], e["COLUMNS"])
	for _, keyword := range []string{"SIZE", "TYPE", "COUNT"} {
		if e[keyword] != nil && len(e[keyword]) != len(names) {
			return fmt.Errorf("the header has %d FIELDS, but %d of %s", len(names), len(e[keyword]), keyword)
		}
	}
	for i, name := range names {
		kind, count, err := e.fieldType(i)
		if err != nil {
			return fmt.Errorf("field %s: %w", input.Quote(name), err)
		}
		if h.size+count*kind.Size > record.MaxBytes {
			return fmt.Errorf("a point has more bytes than the limit of %d", record.MaxBytes)
		}
		for k := range count {
			// Stride is for now the size of the whole field, which is its stride in a compressed file.
			h.fields = append(h.fields, points.Field{Name: name, Column: record.Column{Type: kind, Offset: h.size + k*kind.Size, Stride: count * kind.Size}})
			name = padding
		}
		h.size += count * kind.Size
	}
	for i := range h.fields {
		if h.encoding == compressed {
			h.fields[i].Offset *= h.count
		} else {
			h.fields[i].Stride = h.size
		}
	}
	return nil
}

func (e entries) fieldType(i int) (kind record.Type, count int, err error) {
	kind.Kind = record.Float
	if letters := e["TYPE"]; letters != nil {
		kind.Kind = strings.ToLower(letters[i])[0]
	}
	if kind.Size, err = e.number("SIZE", i, 4); err != nil {
		return kind, 0, err
	}
	if !kind.Valid() {
		return kind, 0, errors.New("its TYPE and SIZE must be F of 4 or 8, or I or U of 1, 2, 4 or 8")
	}
	count, err = e.number("COUNT", i, 1)
	return kind, count, err
}
