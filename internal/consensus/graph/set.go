package graph

import (
	"iter"
	"math/bits"
)

const wordBits = 64

// set holds vertices, a bit each.
type set []uint64

func newSet(vertices int) set { return make(set, (vertices+wordBits-1)/wordBits) }

func (s set) has(v int) bool { return s[v/wordBits]>>(uint(v)%wordBits)&1 != 0 }
func (s set) add(v int)      { s[v/wordBits] |= 1 << (uint(v) % wordBits) }
func (s set) remove(v int)   { s[v/wordBits] &^= 1 << (uint(v) % wordBits) }

func (s set) count() int {
	n := 0
	for _, word := range s {
		n += bits.OnesCount64(word)
	}
	return n
}

// countCommonPlain returns the size of the intersection.
func (s set) countCommonPlain(other set) int {
	n := 0
	other = other[:len(s)]
	for i, word := range s {
		n += bits.OnesCount64(word & other[i])
	}
	return n
}

// intersect stores the intersection of a and b in s.
func (s set) intersect(a, b set) {
	a, b = a[:len(s)], b[:len(s)]
	for i := range s {
		s[i] = a[i] & b[i]
	}
}

// members yields the vertices in ascending order.
func (s set) members() iter.Seq[int] {
	return func(yield func(int) bool) {
		for i, word := range s {
			for ; word != 0; word &= word - 1 {
				if !yield(i*wordBits + bits.TrailingZeros64(word)) {
					return
				}
			}
		}
	}
}

// transpose mirrors a square of bits in its diagonal, by swapping ever smaller blocks.
func transpose(square *[wordBits]uint64) {
	for width, mask := 32, uint64(1<<32-1); width > 0; width, mask = width/2, mask^mask<<(width/2) {
		for k := 0; k < wordBits; k = (k + width + 1) &^ width {
			swapped := (square[k]>>width ^ square[k+width]) & mask
			square[k] ^= swapped << width
			square[k+width] ^= swapped
		}
	}
}
