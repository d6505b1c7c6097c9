package kitti

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/internal/input"
)

// maxValues is several times what any data set has for a point.
const maxValues = 64

// Layout says how a file with no header stores a point.
type Layout struct {
	// Values is the number of floats, from 3 to 64.
	Values int
	// Double says that they are float64, and not float32.
	Double bool
}

var kittiLayout, nuScenesLayout = Layout{Values: 4}, Layout{Values: 5}

// ParseLayout reads a layout as String writes it, such as "6xfloat32". A bare number counts float32 values.
func ParseLayout(text string) (Layout, error) {
	count, kind, _ := strings.Cut(strings.ToLower(text), "x")
	values, err := strconv.Atoi(count)
	layout := Layout{Values: values, Double: kind == "float64" || kind == "f64"}
	if err != nil || layout.check() != nil || !layout.Double && !slices.Contains([]string{"", "float32", "f32"}, kind) {
		return Layout{}, fmt.Errorf("a layout is from 3 to %d values and their type, as in 6xfloat32 or 4xfloat64", maxValues)
	}
	return layout, nil
}

// String returns the layout as in "6xfloat32", or nothing for the zero layout.
func (l Layout) String() string {
	if l == (Layout{}) {
		return ""
	}
	return fmt.Sprintf("%dxfloat%d", l.Values, 8*l.kind().Size)
}

func (l Layout) describe() string { return fmt.Sprintf("%d float%d values", l.Values, 8*l.kind().Size) }

func (l Layout) check() error {
	if l.Values < 3 || l.Values > maxValues {
		return fmt.Errorf("the layout has %d values a point; it must have from 3 to %d", l.Values, maxValues)
	}
	return nil
}

func (l Layout) kind() record.Type {
	if l.Double {
		return record.Type{Kind: record.Float, Size: 8}
	}
	return record.Type{Kind: record.Float, Size: 4}
}

func (l Layout) pointBytes() int { return l.Values * l.kind().Size }

func (l Layout) fields() []points.Field {
	fields := make([]points.Field, l.Values)
	for i := range fields {
		fields[i].Column = record.Column{Type: l.kind(), Offset: i * l.kind().Size, Stride: l.pointBytes()}
	}
	return fields
}

// meaning returns the name of the format, and the names and uses of a point's values. It looks at the start of s.
func (l Layout) meaning(s *input.Stream) (format string, names []string, uses points.Layout) {
	switch l {
	case kittiLayout:
		format, names = "KITTI", []string{"x", "y", "z", "reflectance"}
	case nuScenesLayout:
		format, names = "nuScenes", []string{"x", "y", "z", "intensity", "ring"}
	}
	if names != nil {
		return format, names, points.NamedLayout(names)
	}
	uses = points.Layout{Position: []int{0, 1, 2}}
	head, _ := s.Peek(s.Size())
	if values := decode(head[:len(head)/l.pointBytes()*l.pointBytes()], l.kind()); len(values) > 0 {
		uses = points.GuessLayout(slices.Collect(slices.Chunk(values, l.Values)))
	}
	return "no header, " + l.describe() + " a point", uses.ColumnNames(l.Values), uses
}

func decode(data []byte, kind record.Type) []float64 {
	values := make([]float64, len(data)/kind.Size)
	for i := range values {
		values[i] = kind.Decode(data[i*kind.Size:])
	}
	return values
}
