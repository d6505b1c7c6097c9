package jpegread

import (
	"bytes"
	"encoding/binary"
	"errors"
)

const (
	maxCodeBits = 16
	// lookBits is how many bits one look-up decodes. It covers a code and its value nine times in ten.
	lookBits = 11
)

// huffman is a decoding table (annex C and F.2.2.3). A symbol's upper four bits
// are a run of zeros, and its lower four the bits of the value that follows.
type huffman struct {
	look [1 << lookBits]entry
	// For codes longer than lookBits: limits has the first 16 bits beyond those of each length, and offsets finds their symbols.
	limits  [maxCodeBits + 1]uint32
	offsets [maxCodeBits + 1]int32
	symbols []byte
}

// entry is what some next bits mean. Its bytes, from the lowest, are the bits that it takes,
// which are 0 for a long code; the symbol; and two for the value, which is 0 unless those bits include it.
type entry int32

func (e entry) bits() uint   { return uint(e & 63) }
func (e entry) symbol() int  { return int(uint8(e >> 8)) }
func (e entry) value() int32 { return int32(e >> 16) }

var errHuffman = errors.New("a Huffman table is malformed")

func newHuffman(content []byte) (h *huffman, rest []byte, err error) {
	if len(content) < maxCodeBits {
		return nil, nil, errHuffman
	}
	h = &huffman{symbols: content[maxCodeBits:]}
	code, first := 0, 0
	for length := 1; length <= maxCodeBits; length++ {
		count := int(content[length-1])
		if code+count > 1<<length || first+count > len(h.symbols) {
			return nil, nil, errHuffman
		}
		h.limits[length], h.offsets[length] = uint32(code+count)<<(maxCodeBits-length), int32(first-code)
		for k := 0; k < count && length <= lookBits; k++ {
			h.fill(code+k, length, int(h.symbols[first+k]))
		}
		code, first = (code+count)<<1, first+count
	}
	return h, h.symbols[first:], nil
}

// fill sets the entries that start with a code.
func (h *huffman) fill(code, length, symbol int) {
	spare, size := lookBits-length, symbol&15
	for tail := range 1 << spare {
		e := entry(symbol<<8 | length)
		if size > 0 && size <= spare {
			e += entry(extend(uint64(tail>>(spare-size))<<(64-size), uint(size))<<16) + entry(size)
		}
		h.look[code<<spare|tail] = e
	}
}

// extend returns the signed value of the leading size bits, from 1 to 16, of a word (F.2.2.1).
func extend(word uint64, size uint) int32 {
	negative := int32(int64(^word) >> 63)
	return int32(word>>((64-size)&63)) + negative&(1-1<<(size&31))
}

// long decodes a code of more than lookBits. It returns 0 if there is none.
func (h *huffman) long(word uint64) entry {
	head := uint32(word >> (64 - maxCodeBits))
	for length := lookBits + 1; length <= maxCodeBits; length++ {
		if head < h.limits[length] {
			return entry(h.symbols[int32(head>>(maxCodeBits-length))+h.offsets[length]])<<8 | entry(length)
		}
	}
	return 0
}

// bitReader reads the coded data between two markers.
type bitReader struct {
	// data has no stuffed bytes, and then padding bytes of any value.
	data []byte
	next int
	// word holds the next count bits at its top.
	word  uint64
	count uint
	// invalid says that a code or a run made no sense.
	invalid bool
}

// padding is more than a minimum coded unit can take: 48 blocks of 64 coefficients, each of 31 bits and one to refine it.
const padding = 48*64*4 + 16

// start copies the coded data at the head of a file's rest into buffer, which has room for all that and
// the padding. It returns what follows it.
func (r *bitReader) start(buffer, file []byte) (rest []byte) {
	buffer = buffer[:0]
	for {
		at := bytes.IndexByte(file, 0xff)
		if at < 0 {
			at = len(file)
		}
		if at+1 >= len(file) || file[at+1] != 0 {
			buffer = append(buffer, file[:at]...)
			*r = bitReader{data: buffer[:len(buffer)+padding]}
			return file[at:]
		}
		buffer, file = append(buffer, file[:at+1]...), file[at+2:]
	}
}

// overrun reports whether bits of the padding were used.
func (r *bitReader) overrun() bool { return 8*r.next-int(r.count) > 8*(len(r.data)-padding) }

// refill makes count at least 56.
func (r *bitReader) refill() {
	r.word |= binary.BigEndian.Uint64(r.data[r.next:]) >> (r.count & 63)
	r.next += int(63-r.count) >> 3
	r.count |= 56
}

func (r *bitReader) skip(bits uint) { r.word, r.count = r.word<<(bits&63), r.count-bits }

// take returns up to 16 bits as a number.
func (r *bitReader) take(bits uint) int {
	if r.count < bits {
		r.refill()
	}
	value := int(r.word >> 1 >> ((63 - bits) & 63))
	r.skip(bits)
	return value
}

// decode returns the next symbol's run of zeros, and its value, which is 0 if it has none.
func (r *bitReader) decode(h *huffman) (run int, value int32) {
	if r.count < 2*maxCodeBits {
		r.refill()
	}
	e := h.look[r.word>>(64-lookBits)]
	if e == 0 {
		e = h.long(r.word)
		r.invalid = r.invalid || e == 0
	}
	r.skip(e.bits())
	value = e.value()
	if size := uint(e.symbol() & 15); value == 0 && size > 0 {
		value = extend(r.word, size)
		r.skip(size)
	}
	return e.symbol() >> 4, value
}
