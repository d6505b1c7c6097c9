package pcd

import (
	"errors"
	"fmt"
	"slices"

	"github.com/certipose/certipose/internal/memory"
)

var errDamaged = errors.New("the compressed block is damaged")

// run is one instruction of an LZF block: length bytes, copied from distance bytes back
// or, if that is 0, from the block itself.
type run struct{ length, distance int }

// nextRun decodes the instruction at block[i], and returns where the next one starts.
// That is past the block's end if the instruction is cut short.
func nextRun(block []byte, i int) (r run, next int) {
	control := int(block[i])
	if control < 32 {
		return run{length: control + 1}, i + control + 2
	}
	r.length, next = control>>5+2, i+2
	if control>>5 == 7 {
		next++
	}
	if next > len(block) {
		return r, next
	}
	if control>>5 == 7 {
		r.length += int(block[i+1])
	}
	r.distance = (control&31)<<8 + int(block[next-1]) + 1
	return r, next
}

// expand decompresses an LZF block to size bytes. It allocates them only once the block is known to be sound.
func expand(block []byte, size int) ([]byte, error) {
	total := 0
	for i := 0; i < len(block); {
		var r run
		r, i = nextRun(block, i)
		if i > len(block) || r.distance > total {
			return nil, errDamaged
		}
		total += r.length
	}
	if total != size {
		return nil, fmt.Errorf("%w: it holds %d bytes and claims %d", errDamaged, total, size)
	}
	if err := memory.Check("the compressed block", float64(size+len(block))); err != nil {
		return nil, err
	}
	data := make([]byte, 0, size)
	for i := 0; i < len(block); {
		var r run
		r, i = nextRun(block, i)
		if r.distance == 0 {
			data = append(data, block[i-r.length:i]...)
			continue
		}
		// A run may overlap its own output, so it is copied in pieces that exist already.
		from, end := len(data)-r.distance, len(data)+r.length
		for len(data) < end {
			data = append(data, data[from:min(len(data), from+end-len(data))]...)
		}
	}
	return data, nil
}

// compress returns data as an LZF block. It takes each match that a table of recent three-byte strings offers.
func compress(data []byte) []byte {
	// The limits of an instruction: 5 bits of literals, 13 of distance, and 8 of length above the 9 of the long form.
	const mostLiterals, farthest, longest, tableBits = 32, 1 << 13, 255 + 9, 14
	block := make([]byte, 0, len(data)+len(data)/mostLiterals+1)
	addLiterals := func(literals []byte) {
		for piece := range slices.Chunk(literals, mostLiterals) {
			block = append(append(block, byte(len(piece)-1)), piece...)
		}
	}
	after := make([]int, 1<<tableBits) // one more than the last place of a string
	done := 0
	for i := 0; i+3 <= len(data); i++ {
		hash := (uint32(data[i])<<16 | uint32(data[i+1])<<8 | uint32(data[i+2])) * 2654435761 >> (32 - tableBits) // Knuth's multiplier
		from, length := after[hash]-1, 0
		after[hash] = i + 1
		for from >= 0 && i-from <= farthest && length < min(longest, len(data)-i) && data[from+length] == data[i+length] {
			length++
		}
		if length < 3 {
			continue
		}
		addLiterals(data[done:i])
		distance := i - from - 1
		block = append(block, byte(min(length-2, 7)<<5|distance>>8))
		if length >= 9 {
			block = append(block, byte(length-9))
		}
		block = append(block, byte(distance))
		done = i + length
		i = done - 1
	}
	addLiterals(data[done:])
	return block
}
