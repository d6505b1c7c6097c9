package bnb

import (
	"math"

	"golang.org/x/sys/cpu"
)

func fastestKernel() instructions {
	switch {
	case !cpu.X86.HasAVX2 || !cpu.X86.HasFMA || !cpu.X86.HasPOPCNT:
		return plainGo
	case cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512VL:
		return avx512
	}
	return avx2
}

func (v *view) sort(s *sorting, records []record, list []int32) {
	switch {
	case len(list) == 0:
	case kernel == avx512:
		sortAVX512(v, s, records, list)
	case kernel == avx2:
		sortAVX2(v, s, records, list)
	default:
		v.sortPlain(s, records, list)
	}
}

func (m *moments) addAll(sign *[3]float64, records []record, list []int32, weights []float64) {
	switch {
	case len(list) <= 2 || kernel == plainGo: // summing the lanes costs more than two records do
		m.addPlain(sign, records, list, weights)
	case kernel == avx512:
		addAVX512(m, sign, records, list, weights)
	default:
		addAVX2(m, sign, records, list, weights)
	}
}

func (c *cone) sift(kept []int32, records []record, list []int32) int {
	switch {
	case len(list) == 0 || kernel == plainGo:
		return c.siftPlain(kept, records, list)
	case kernel == avx512:
		return siftAVX512(c, kept, records, list)
	default:
		return siftAVX2(c, kept, records, list)
	}
}

// apart and addAll have no version for AVX-512.
func (c *cone) apart(kept []int32, matches []placed, list []int32, from *placed) int {
	if len(list) == 0 || kernel == plainGo {
		return c.apartPlain(kept, matches, list, from)
	}
	return apartAVX2(c, kept, matches, list, from)
}

func (t *surrogates) addAll(l *linearisation, kept []int32, records []record, list []int32) int {
	if len(list) == 0 || kernel == plainGo {
		return t.addPlain(l, kept, records, list)
	}
	return surrogatesAVX2(t, l, kept, records, list)
}

// laneChoice does for AVX2 what a mask register does for AVX-512. The assembly relies on its size of 128 bytes.
type laneChoice struct { //nolint:unused // the assembly reads it
	// The masks have all bits set in the chosen lanes, and the permutations move those lanes to the front.
	numberMask  [4]uint64
	numberOrder [8]uint32
	indexMask   [4]uint32
	indexOrder  [4]uint32
	_           [32]byte
}

// laneChoices has an entry for each set of the four lanes.
var laneChoices = func() (choices [16]laneChoice) { //nolint:unused // the assembly reads it
	for set := range choices {
		c, front := &choices[set], 0
		for lane := range uint32(4) {
			if set>>lane&1 != 0 {
				c.numberMask[lane], c.indexMask[lane] = math.MaxUint64, math.MaxUint32
				c.numberOrder[2*front], c.numberOrder[2*front+1], c.indexOrder[front] = 2*lane, 2*lane+1, lane
				front++
			}
		}
	}
	return choices
}()

// kernelConstants are the numbers that the assembly broadcasts.
var kernelConstants = kernelNumbers{math.MaxInt64, 1, 0x1p-1022, rangePadding, conePadding, 0.5, 1 - pairPadding, tiny} //nolint:unused // the assembly reads it

type kernelNumbers struct { //nolint:unused // the assembly reads it
	magnitudeMask                           uint64
	one, smallest, sizePadding, conePadding float64
	half, pairShare, tiny                   float64
}

// The assembly twins of the functions that end in Plain. The list must not be empty.

//go:noescape
func sortAVX2(v *view, s *sorting, records []record, list []int32)

//go:noescape
func sortAVX512(v *view, s *sorting, records []record, list []int32)

//go:noescape
func addAVX2(m *moments, sign *[3]float64, records []record, list []int32, weights []float64)

//go:noescape
func addAVX512(m *moments, sign *[3]float64, records []record, list []int32, weights []float64)

//go:noescape
func siftAVX2(c *cone, kept []int32, records []record, list []int32) int

//go:noescape
func siftAVX512(c *cone, kept []int32, records []record, list []int32) int

//go:noescape
func apartAVX2(c *cone, kept []int32, matches []placed, list []int32, from *placed) int

//go:noescape
func surrogatesAVX2(t *surrogates, l *linearisation, kept []int32, records []record, list []int32) int
