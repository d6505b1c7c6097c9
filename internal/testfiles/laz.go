package testfiles

import (
	"math"
	"math/bits"
	"slices"
)

// LAZLayout describes the records of a LAZ file.
type LAZLayout struct {
	Format      uint8
	ExtraBytes  int
	ChunkPoints int
}

// items lists the kind and the size of each part of a record.
func (l LAZLayout) items() [][2]int {
	items := map[uint8][][2]int{
		0: {{6, 20}}, 1: {{6, 20}, {7, 8}}, 2: {{6, 20}, {8, 6}}, 3: {{6, 20}, {7, 8}, {8, 6}},
		6: {{10, 30}}, 7: {{10, 30}, {11, 6}}, 8: {{10, 30}, {12, 8}},
	}[l.Format]
	switch {
	case l.ExtraBytes == 0:
		return items
	case l.Format >= 6:
		return append(items, [2]int{14, l.ExtraBytes})
	}
	return append(items, [2]int{0, l.ExtraBytes})
}

// RecordBytes returns the size of a plain record.
func (l LAZLayout) RecordBytes() (size int) {
	for _, item := range l.items() {
		size += item[1]
	}
	return size
}

// Description returns the data of LASzip's variable-length record.
func (l LAZLayout) Description() []byte {
	version := 2 // of the compressor, and of its items
	if l.Format >= 6 {
		version = 3
	}
	data := slices.Concat(u16(version), u16(0), []byte{3, 4}, u16(0), u32(0), u32(l.ChunkPoints), u64(-1), u64(-1), u16(len(l.items())))
	for _, item := range l.items() {
		data = slices.Concat(data, u16(item[0]), u16(item[1]), u16(version))
	}
	return data
}

// LAZ returns a LAS 1.4 file in centimetres that has one compressed chunk several times over.
func LAZ(l LAZLayout, chunk []byte, copies int) []byte {
	const headerBytes = 375
	description := l.Description()
	file := make([]byte, headerBytes+54)
	copy(file, "LASF")
	copy(file[24:], []byte{1, 4})
	copy(file[94:], slices.Concat(u16(headerBytes), u32(len(file)+len(description)), u32(1), []byte{0x80 | l.Format},
		u16(l.RecordBytes()), u32(l.ChunkPoints*copies)))
	copy(file[131:], slices.Repeat(le.AppendUint64(nil, math.Float64bits(0.01)), 3))
	copy(file[247:], u64(l.ChunkPoints*copies))
	copy(file[headerBytes+2:], slices.Concat([]byte("laszip encoded\x00\x00"), u16(22204), u16(len(description))))
	file = append(file, description...)
	return slices.Concat(file, u64(len(file)+8+copies*len(chunk)), slices.Repeat(chunk, copies), u32(0), u32(copies), chunkSizes(len(chunk), copies))
}

// chunkSizes codes a table of equal sizes as LASzip does: each is its difference from the last, as that difference's
// number of bits and then its place among such numbers.
func chunkSizes(size, copies int) []byte {
	e := encoder{length: math.MaxUint32}
	widths, k := newFrequencies(33), bits.Len(uint(size-1))
	e.symbol(widths, k)
	plain := max(0, k-8) // only the top eight bits have a model
	e.symbol(newFrequencies(1<<(k-plain)), (size-1)>>plain)
	if plain > 19 {
		e.put(uint32(size-1)&0xffff*(e.length>>16), e.length>>16)
		size, plain = (size-1)>>16+1, plain-16
	}
	e.put(uint32((size-1)&(1<<plain-1))*(e.length>>plain), e.length>>plain)
	// A difference of no bits is a bit, here always zero, whose model is renewed after a growing cycle.
	zeros, total, cycle, left, probability := uint32(1), uint32(2), uint32(4), uint32(4), uint32(1<<12)
	for range copies - 1 {
		e.symbol(widths, 0)
		e.put(0, probability*(e.length>>13))
		zeros, left = zeros+1, left-1
		if left == 0 {
			total += cycle
			cycle = min(5*cycle/4, 64)
			left, probability = cycle, zeros*(1<<31/total)>>18
		}
	}
	e.put(1<<23, 1<<15) // a value within the last interval
	return append(e.code, 0, 0)
}

// encoder is an arithmetic encoder. It leaves out the halving of counts, so it serves for tables of up to 8000 chunks.
type encoder struct {
	code         []byte
	base, length uint32
}

func (e *encoder) put(offset, length uint32) {
	e.base, e.length = e.base+offset, length
	for i, carry := len(e.code)-1, e.base < offset; carry; i-- {
		e.code[i]++
		carry = e.code[i] == 0
	}
	for e.length < 1<<24 {
		e.code = append(e.code, byte(e.base>>24))
		e.base, e.length = e.base<<8, e.length<<8
	}
}

// frequencies are the counts of symbols so far, and those from which probabilities were last taken.
type frequencies struct {
	counts, used []uint32
	cycle, left  int
}

func newFrequencies(n int) *frequencies {
	ones := slices.Repeat([]uint32{1}, n)
	return &frequencies{counts: ones, used: slices.Clone(ones), cycle: (n + 6) / 2, left: (n + 6) / 2}
}

// symbol codes s. The last symbol also gets what rounding leaves over.
func (e *encoder) symbol(f *frequencies, s int) {
	sum := func(n int) (total uint32) {
		for _, count := range f.used[:n] {
			total += count
		}
		return total
	}
	start := func(s int) uint32 { return (1 << 31 / sum(len(f.used)) * sum(s) >> 16) * (e.length >> 15) }
	end := e.length
	if s+1 < len(f.used) {
		end = start(s + 1)
	}
	e.put(start(s), end-start(s))
	f.counts[s]++
	f.left--
	if f.left == 0 {
		copy(f.used, f.counts)
		f.cycle = min(5*f.cycle/4, 8*(len(f.used)+6))
		f.left = f.cycle
	}
}
