// Package testfiles writes E57 files, bags and LAZ files of any size, for the tests and benchmarks of their readers.
// It shares no code with those, and tests check that independent programs read what it writes.
package testfiles

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"math/bits"
	"slices"
	"strings"
)

var le = binary.LittleEndian

// E57Scan is a scan to write.
type E57Scan struct {
	// XML is more of its description, such as a name or a pose.
	XML    string
	Points int
	Fields []E57Field
}

// E57Field is a member of a scan's records.
type E57Field struct {
	Name string
	// FloatBits is 32 or 64, or 0 for an integer from Minimum to Maximum that stands for itself times Scale, unless that is 0.
	FloatBits        int
	Minimum, Maximum int64
	Scale            float64
	// Value gives the float, or the integer before scaling.
	Value func(point int) float64
}

func (f E57Field) xml() string {
	switch {
	case f.FloatBits > 0:
		return fmt.Sprintf(`<%s type="Float" precision=%q/>`, f.Name, map[int]string{32: "single", 64: "double"}[f.FloatBits])
	case f.Scale != 0:
		return fmt.Sprintf(`<%s type="ScaledInteger" minimum="%d" maximum="%d" scale="%g"/>`, f.Name, f.Minimum, f.Maximum, f.Scale)
	}
	return fmt.Sprintf(`<%s type="Integer" minimum="%d" maximum="%d"/>`, f.Name, f.Minimum, f.Maximum)
}

// pack returns the field's stream, with the lowest bit first.
func (f E57Field) pack(points int) []byte {
	width := f.FloatBits
	if width == 0 {
		width = bits.Len64(uint64(f.Maximum - f.Minimum))
	}
	data := make([]byte, (points*width+7)/8+9)
	for i := range points {
		value := f.Value(i)
		word := uint64(int64(value) - f.Minimum)
		switch f.FloatBits {
		case 32:
			word = uint64(math.Float32bits(float32(value)))
		case 64:
			word = math.Float64bits(value)
		}
		at, shift := i*width/8, i*width%8
		le.PutUint64(data[at:], uint64(data[at])|word<<shift)
		data[at+8] = byte(word >> (64 - shift))
	}
	return data[:len(data)-9]
}

// E57Pose returns the XML of a pose: a quaternion as x, y, z, w, and a translation.
func E57Pose(q [4]float64, t [3]float64) string {
	numbers := func(values []float64) (text string) {
		for i, value := range values {
			text += fmt.Sprintf(`<%[1]c type="Float">%v</%[1]c>`, "xyzw"[i], value)
		}
		return text
	}
	return `<pose type="Structure"><rotation type="Structure">` + numbers(q[:]) + `</rotation><translation type="Structure">` +
		numbers(t[:]) + `</translation></pose>`
}

const e57Payload = 1020

// physical turns an offset that leaves out the pages' checksums into one that counts them.
func physical(offset int) uint64 { return uint64(offset/e57Payload*1024 + offset%e57Payload) }

// E57 returns a file. Each packet has about packetPoints points, cut at any byte, so values straddle packets.
func E57(packetPoints int, scans ...E57Scan) []byte {
	data := make([]byte, 48)
	var xml strings.Builder
	xml.WriteString(`<?xml version="1.0" encoding="UTF-8"?>` + "\n" + `<e57Root type="Structure" xmlns="http://www.astm.org/COMMIT/E57/2010-e57-v1.0" ` +
		`xmlns:nor="http://www.libe57.org/E57_NOR_surface_normals.txt"><formatName type="String">ASTM E57 3D Imaging Data File</formatName>` +
		`<guid type="String">file</guid><versionMajor type="Integer">1</versionMajor><versionMinor type="Integer"/><data3D type="Vector">`)
	for i, s := range scans {
		fmt.Fprintf(&xml, `<vectorChild type="Structure"><guid type="String">%d</guid>%s`, i, s.XML)
		fmt.Fprintf(&xml, `<points type="CompressedVector" fileOffset="%d" recordCount="%d"><prototype type="Structure">`, physical(len(data)), s.Points)
		for _, f := range s.Fields {
			xml.WriteString(f.xml())
		}
		xml.WriteString(`</prototype><codecs type="Vector"/></points></vectorChild>`)
		data = s.appendSection(data, (s.Points+packetPoints-1)/packetPoints)
	}
	xml.WriteString(`</data3D><images2D type="Vector"/></e57Root>`)
	xmlAt := len(data)
	data = append(data, xml.String()...)
	data = append(data, make([]byte, e57Payload-len(data)%e57Payload)...)
	header := le.AppendUint64(append(data[:0], "ASTM-E57"...), 1)
	for _, number := range []uint64{physical(len(data)), physical(xmlAt), uint64(xml.Len()), 1024} {
		header = le.AppendUint64(header, number)
	}
	file := make([]byte, 0, physical(len(data)))
	for page := range slices.Chunk(data, e57Payload) {
		file = append(append(file, page...), 0, 0, 0, 0)
	}
	return SealE57(file)
}

// SealE57 sets the checksum of each whole page, in place.
func SealE57(file []byte) []byte {
	table := crc32.MakeTable(crc32.Castagnoli)
	for page := file; len(page) >= 1024; page = page[1024:] {
		binary.BigEndian.PutUint32(page[e57Payload:], crc32.Checksum(page[:e57Payload], table))
	}
	return file
}

func (s E57Scan) appendSection(data []byte, packets int) []byte {
	var streams [][]byte
	for _, f := range s.Fields {
		streams = append(streams, f.pack(s.Points))
	}
	start := len(data)
	data = append(data, make([]byte, 32)...)
	for packet := range packets {
		at := len(data)
		data = le.AppendUint16(append(data, 1, 0, 0, 0), uint16(len(streams)))
		var body []byte
		for _, stream := range streams {
			piece := stream[len(stream)*packet/packets : len(stream)*(packet+1)/packets]
			data, body = le.AppendUint16(data, uint16(len(piece))), append(body, piece...)
		}
		data = append(data, body...)
		data = append(data, make([]byte, -len(data)&3)...)
		le.PutUint16(data[at+2:], uint16(len(data)-at-1))
	}
	data[start] = 1
	le.PutUint64(data[start+8:], uint64(len(data)-start))
	le.PutUint64(data[start+16:], physical(start+32))
	return data
}
