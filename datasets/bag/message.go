package bag

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/internal/input"
)

// How messages are serialised, as MCAP names it.
const (
	ros1Encoding = "ros1"
	cdrEncoding  = "cdr"
)

// zstdMagic starts a message that ROS 2 has compressed on its own.
const zstdMagic = "\x28\xb5\x2f\xfd"

// maxFields is far above the dozen of any sensor.
const maxFields = 10_000

var errShortMessage = errors.New("the message ends before its type's last field: it is damaged")

// decoder reads what follows a message's header, which names its frame.
type decoder func(c *cursor, frame string) (*scan.Scan, error)

// decoderOf returns nil for a type that holds no cloud.
func decoderOf(messageType string) decoder {
	switch strings.Replace(strings.ReplaceAll(messageType, "::", "/"), "/msg/", "/", 1) {
	case "sensor_msgs/PointCloud2":
		return decodePointCloud
	case "sensor_msgs/LaserScan":
		return decodeLaserScan
	}
	return nil
}

func decodeMessage(data []byte, messageType, encoding string) (*scan.Scan, error) {
	c, err := openMessage(data, encoding)
	if err != nil {
		return nil, err
	}
	c.number(4) // the seconds of the time stamp
	c.number(4) // its nanoseconds
	frame := c.text()
	result, err := decoderOf(messageType)(c, frame)
	if err == nil && frame != "" {
		result.Format += " in the frame " + input.Quote(frame)
	}
	return result, err
}

// openMessage returns a cursor at the time stamp.
func openMessage(data []byte, encoding string) (*cursor, error) {
	switch encoding {
	case ros1Encoding:
		c := &cursor{data: data}
		c.number(4) // the sequence number, which ROS 2 has dropped
		return c, nil
	case cdrEncoding:
		if bytes.HasPrefix(data, []byte(zstdMagic)) {
			var err error
			if data, err = decompress(data, "zstd", maxChunkBytes, false); err != nil {
				return nil, fmt.Errorf("the message: %w", err)
			}
		}
		// The second of four bytes names the variant.
		const bigEndian, littleEndian = 0, 1
		if len(data) < 4 || data[0] != 0 || data[1] != bigEndian && data[1] != littleEndian {
			return nil, errors.New("the message is not plain CDR")
		}
		return &cursor{data: data[4:], aligned: true, bigEndian: data[1] == bigEndian}, nil
	}
	return nil, fmt.Errorf("the messages are encoded as %s, not as ros1 or cdr", input.Quote(encoding))
}

// fieldTypes are those of sensor_msgs/PointField, which numbers them from 1.
var fieldTypes = [...]record.Type{
	1: {Kind: record.Signed, Size: 1}, {Kind: record.Unsigned, Size: 1},
	{Kind: record.Signed, Size: 2}, {Kind: record.Unsigned, Size: 2},
	{Kind: record.Signed, Size: 4}, {Kind: record.Unsigned, Size: 4},
	{Kind: record.Float, Size: 4}, {Kind: record.Float, Size: 8},
	{Kind: record.Signed, Size: 8}, {Kind: record.Unsigned, Size: 8},
}

// pointCloud is a sensor_msgs/PointCloud2: height rows of width points.
type pointCloud struct {
	height, width, pointStep, rowStep uint64
	fields                            []points.Field
	data                              []byte
}

func readPointCloud(c *cursor) (pointCloud, error) {
	m := pointCloud{height: c.number(4), width: c.number(4)}
	count := c.number(4)
	if count > maxFields {
		return m, fmt.Errorf("the message claims %d fields; the limit is %d", count, maxFields)
	}
	for range count {
		field := points.Field{Name: c.text()}
		field.Offset = int(c.number(4))
		if code := c.number(1); code < uint64(len(fieldTypes)) {
			field.Type = fieldTypes[code]
		}
		c.number(4) // the count of values, of which the first is read
		m.fields = append(m.fields, field)
	}
	bigEndian := c.number(1) != 0
	m.pointStep, m.rowStep, m.data = c.number(4), c.number(4), c.counted()
	c.number(1) // whether all points are finite, which is checked anyway
	if c.failed {
		return m, errShortMessage
	}
	for i := range m.fields {
		m.fields[i].BigEndian, m.fields[i].Stride = bigEndian, int(m.pointStep)
	}
	return m, m.checkSize()
}

// checkSize lets rows be padded. Many drivers leave the row step wrong, so it counts only if the data is longer than its points.
func (m *pointCloud) checkSize() error {
	count, size := m.height*m.width, uint64(len(m.data))
	switch {
	case count == 0:
		return errors.New("the message has no points")
	case count > scan.MaxPoints:
		return fmt.Errorf("the message claims %d points; the limit is %d", count, scan.MaxPoints)
	case count*m.pointStep == size:
		m.rowStep = m.width * m.pointStep
	case m.rowStep < m.width*m.pointStep || m.height*m.rowStep != size:
		return fmt.Errorf("the message claims %d by %d points of %d bytes, and has %d bytes", m.width, m.height, m.pointStep, size)
	}
	return nil
}

func decodePointCloud(c *cursor, frame string) (*scan.Scan, error) {
	m, err := readPointCloud(c)
	if err != nil {
		return nil, err
	}
	layout, err := points.FieldLayout(m.fields)
	if err != nil {
		return nil, err
	}
	for _, i := range layout.Columns() {
		if field := m.fields[i]; !field.Valid() || uint64(field.Offset+field.Size) > m.pointStep {
			return nil, fmt.Errorf("the field %s has an unknown type, or lies outside a point's %d bytes", input.Quote(field.Name), m.pointStep)
		}
	}
	builder := points.NewBuilder(layout, int(m.height*m.width))
	rows := builder.Decoder(m.fields)
	for row := range m.height {
		if err := rows.Decode(m.data[row*m.rowStep:], int(m.width), builder.Add); err != nil {
			return nil, err
		}
	}
	result, err := builder.Scan("PointCloud2", points.Names(m.fields))
	if err == nil && isSensorFrame(frame) {
		result.Sensor = &r3.Vector{}
	}
	return result, err
}

// isSensorFrame tells whether a frame's origin is taken for the sensor's place. It is not for the frames that
// ROS's conventions (REP 105) and the common mapping programs give to the world and to the robot's body.
func isSensorFrame(frame string) bool {
	frame = strings.ToLower(frame[strings.LastIndexByte(frame, '/')+1:])
	words := strings.FieldsFunc(frame, func(c rune) bool { return !unicode.IsLetter(c) })
	for _, word := range []string{"map", "odom", "odometry", "world", "earth", "utm", "enu", "ned", "global", "init", "footprint"} {
		if slices.Contains(words, word) {
			return false
		}
	}
	return !slices.Contains([]string{"", "base", "base_link", "body"}, frame)
}

// decodeLaserScan reads a sensor_msgs/LaserScan: a fan of ranges in the plane z = 0, turning from the x axis to the y axis.
func decodeLaserScan(c *cursor, _ string) (*scan.Scan, error) {
	firstAngle, _, angleStep := c.float(), c.float(), c.float()
	c.bytes(8) // the times between beams and between scans
	nearest, farthest := c.float(), c.float()
	floats := func() cursor { return cursor{data: c.bytes(4 * c.number(4)), bigEndian: c.bigEndian} }
	ranges, intensities := floats(), floats()
	if c.failed {
		return nil, errShortMessage
	}
	names := []string{"x", "y", "z", "intensity"}
	fields := []string{"ranges", "intensities"}
	if intensities.left() != ranges.left() {
		names, fields = names[:3], fields[:1]
	}
	beams := int(ranges.left() / 4)
	builder := points.NewBuilder(points.NamedLayout(names), beams)
	noReading := 0
	for beam := range beams {
		distance, intensity := ranges.float(), intensities.float()
		if !(distance >= nearest && distance <= farthest) || distance == 0 || math.IsInf(distance, 0) {
			noReading++
			continue
		}
		sin, cos := math.Sincos(firstAngle + float64(beam)*angleStep)
		row := [4]float64{distance * cos, distance * sin, 0, intensity}
		if err := builder.Add(row[:len(names)]); err != nil {
			return nil, err
		}
	}
	if noReading == beams {
		return nil, fmt.Errorf("none of the scan's %d beams has a range from %g to %g", beams, nearest, farthest)
	}
	result, err := builder.Scan("LaserScan", fields)
	if err != nil {
		return nil, err
	}
	result.Sensor, result.NoReading, result.Skipped = &r3.Vector{}, noReading, nil
	return result, nil
}
