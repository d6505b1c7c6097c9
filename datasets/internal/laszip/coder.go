package laszip

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// The coder is Said's adaptive arithmetic coder. Every constant here is part of the format: the decoder must
// round and adapt exactly as the encoder did.
const (
	// symbolBits and bitBits are the precision of probabilities in the two kinds of model.
	symbolBits = 15
	bitBits    = 13
)

// decoder reads one arithmetic code. The value is the code's place within an interval of the given length.
type decoder struct {
	value, length uint32
	// data is the code's size bytes, and four zeros.
	data []byte
	// at counts the bytes taken. It goes on past the code's end, where they are zeros.
	at, size int
	arena    *arena
}

func newDecoder(code []byte, a *arena) *decoder {
	d := &decoder{data: take(&a.codes, len(code)+4), at: 4, size: len(code), length: math.MaxUint32, arena: a}
	clear(d.data[copy(d.data, code):])
	d.value = min(binary.BigEndian.Uint32(d.data), math.MaxUint32-1) // no encoder writes the largest value, which is outside the interval
	return d
}

// narrow takes a new interval, and shifts in whole bytes until its length has its top byte set.
func (d *decoder) narrow(value, length uint32) {
	for length < 1<<24 {
		value, length = value<<8|uint32(d.data[min(d.at, d.size)]), length<<8
		d.at++
	}
	d.value, d.length = value, length
}

// raw reads n bits that have no model.
func (d *decoder) raw(n uint32) uint32 {
	const mostAtOnce = 19
	if n > mostAtOnce {
		low := d.raw(16) & 0xffff
		return d.raw(n-16)<<16 | low
	}
	length := d.length >> n
	word := d.value / length
	d.narrow(d.value-word*length, length)
	return word
}

// bitModel estimates the probability of a zero. Its zero value is a model that has seen nothing.
type bitModel struct {
	probability, zeros, total uint32
	// The estimate is renewed after every cycle bits, of which left remain.
	cycle, left uint32
}

func (d *decoder) bit(m *bitModel) uint32 {
	if m.left == 0 {
		m.renew()
	}
	m.left--
	split := m.probability * (d.length >> bitBits)
	if d.value < split {
		m.zeros++
		d.narrow(d.value, split)
		return 0
	}
	d.narrow(d.value-split, d.length-split)
	return 1
}

func (m *bitModel) renew() {
	if m.total == 0 {
		*m = bitModel{probability: 1 << (bitBits - 1), zeros: 1, total: 2, cycle: 4, left: 4}
		return
	}
	m.total += m.cycle
	if m.total > 1<<bitBits {
		m.total, m.zeros = (m.total+1)/2, (m.zeros+1)/2
		if m.zeros == m.total {
			m.total++
		}
	}
	m.probability = m.zeros * (1 << 31 / m.total) >> (31 - bitBits)
	m.cycle = min(5*m.cycle/4, 64)
	m.left = m.cycle
}

// model estimates the probabilities of a set of symbols. Its zero value is a model that has seen nothing, and takes
// no memory until it is used: a chunk has thousands of models and uses few.
type model struct {
	// symbols has an entry more than there are symbols, whose start is the whole range.
	symbols []symbolEntry
	// first has, for each value of the top bits of a place in the range, the first symbol that it could be.
	first []uint16
	shift uint32
	// The estimate is renewed after every cycle symbols, of which left remain.
	left, cycle, total uint32
}

// symbolEntry is the start of a symbol's part of the range, and how often it has been seen.
type symbolEntry struct{ start, count uint16 }

// symbol reads one of n symbols. A model is always used with the same n.
func (d *decoder) symbol(m *model, n uint32) uint32 {
	if m.left == 0 {
		m.renew(n, d.arena)
	}
	m.left--
	unit, symbols := d.length>>symbolBits, m.symbols
	place := min(d.value/unit, 1<<symbolBits-1)
	s := uint32(m.first[place>>(m.shift&31)])
	end := uint32(symbols[s+1].start)
	for end <= place {
		s++
		end = uint32(symbols[s+1].start)
	}
	entry := &symbols[s]
	entry.count++
	low, high := uint32(entry.start)*unit, end*unit
	if end == 1<<symbolBits { // the last symbol gets what rounding has left over
		high = d.length
	}
	d.narrow(d.value-low, high-low)
	return s
}

func (m *model) renew(n uint32, a *arena) {
	if m.total == 0 {
		m.start(n, a)
		return
	}
	m.total += m.cycle
	if m.total > 1<<symbolBits {
		m.total = 0
		for i := range m.symbols[:n] {
			m.symbols[i].count = (m.symbols[i].count + 1) / 2
			m.total += uint32(m.symbols[i].count)
		}
	}
	m.divide()
	m.cycle = min(5*m.cycle/4, 8*(n+6))
	m.left = m.cycle
}

func (m *model) start(n uint32, a *arena) {
	// With a few places in the table for each symbol, the search after it seldom takes a step.
	tableBits := min(max(uint32(bits.Len32(n-1))+2, 5), 8)
	m.symbols, m.first, m.shift = take(&a.symbols, int(n)+1), take(&a.tables, 1<<tableBits+1), symbolBits-tableBits
	for i := range m.symbols {
		m.symbols[i].count = 1
	}
	m.symbols[n].start = 1 << symbolBits
	m.total = n
	m.divide()
	m.cycle = (n + 6) / 2
	m.left = m.cycle
}

// divide shares the range out in proportion to the counts.
func (m *model) divide() {
	symbols, first, shift := m.symbols[:len(m.symbols)-1], m.first, m.shift&31
	clear(first)
	scale, sum := 1<<31/m.total, uint32(0)
	for s := range symbols {
		start := scale * sum >> (31 - symbolBits)
		symbols[s].start = uint16(start)
		sum += uint32(symbols[s].count)
		first[(start+1<<shift-1)>>shift] = uint16(s)
	}
	last := uint16(0)
	for i, s := range first {
		last = max(last, s)
		first[i] = last
	}
}

// arena holds a chunk's codes and the tables of its models, and is used again for the next chunk.
type arena struct {
	symbols []symbolEntry
	tables  []uint16
	codes   []byte
}

func (a *arena) reset() { a.symbols, a.tables, a.codes = a.symbols[:0], a.tables[:0], a.codes[:0] }

// take returns n more entries of store, with any content.
func take[Entry symbolEntry | uint16 | byte](store *[]Entry, n int) []Entry {
	if len(*store)+n > cap(*store) {
		*store = make([]Entry, 0, 2*cap(*store)+n)
	}
	*store = (*store)[:len(*store)+n]
	return (*store)[len(*store)-n:]
}
