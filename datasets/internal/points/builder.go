package points

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/datasets/internal/delimited"
	"github.com/certipose/certipose/datasets/internal/mesh"
	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/input"
)

// Builder collects rows into a cloud, dropping those whose position is not finite.
type Builder struct {
	layout Layout
	// Places in a row: where each attribute starts, and the row's end.
	normal, color, intensity, width int

	// columns and row are scratch for AddCells.
	columns []int
	row     []float64

	growth    record.Growth
	cloud     geometry.Cloud
	nonFinite int
	// fullColor is the value of a full channel: 1, 255 or 65535. It rises to cover the values seen.
	fullColor float64

	// Mesh takes the file's polygons, by the numbers of their vertices in the file. If it is to be used, it must
	// be set before the first point is added.
	Mesh *mesh.Builder
	// dropped lists the file's vertices that were not finite, if there is a Mesh.
	dropped  []int32
	leftover Leftover
	warnings []string
}

// NewBuilder takes rows of layout.Columns. Expected is a number of points that the file's size supports, or 0.
func NewBuilder(layout Layout, expected int) *Builder {
	b := &Builder{layout: layout, fullColor: 1, growth: record.Growth{What: "points", Limit: scan.MaxPoints, Expected: expected}}
	b.normal = len(layout.Position)
	b.color = b.normal + len(layout.Normal)
	b.intensity = b.color + len(layout.Color)
	b.width = b.intensity + len(layout.Intensity)
	if layout.IntegerColor {
		b.fullColor = math.MaxUint8
	}
	return b
}

// Claim takes a header's count of points, each of at least size bytes in the rest of s.
// It fails if s or memory cannot hold them. A size of 0 is for compressed points.
func (b *Builder) Claim(s *input.Stream, count, size int) error {
	if err := s.Require(int64(count)*int64(size), fmt.Sprintf("%d points", count)); err != nil {
		return err
	}
	b.growth.Claimed = count
	if _, known := s.Remaining(); known {
		b.growth.Expected = count
	}
	return b.growth.CheckClaim(b.pointBytes())
}

func (b *Builder) pointBytes() int {
	return 24 + 8*len(b.layout.Normal) + 3*min(1, len(b.layout.Color)) + 4*len(b.layout.Intensity)
}

// Add takes any number of whole rows.
func (b *Builder) Add(values []float64) error {
	c := &b.cloud
	for ; len(values) > 0; values = values[b.width:] {
		p := r3.Vector{X: values[0], Y: values[1]}
		if b.normal == 3 {
			p.Z = values[2]
		}
		if !isFinite(p) {
			if err := b.drop(); err != nil {
				return err
			}
			continue
		}
		if len(c.Points) == cap(c.Points) {
			if err := b.grow(); err != nil {
				return err
			}
		}
		c.Points = append(c.Points, p)
		if b.width > b.normal {
			b.addAttributes(values)
		}
	}
	return nil
}

func (b *Builder) drop() (err error) {
	if b.Mesh != nil {
		if b.dropped, err = record.Grow(b.dropped, 1, record.Growth{What: "points", Limit: scan.MaxPoints}); err != nil {
			return err
		}
		b.dropped = append(b.dropped, int32(len(b.cloud.Points)+b.nonFinite))
	}
	b.nonFinite++
	return nil
}

// Warnf adds a warning to the scan.
func (b *Builder) Warnf(format string, values ...any) {
	b.warnings = append(b.warnings, fmt.Sprintf(format, values...))
}

// isFinite relies on 0*x being NaN just when x is NaN or infinite.
func isFinite(p r3.Vector) bool { return 0*p.X+0*p.Y+0*p.Z == 0 }

func (b *Builder) addAttributes(row []float64) {
	c := &b.cloud
	if b.color > b.normal {
		n := r3.Vector{X: row[b.normal], Y: row[b.normal+1], Z: row[b.normal+2]}
		if !isFinite(n) {
			n = r3.Vector{}
		}
		c.Normals = append(c.Normals, n)
	}
	switch channels := row[b.color:b.intensity]; len(channels) {
	case 1:
		packed := int64(channels[0])
		c.Colors = append(c.Colors, [3]uint8{uint8(packed >> 16), uint8(packed >> 8), uint8(packed)})
	case 3:
		if channels[0] > b.fullColor || channels[1] > b.fullColor || channels[2] > b.fullColor {
			b.widenColors(max(channels[0], channels[1], channels[2]))
		}
		scale := math.MaxUint8 / b.fullColor
		c.Colors = append(c.Colors, [3]uint8{toByte(channels[0] * scale), toByte(channels[1] * scale), toByte(channels[2] * scale)})
	}
	if b.width > b.intensity {
		c.Intensities = append(c.Intensities, float32(row[b.intensity]))
	}
}

// widenColors raises fullColor to cover value, and rescales the colours so far.
// Values below 2 are taken for a rounding overshoot of 1.
func (b *Builder) widenColors(value float64) {
	full := float64(math.MaxUint16)
	if value < math.MaxUint8+1 {
		full = math.MaxUint8
	}
	if !(value >= 2) || full == b.fullColor {
		return
	}
	for i := range b.cloud.Colors {
		for j, channel := range b.cloud.Colors[i] {
			b.cloud.Colors[i][j] = toByte(float64(channel) * b.fullColor / full)
		}
	}
	b.fullColor = full
}

func toByte(value float64) uint8 {
	switch {
	case value >= math.MaxUint8:
		return math.MaxUint8
	case value > 0:
		return uint8(value + 0.5)
	}
	return 0
}

func (b *Builder) grow() error {
	c := &b.cloud
	capacity, err := b.growth.Next(cap(c.Points), len(c.Points)+1, b.pointBytes())
	if err != nil {
		return err
	}
	c.Points = record.WithCapacity(c.Points, capacity)
	if b.layout.Normal != nil {
		c.Normals = record.WithCapacity(c.Normals, capacity)
	}
	if b.layout.Color != nil {
		c.Colors = record.WithCapacity(c.Colors, capacity)
	}
	if b.layout.Intensity != nil {
		c.Intensities = record.WithCapacity(c.Intensities, capacity)
	}
	return nil
}

// Decoder returns a decoder of the fields that Add takes.
func (b *Builder) Decoder(fields []Field) *record.Decoder {
	l, decoder := b.layout, &record.Decoder{}
	for _, i := range l.Columns() {
		column := fields[i].Column
		if len(l.Color) == 1 && i == l.Color[0] {
			column.Kind = record.Unsigned // the bits are the colour, whatever type the header gives
		}
		decoder.Columns = append(decoder.Columns, column)
	}
	return decoder
}

// ReadBinary adds the next count records of s, each of size bytes.
func (b *Builder) ReadBinary(s *input.Stream, fields []Field, count, size int) error {
	if err := b.Claim(s, count, size); err != nil {
		return err
	}
	return b.Decoder(fields).Read(s, count, size, b.Add)
}

// ReadText adds the next count rows of lines. The parser's columns are set here.
func (b *Builder) ReadText(lines *input.Lines, parser *delimited.Parser, fields []Field, count int) error {
	parser.Columns = b.layout.Columns()
	rows, err := parser.Read(lines, count, func(values []float64, _ int) error { return b.addText(values, fields) })
	if err == nil && rows < count {
		return fmt.Errorf("%w: it has %d of the %d points that its header claims", input.ErrTruncated, rows, count)
	}
	return err
}

// AddCells adds one point from the text of all its fields.
func (b *Builder) AddCells(cells [][]byte, fields []Field) error {
	if b.row == nil {
		b.columns, b.row = b.layout.Columns(), make([]float64, b.width)
	}
	for i, column := range b.columns {
		var ok bool
		if b.row[i], ok = delimited.ParseEither(cells[column]); !ok {
			return fmt.Errorf("%s is not a number", input.Quote(cells[column]))
		}
	}
	return b.addText(b.row, fields)
}

// addText is Add for one row of text, which packs a colour into a float by printing the float that has its bits.
func (b *Builder) addText(row []float64, fields []Field) error {
	if len(b.layout.Color) == 1 && fields[b.layout.Color[0]].Kind == record.Float {
		row[b.color] = float64(math.Float32bits(float32(row[b.color])))
	}
	return b.Add(row)
}

// Scan returns the result, which must have a point.
func (b *Builder) Scan(format string, fields []string) (*scan.Scan, error) {
	switch {
	case len(b.cloud.Points) > 0:
	case b.nonFinite > 0:
		return nil, fmt.Errorf("all %d points are NaN or infinite", b.nonFinite)
	case b.leftover.IsData:
		return nil, fmt.Errorf("the header claims no points, but %d bytes of data follow it", b.leftover.Bytes)
	default:
		return nil, errors.New("the file has no points")
	}
	if err := b.review(); err != nil {
		return nil, err
	}
	result := &scan.Scan{Cloud: b.cloud, Format: format, Fields: fields, NonFinite: b.nonFinite, Faces: b.faces()}
	result.Skipped, result.Warnings = NamedLayout(fields).Others(fields), b.warnings
	if b.fullColor > math.MaxUint8 {
		result.Skipped = append(result.Skipped, "the low 8 bits of colours")
	}
	return result, nil
}

func (b *Builder) faces() [][3]int32 {
	if b.Mesh == nil {
		return nil
	}
	faces, invalid := b.Mesh.Faces(b.cloud.Points, b.dropped)
	if invalid > 0 {
		b.Warnf("faces left out, as they do not list vertices that the file has: %d", invalid)
	}
	return faces
}

// Read runs a format's reader on r, and gives its errors the file's name.
func Read(r io.Reader, name string, read func(*input.Stream) (*scan.Scan, error)) (*scan.Scan, error) {
	stream, err := input.Open(r)
	if err != nil {
		return nil, input.Named(name, err)
	}
	result, err := read(stream)
	if err == nil {
		err = stream.Finish()
	}
	if err != nil {
		return nil, input.Named(name, err)
	}
	return result, nil
}
