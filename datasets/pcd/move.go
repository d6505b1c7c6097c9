package pcd

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/certipose/certipose/datasets/internal/delimited"
	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/input"
	"github.com/certipose/certipose/quaternion"
)

// Move copies the PCD file in r to w, with its positions and normals moved, and all else as it is. A VIEWPOINT that
// says where the sensor stood moves with them. Coordinates become floats if they were integers, and doubles if the
// move asks for that. Such a file is ASCII, as Open3D reads doubles only from those. It tells whether the
// coordinates that it wrote are doubles, which PCL's point types cannot take.
func Move(w io.Writer, r io.Reader, move scan.Move) (double bool, err error) {
	s, err := points.BeginMove(w, r, move)
	if err != nil {
		return false, err
	}
	h, err := readHeader(s)
	if err != nil {
		return false, err
	}
	layout, err := points.FieldLayout(h.fields)
	if err != nil {
		return false, err
	}
	mover := points.NewMover(move, layout, h.fields)
	x := layout.Position[0]
	return mover.NewType(x, h.fields[x].Type).Size == 8, h.move(w, s, mover, move.TargetFromSource)
}

func (h *header) move(w io.Writer, s *input.Stream, mover *points.Mover, motion geometry.Similarity) error {
	if h.view != nil {
		h.set("VIEWPOINT", h.view.moved(motion))
	}
	if h.grid != 0 && h.grid != float64(h.count) {
		h.set("WIDTH", strconv.Itoa(h.count))
		h.set("HEIGHT", "1")
	}
	if h.encoding == ascii {
		return h.moveText(w, s, mover)
	}
	data, err := h.readData(s)
	switch {
	case err != nil:
		return err
	case mover.Widens():
		return h.writeAsText(w, data, mover)
	}
	mover.Patch(data, h.fields, h.count)
	front := []byte(h.String())
	if h.encoding == compressed {
		expanded := len(data)
		data = compress(data)
		front = binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(front, uint32(len(data))), uint32(expanded))
	}
	if _, err := w.Write(front); err != nil {
		return err
	}
	_, err = w.Write(data)
	return err
}

func (h *header) readData(s *input.Stream) ([]byte, error) {
	switch h.encoding {
	case packed:
		return record.ReadBytes(s, h.count*h.size, fmt.Sprintf("%d points", h.count))
	case compressed:
		return h.readBlock(s)
	}
	return nil, h.encodingError()
}

func (v viewpoint) moved(s geometry.Similarity) string {
	q := quaternion.Quaternion{W: v[3], X: v[4], Y: v[5], Z: v[6]}
	rotation := s.Pose.Rotation
	if q.Norm() > 0 {
		rotation = rotation.Mul(geometry.RotationFromQuaternion(q))
	}
	p, q := s.Apply(v.place()), rotation.Quaternion()
	return strings.TrimSpace(string(points.AppendText(nil, ' ', 64, p.X, p.Y, p.Z, q.W, q.X, q.Y, q.Z)))
}

// set replaces a line of the header, or adds it where the format's order of keywords has it.
func (h *header) set(keyword, value string) {
	rank := func(line string) int {
		words := strings.Fields(line + " #")
		return slices.Index(keywords, strings.ToUpper(words[0]))
	}
	h.text = slices.DeleteFunc(h.text, func(line string) bool { return rank(line) == rank(keyword) })
	at := slices.IndexFunc(h.text, func(line string) bool { return rank(line) > rank(keyword) })
	if at < 0 {
		at = len(h.text)
	}
	h.text = slices.Insert(h.text, at, keyword+" "+value)
}

func (h *header) String() string { return strings.Join(h.text, "\n") + "\n" }

// declare rewrites the lines that give the fields' types, and returns the fields that are left. From a binary
// file it drops the padding, and makes a packed colour an integer, as PCL does in text.
func (h *header) declare(mover *points.Mover) (fields []points.Field, indices []int) {
	var names, sizes, kinds, counts []string
	field := 0
	for i, name := range slices.Concat(h.entries["FIELDS"], h.entries["COLUMNS"]) {
		kind, count, _ := h.entries.fieldType(i) // placeFields has checked it
		first := field
		field += count
		if count == 0 || name == padding && h.encoding != ascii {
			continue
		}
		if h.encoding != ascii && kind.Size == 4 && (name == "rgb" || name == "rgba") {
			kind.Kind = record.Unsigned
		}
		for k := first; k < field; k++ {
			fields, indices = append(fields, h.fields[k]), append(indices, k)
			fields[len(fields)-1].Type = kind
		}
		kind = mover.NewType(first, kind)
		names, counts = append(names, name), append(counts, strconv.Itoa(count))
		sizes, kinds = append(sizes, strconv.Itoa(kind.Size)), append(kinds, strings.ToUpper(string(kind.Kind)))
	}
	h.text = slices.DeleteFunc(h.text, func(line string) bool { return strings.HasPrefix(strings.ToUpper(line), "COLUMNS") })
	for keyword, words := range map[string][]string{"FIELDS": names, "SIZE": sizes, "TYPE": kinds, "COUNT": counts} {
		h.set(keyword, strings.Join(words, " "))
	}
	return fields, indices
}

func (h *header) moveText(w io.Writer, s *input.Stream, mover *points.Mover) error {
	dialect, lines := delimited.SpacedDialect(s), input.NewLinesAfter(s, len(h.text))
	end := delimited.LineEnd(s)
	if mover.Widens() {
		h.declare(mover)
	}
	if _, err := io.WriteString(w, strings.Join(h.text, end)+end); err != nil {
		return err
	}
	var cells [][]byte
	return delimited.Rewrite(w, lines, end, func(out, line []byte) ([]byte, error) {
		cells = delimited.AppendWords(cells[:0], line)
		return mover.AppendLine(out, line, cells, dialect)
	})
}

// writeAsText writes the records of a binary file as the lines of an ASCII one.
func (h *header) writeAsText(w io.Writer, data []byte, mover *points.Mover) error {
	fields, indices := h.declare(mover)
	h.set("DATA", ascii)
	return points.Write(w, h.String(), h.count, func(line []byte, row int) []byte {
		var moved [6]float64
		for i, column := range mover.Columns {
			field := h.fields[column]
			moved[i] = field.Decode(data[field.Offset+row*field.Stride:])
		}
		mover.Apply(moved[:])
		for i, field := range fields {
			if slot := slices.Index(mover.Columns, indices[i]); slot >= 0 {
				line = points.AppendNumber(line, moved[slot], mover.NewType(indices[i], field.Type))
			} else {
				line = appendExactly(line, field.Type, data[field.Offset+row*field.Stride:])
			}
			line = append(line, ' ')
		}
		line[len(line)-1] = '\n'
		return line
	})
}

// appendExactly appends the number at the start of data, also if it has more digits than a float64, as a time
// in nanoseconds has.
func appendExactly(line []byte, kind record.Type, data []byte) []byte {
	value := kind.Decode(data)
	switch {
	case kind.Kind == record.Float || math.Abs(value) < 1e15:
		return points.AppendNumber(line, value, kind)
	case kind.Kind == record.Signed:
		return strconv.AppendInt(line, int64(binary.LittleEndian.Uint64(data)), 10)
	}
	return strconv.AppendUint(line, binary.LittleEndian.Uint64(data), 10)
}
