package points

import (
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/datasets/internal/delimited"
	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/internal/input"
)

// CheckMove refuses a motion that is not finite or has no scale, as the zero Move has none.
func CheckMove(move scan.Move) error {
	s := move.TargetFromSource
	if !(s.Scale > 0) || !isFinite(s.Apply(r3.Vector{X: 1, Y: 1, Z: 1})) || s.Pose.Rotation.Apply(r3.Vector{X: 1}).Norm() == 0 {
		return fmt.Errorf("the motion must have a rotation, be finite and have a scale above zero; its scale is %g", s.Scale)
	}
	return nil
}

// Mover rewrites the position and the normal of one record or line at a time, and leaves the rest as it is.
type Mover struct {
	move scan.Move
	// Columns are the fields that change: those of the position, if there is one, and then those of the normal.
	Columns []int
	axes    int
	// inFileOrder lists the places in Columns by their field.
	inFileOrder []int
	// from and to are the types of Columns before and after.
	from, to []record.Type
	values   [6]float64
	editor   *delimited.Editor
}

// NewMover takes the position and the normal of layout. Fields gives their types; if it is nil they are float64.
// A position that is of integers, or too coarse for the move, becomes wider.
func NewMover(move scan.Move, layout Layout, fields []Field) *Mover {
	m := &Mover{move: move, Columns: slices.Concat(layout.Position, layout.Normal), axes: len(layout.Position)}
	for i, column := range m.Columns {
		from := record.Type{Kind: record.Float, Size: 8}
		if fields != nil {
			from = fields[column].Type
		}
		to := from
		if i < m.axes && from.Kind != record.Float || from.Kind == record.Float && from.Size < 4 {
			to.Kind, to.Size = record.Float, 4
		}
		if i < m.axes && (move.Double || from.Kind != record.Float && from.Size >= 4) {
			to.Size = 8
		}
		m.from, m.to = append(m.from, from), append(m.to, to)
	}
	m.inFileOrder = delimited.InOrder(m.Columns)
	return m
}

// Widens tells whether any field changes its type.
func (m *Mover) Widens() bool { return !slices.Equal(m.from, m.to) }

// NewType returns the type that a field of the given one has after the move.
func (m *Mover) NewType(field int, old record.Type) record.Type {
	if i := slices.Index(m.Columns, field); i >= 0 {
		return m.to[i]
	}
	return old
}

// Apply moves the values of Columns in place. A point that is not finite, or that the move keeps at the origin,
// stays as it is: it only holds a place.
func (m *Mover) Apply(values []float64) {
	if m.axes > 0 {
		var at [3]float64
		copy(at[:], values[:m.axes])
		p := r3.Vector{X: at[0], Y: at[1], Z: at[2]}
		if !isFinite(p) || m.move.KeepOrigin && p == (r3.Vector{}) {
			return
		}
		p = m.move.TargetFromSource.Apply(p)
		at = [3]float64{p.X, p.Y, p.Z}
		copy(values[:m.axes], at[:])
	}
	if normal := values[m.axes:len(m.Columns)]; len(normal) == 3 {
		m.turn(normal, m.from[m.axes])
	}
}

func (m *Mover) turn(normal []float64, kind record.Type) {
	zero := 0.0
	if kind.Kind == record.Unsigned { // such a normal spans the type's range, as in a normal map
		zero = (math.Ldexp(1, 8*kind.Size) - 1) / 2
	}
	n := r3.Vector{X: normal[0] - zero, Y: normal[1] - zero, Z: normal[2] - zero}
	if isFinite(n) {
		n = m.move.TargetFromSource.Pose.Rotation.Apply(n)
		normal[0], normal[1], normal[2] = n.X+zero, n.Y+zero, n.Z+zero
	}
}

// Patch moves count records in place. It is only for a mover that widens nothing.
func (m *Mover) Patch(data []byte, fields []Field, count int) {
	for row := range count {
		for i, column := range m.Columns {
			m.values[i] = m.from[i].Decode(data[fields[column].Offset+row*fields[column].Stride:])
		}
		m.Apply(m.values[:])
		for i, column := range m.Columns {
			at := fields[column].Offset + row*fields[column].Stride
			m.from[i].Append(data[at:at], m.values[i])
		}
	}
}

// AppendRecord appends one moved record. Offsets has the place in it of every field.
func (m *Mover) AppendRecord(out, data []byte, offsets []int) []byte {
	for i, column := range m.Columns {
		m.values[i] = m.from[i].Decode(data[offsets[column]:])
	}
	m.Apply(m.values[:])
	copied := 0
	for _, i := range m.inFileOrder {
		at := offsets[m.Columns[i]]
		out = m.to[i].Append(append(out, data[copied:at]...), m.values[i])
		copied = at + m.from[i].Size
	}
	return append(out, data[copied:]...)
}

// AppendLine appends one moved line. Cells has the text of every field, each a part of line itself.
// The dialect must be the same in every call.
func (m *Mover) AppendLine(out, line []byte, cells [][]byte, dialect delimited.Dialect) ([]byte, error) {
	if m.editor == nil {
		m.editor = delimited.NewEditor(dialect, m.Columns)
		m.editor.Format = func(out []byte, place int, value float64) []byte { return AppendNumber(out, value, m.to[place]) }
	}
	return m.editor.Append(out, line, cells, m.Apply)
}

// AppendNumber appends value as the text of a field of the given type.
func AppendNumber(out []byte, value float64, kind record.Type) []byte {
	if kind.Kind != record.Float {
		return delimited.AppendFloat(out, kind.Nearest(value), 64)
	}
	return delimited.AppendFloat(out, value, max(32, 8*kind.Size))
}

// BeginMove checks the arguments of a format's Move, and opens r.
func BeginMove(w io.Writer, r io.Reader, move scan.Move) (*input.Stream, error) {
	if w == nil {
		return nil, ErrNoWriter
	}
	if err := CheckMove(move); err != nil {
		return nil, err
	}
	return input.Open(r)
}
