package e57

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/certipose/certipose/datasets/internal/container"
	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/internal/input"
)

// A scan's binary section is a header and then packets. A data packet has the next bytes of each field's stream.
const (
	sectionHeaderBytes = 32
	recordSectionID    = 1

	indexPacket, dataPacket, emptyPacket = 0, 1, 2
	packetHeaderBytes                    = 4
	maxPacketBytes                       = 1 << 16

	// batchRows of decoded numbers stay in cache.
	batchRows = 1024
	// spareBytes after a stream let any value be read as a 64-bit word and one more byte.
	spareBytes = 9
)

// stream holds the bits of a field that have arrived and are not yet decoded.
type stream struct {
	field
	data []byte
	// used counts the bits of data that are decoded.
	used int
}

func (s *stream) add(data []byte) {
	if done := s.used / 8; 2*done >= len(s.data) { // not sooner, so that a stream far ahead of the others is not moved each time
		s.data, s.used = s.data[:copy(s.data, s.data[done:])], s.used%8
	}
	n := len(s.data) + len(data)
	s.data = append(append(s.data, data...), make([]byte, spareBytes)...)[:n]
}

// available returns how many values can be decoded.
func (s *stream) available() int {
	if s.bits == 0 {
		return math.MaxInt
	}
	return (8*len(s.data) - s.used) / s.bits
}

// decode writes the next values to every step-th element of values.
func (s *stream) decode(values []float64, step int) {
	data, at := s.data[:cap(s.data)], s.used
	mask := uint64(1)<<s.bits - 1
	for i := 0; i < len(values); i, at = i+step, at+s.bits {
		word := binary.LittleEndian.Uint64(data[at>>3:]) >> (at & 7)
		if s.bits > 56 {
			word |= uint64(data[at>>3+8]) << (64 - at&7)
		}
		var value float64
		switch {
		case !s.isFloat:
			value = float64(s.least + int64(word&mask))
		case s.bits == 32:
			value = float64(math.Float32frombits(uint32(word)))
		default:
			value = math.Float64frombits(word)
		}
		values[i] = float64(value*s.scale) + s.offset // never fused, so alike on all processors
	}
	s.used = at
}

// packets reads a scan's binary section.
type packets struct {
	pages pageReader
	// left counts the section's unread bytes.
	left   uint64
	buffer []byte
}

// checkSize refuses a count of records that the file cannot hold. A record is taken to need at least one bit.
func (s *station) checkSize(file container.File) error {
	bits := 0
	for _, f := range s.fields {
		bits += max(0, f.bits)
	}
	if need := float64(s.count) * float64(max(1, bits)) / 8; need > float64(file.Size-s.offset) && s.count > 0 {
		return fmt.Errorf("%w: it claims %d points, at least %.0f bytes, and %d follow", input.ErrTruncated, s.count, need, max(0, file.Size-s.offset))
	}
	return nil
}

func (s *station) openPackets(file container.File) (*packets, error) {
	p := &packets{pages: pageReader{file: file, at: uint64(s.offset)}, buffer: make([]byte, maxPacketBytes)}
	header := p.buffer[:sectionHeaderBytes]
	if err := p.pages.fill(header); err != nil {
		return nil, err
	}
	length := binary.LittleEndian.Uint64(header[8:])
	if header[0] != recordSectionID || length < sectionHeaderBytes {
		return nil, fmt.Errorf("there is no section of points at byte %d", s.offset)
	}
	p.left, p.pages.at = length-sectionHeaderBytes, binary.LittleEndian.Uint64(header[16:])
	return p, nil
}

// next returns the next bytes of each of a record's fields, or nil at the section's end. They are valid until the next call.
func (p *packets) next(fields int) ([][]byte, error) {
	for p.left >= packetHeaderBytes {
		at, header := p.pages.at, p.buffer[:packetHeaderBytes]
		if err := p.pages.fill(header); err != nil {
			return nil, err
		}
		kind, size := header[0], uint64(binary.LittleEndian.Uint16(header[2:]))+1
		if size < packetHeaderBytes || size > p.left || kind != indexPacket && kind != dataPacket && kind != emptyPacket {
			return nil, fmt.Errorf("the packet at byte %d is damaged", at)
		}
		p.left -= size
		body := p.buffer[packetHeaderBytes:size]
		if err := p.pages.fill(body); err != nil {
			return nil, err
		}
		if kind != dataPacket {
			continue
		}
		pieces := splitPacket(body, fields)
		if pieces == nil {
			return nil, fmt.Errorf("the packet at byte %d does not hold the %d fields of a point", at, fields)
		}
		return pieces, nil
	}
	return nil, nil
}

// splitPacket takes a count of streams, their lengths and their bytes. It returns nil if they do not agree.
func splitPacket(body []byte, fields int) [][]byte {
	at := 2 + 2*fields
	if len(body) < at || int(binary.LittleEndian.Uint16(body)) != fields {
		return nil
	}
	pieces := make([][]byte, fields)
	for i := range pieces {
		end := at + int(binary.LittleEndian.Uint16(body[2+2*i:]))
		if end > len(body) {
			return nil
		}
		pieces[i], at = body[at:end], end
	}
	return pieces
}

// readRecords passes the chosen fields of every record to fn.
func (s *station) readRecords(file container.File, columns []int, fn record.RowsFunc) error {
	if s.count == 0 {
		return nil
	}
	packets, err := s.openPackets(file)
	if err != nil {
		return err
	}
	streams := make([]stream, len(columns))
	for i, column := range columns {
		streams[i] = stream{field: s.fields[column], data: make([]byte, 0, spareBytes)}
	}
	values := make([]float64, batchRows*len(columns))
	for left := int(s.count); left > 0; {
		rows := min(left, batchRows)
		for i := range streams {
			rows = min(rows, streams[i].available())
		}
		if rows > 0 {
			batch := values[:rows*len(columns)]
			for i := range streams {
				streams[i].decode(batch[i:], len(columns))
			}
			if err := fn(batch); err != nil {
				return err
			}
			left -= rows
			continue
		}
		pieces, err := packets.next(len(s.fields))
		if err != nil {
			return err
		}
		if pieces == nil {
			return fmt.Errorf("%w: it has %d of the %d points that it claims", input.ErrTruncated, int(s.count)-left, s.count)
		}
		for i, column := range columns {
			streams[i].add(pieces[column])
		}
	}
	return nil
}
