// Package points is what the readers and writers of cloud formats share: the meaning
// of field names, and the way between rows of numbers and a cloud.
package points

import (
	"fmt"
	"slices"
	"strings"

	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/internal/input"
)

// Field is one number that a file has for each point.
type Field struct {
	Name string
	record.Column
}

// Layout says where each attribute is among a file's fields. An absent one is nil.
type Layout struct {
	// Position has two entries for a flat scan.
	Position, Normal, Color, Intensity []int
	// IntegerColor says that a channel of 1 is nearly black, not full.
	IntegerColor bool
}

// Columns lists the fields to read, in the order that a Builder takes them.
// A Color of one field is packed as 0xRRGGBB.
func (l Layout) Columns() []int { return slices.Concat(l.Position, l.Normal, l.Color, l.Intensity) }

// Others returns the names of the fields that the layout does not read.
func (l Layout) Others(names []string) (others []string) {
	read := l.Columns()
	for i, name := range names {
		if !slices.Contains(read, i) {
			others = append(others, name)
		}
	}
	return others
}

// Key returns a column's name in lower case, without its unit or punctuation: "Normal_X [m]" gives "normalx".
func Key(name string) string {
	if i := strings.IndexAny(name, "(["); i > 0 && strings.Trim(name[i:], "([xyzXYZ]) ") != "" {
		name = name[:i]
	}
	return strings.Map(func(c rune) rune {
		if strings.ContainsRune(" _-.:/#%()[]", c) {
			return -1
		}
		return c
	}, strings.ToLower(name))
}

// Find returns the places among names of the first spelling, such as "x y z", whose keys are all there.
func Find(names []string, spellings ...string) []int {
	keys := make([]string, len(names))
	for i, name := range names {
		keys[i] = Key(name)
	}
	for _, spelling := range spellings {
		var places []int
		for key := range strings.FieldsSeq(spelling) {
			places = append(places, slices.Index(keys, Key(key)))
		}
		if !slices.Contains(places, -1) {
			return places
		}
	}
	return nil
}

// NamedLayout recognises the names that scanners and programs give to fields.
func NamedLayout(names []string) Layout {
	return Layout{
		Position: Find(names, "x y z", "points0 points1 points2", "px py pz", "posx posy posz",
			"easting northing elevation", "easting northing height", "x y elevation", "x y height"),
		Normal: Find(names, "nx ny nz", "normal_x normal_y normal_z", "normals0 normals1 normals2"),
		Color: Find(names, "red green blue", "r g b", "rf gf bf", "diffusered diffusegreen diffuseblue",
			"rgb", "rgba"),
		Intensity: Find(names, "intensity", "scalarintensity", "reflectance", "reflectivity", "remission"),
	}
}

// FieldLayout is NamedLayout for the fields of a header, which must have a position.
func FieldLayout(fields []Field) (Layout, error) {
	names := Names(fields)
	layout := NamedLayout(names)
	if layout.Position == nil {
		return Layout{}, fmt.Errorf("the fields %s do not include x, y and z", input.Quote(strings.Join(names, " ")))
	}
	if len(layout.Color) == 1 && fields[layout.Color[0]].Size != 4 {
		layout.Color = nil
	}
	layout.IntegerColor = layout.Color != nil && fields[layout.Color[0]].Kind != record.Float
	return layout, nil
}

// Names returns the fields' names.
func Names(fields []Field) []string {
	names := make([]string, len(fields))
	for i, field := range fields {
		names[i] = field.Name
	}
	return names
}
