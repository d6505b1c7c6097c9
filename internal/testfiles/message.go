package testfiles

import (
	"encoding/binary"
	"math"
)

// Encoding is how a ROS message is serialised.
type Encoding int

// ROS 1's own encoding, and the two byte orders of ROS 2's.
const (
	ROS1 Encoding = iota
	CDR
	BigEndianCDR
)

// Message is a serialised message and what a recording says of it.
type Message struct {
	Topic, Type string
	// Seconds is when it was recorded.
	Seconds  uint32
	Encoding Encoding
	Data     []byte
}

// PointField is a sensor_msgs/PointField.
type PointField struct {
	Name   string
	Offset uint32
	Type   uint8
}

// Float32Field is the type of most fields.
const Float32Field = 7

// PointCloud is a sensor_msgs/PointCloud2.
type PointCloud struct {
	Frame                             string
	Height, Width, PointStep, RowStep uint32
	Fields                            []PointField
	BigEndian                         bool
	Data                              []byte
}

// FloatCloud returns a cloud of one row from the x, y, z and intensity of each point.
func FloatCloud(frame string, values []float32) PointCloud {
	c := PointCloud{Frame: frame, Height: 1, Width: uint32(len(values) / 4), PointStep: 16, RowStep: uint32(4 * len(values))}
	for i, name := range []string{"x", "y", "z", "intensity"} {
		c.Fields = append(c.Fields, PointField{name, uint32(4 * i), Float32Field})
	}
	c.Data, _ = binary.Append(nil, le, values) // floats always encode
	return c
}

// Message serialises the cloud.
func (c PointCloud) Message(topic string, seconds uint32, encoding Encoding) Message {
	s := newSerializer(encoding, seconds, c.Frame)
	s.words(c.Height, c.Width, uint32(len(c.Fields)))
	for _, f := range c.Fields {
		s.text(f.Name)
		s.words(f.Offset)
		s.data = append(s.data, f.Type)
		s.words(1)
	}
	s.data = append(s.data, map[bool]byte{true: 1}[c.BigEndian])
	s.words(c.PointStep, c.RowStep, uint32(len(c.Data)))
	s.data = append(append(s.data, c.Data...), 0)
	return s.message(topic, "PointCloud2", seconds)
}

// LaserScan is a sensor_msgs/LaserScan.
type LaserScan struct {
	FirstAngle, AngleStep, Nearest, Farthest float32
	Ranges, Intensities                      []float32
}

// Message serialises the scan.
func (l LaserScan) Message(topic string, seconds uint32, encoding Encoding) Message {
	s := newSerializer(encoding, seconds, "laser")
	s.floats(l.FirstAngle, l.FirstAngle+l.AngleStep*float32(len(l.Ranges)-1), l.AngleStep, 0, 0, l.Nearest, l.Farthest)
	for _, list := range [][]float32{l.Ranges, l.Intensities} {
		s.words(uint32(len(list)))
		s.floats(list...)
	}
	return s.message(topic, "LaserScan", seconds)
}

type serializer struct {
	encoding Encoding
	data     []byte
}

// newSerializer starts with a std_msgs/Header. Four bytes of sequence number or of CDR's own header come first.
func newSerializer(encoding Encoding, seconds uint32, frame string) *serializer {
	s := &serializer{encoding, make([]byte, 4)}
	if encoding == CDR {
		s.data[1] = 1
	}
	s.words(seconds, 0)
	s.text(frame)
	return s
}

func (s *serializer) words(words ...uint32) {
	if s.encoding != ROS1 {
		s.data = append(s.data, make([]byte, -len(s.data)&3)...)
	}
	var order binary.AppendByteOrder = le
	if s.encoding == BigEndianCDR {
		order = binary.BigEndian
	}
	for _, word := range words {
		s.data = order.AppendUint32(s.data, word)
	}
}

func (s *serializer) floats(values ...float32) {
	for _, value := range values {
		s.words(math.Float32bits(value))
	}
}

func (s *serializer) text(text string) {
	if s.encoding != ROS1 {
		text += "\x00"
	}
	s.words(uint32(len(text)))
	s.data = append(s.data, text...)
}

func (s *serializer) message(topic, kind string, seconds uint32) Message {
	if s.encoding != ROS1 {
		kind = "msg/" + kind
	}
	return Message{Topic: topic, Type: "sensor_msgs/" + kind, Seconds: seconds, Encoding: s.encoding, Data: s.data}
}
