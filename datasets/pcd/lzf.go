package pcd

import (
	"errors"
	"fmt"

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
		if r, i = nextRun(block, i); i > len(block) || r.distance > total {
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
		if r, i = nextRun(block, i); r.distance == 0 {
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
