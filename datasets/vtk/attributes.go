package vtk

import (
	"fmt"
	"strings"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/internal/input"
)

// attributeWidths has the numbers in a tuple of the attributes whose line is a keyword, a name and a type.
var attributeWidths = map[string]int{
	"SCALARS": 1, "VECTORS": 3, "NORMALS": 3, "TENSORS": 9, "TENSORS6": 6, "GLOBAL_IDS": 1, "PEDIGREE_IDS": 1, "EDGE_FLAGS": 1,
}

// arrayHeader describes an array of tuples.
type arrayHeader struct {
	keyword, name, kind string
	width, tuples       int
}

func (r *reader) readAttribute(keyword string, a *arguments) error {
	h := arrayHeader{keyword: keyword, width: attributeWidths[keyword], tuples: r.tuples}
	colorKind := "float"
	if r.isBinary {
		colorKind = "unsigned_char"
	}
	switch {
	case keyword == "COLOR_SCALARS":
		h.kind, h.width = colorKind, a.count(2)
	case keyword == "LOOKUP_TABLE":
		h.kind, h.width, h.tuples = colorKind, 4, a.count(2)
	case keyword == "TEXTURE_COORDINATES":
		h.kind, h.width = a.word(3), a.count(2)
	case keyword == "SCALARS" && len(a.line) > 3:
		h.kind, h.width = a.word(2), a.count(3)
	case h.width > 0:
		h.kind = a.word(2)
	default:
		a.fail("is not a section of VTK: a count before it may be too low")
	}
	h.name = a.word(1)
	if a.err != nil {
		return a.err
	}
	if keyword == "SCALARS" {
		if _, err := r.expect("LOOKUP_TABLE"); err != nil {
			return err
		}
	}
	return r.readArray(h)
}

// expect returns the next line of keywords, which must start with the given one.
func (r *reader) expect(keyword string) (*arguments, error) {
	line, err := r.keywords()
	if err == nil && !strings.EqualFold(line[0], keyword) {
		err = fmt.Errorf("%s stands where %s should", input.Quote(line[0]), keyword)
	}
	return &arguments{line: line}, err
}

// readField reads named arrays.
func (r *reader) readField(a *arguments) error {
	for range a.count(2) {
		line, err := r.keywords()
		if err != nil {
			return err
		}
		if line[0] == "NULL_ARRAY" {
			continue
		}
		entry := arguments{line: line}
		h := arrayHeader{name: line[0], width: entry.count(1), tuples: entry.count(2), kind: entry.word(3)}
		if entry.err != nil {
			return entry.err
		}
		if err := r.readArray(h); err != nil {
			return err
		}
	}
	return a.err
}

func (r *reader) readArray(h arrayHeader) (err error) {
	const widest = 1 << 20 // so that an array's bytes cannot overflow
	ofPoints := r.ofPoints && h.tuples == r.count && h.keyword != "LOOKUP_TABLE"
	if ofPoints {
		r.names = append(r.names, h.name)
	}
	if len(r.names) > maxArrays || h.width > widest {
		return fmt.Errorf("the points are past the limit of %d arrays of %d components", maxArrays, widest)
	}
	h.kind = strings.ToLower(h.kind)
	kind, isNumber := numberTypes[h.kind]
	target := r.meaning(h)
	isKept := ofPoints && isNumber && target != nil && target.width == 0
	if ofPoints && !isKept {
		r.skipped = append(r.skipped, h.name)
	}
	switch {
	case h.kind == "bit" || h.kind == "string" || h.kind == "utf8_string":
		return r.source.skipOdd(h.kind, h.width*h.tuples)
	case !isNumber:
		return fmt.Errorf("the array %s has the unknown type %s", input.Quote(h.name), input.Quote(h.kind))
	case !isKept:
		return r.source.numbers(kind, h.width*h.tuples, discard)
	}
	target.width, target.isInteger = h.width, kind.Kind != record.Float
	target.values, err = array(r.source, kind, h.width*h.tuples)
	return err
}

// meaning returns the attribute that an array of the points would be, or nil.
func (r *reader) meaning(h arrayHeader) *attribute {
	name := points.Key(h.name)
	isColor := h.keyword == "COLOR_SCALARS" || name == "rgb" || name == "rgba" || strings.HasPrefix(name, "color")
	switch {
	case h.width == 3 && (h.keyword == "NORMALS" || name == "normals"):
		return &r.normal
	case (h.width == 3 || h.width == 4) && isColor:
		return &r.color
	case h.width == 1 && strings.HasPrefix(name, "intensit"):
		return &r.intensity
	}
	return nil
}
