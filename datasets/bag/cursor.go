package bag

import (
	"encoding/binary"
	"math"
)

// cursor reads numbers and strings from bytes. Past their end it returns zeros, and remembers that.
type cursor struct {
	data []byte
	at   uint64
	// bigEndian and aligned are for CDR, in which a number starts at a multiple of its size.
	bigEndian, aligned bool
	failed             bool
}

func (c *cursor) left() uint64 { return uint64(len(c.data)) - c.at }

func (c *cursor) bytes(n uint64) []byte {
	if n > c.left() {
		c.at, c.failed = uint64(len(c.data)), true
		return nil
	}
	c.at += n
	return c.data[c.at-n : c.at]
}

// number reads an unsigned integer of size bytes.
func (c *cursor) number(size uint64) uint64 {
	if c.aligned {
		c.bytes(-c.at % size)
	}
	var word [8]byte
	if c.bigEndian {
		copy(word[8-size:], c.bytes(size))
		return binary.BigEndian.Uint64(word[:])
	}
	copy(word[:], c.bytes(size))
	return binary.LittleEndian.Uint64(word[:])
}

func (c *cursor) float() float64 { return float64(math.Float32frombits(uint32(c.number(4)))) }

// counted reads bytes that follow their 32-bit count.
func (c *cursor) counted() []byte { return c.bytes(c.number(4)) }

// text reads a string, which in CDR ends in a zero.
func (c *cursor) text() string {
	text := c.counted()
	if c.aligned && len(text) > 0 && text[len(text)-1] == 0 {
		text = text[:len(text)-1]
	}
	return string(text)
}
