package dense

import "unsafe"

const (
	cacheLine = 64
	// padding is a multiple of the lanes and of the strip of every kernel set.
	// Work arrays are padded to it, so that no loop over them has a tail.
	padding = 16
)

// grow returns a slice of length n, in the storage of s if that has room.
// New storage starts on a cache line.
func grow[T any](s []T, n int) []T {
	if cap(s) >= n {
		return s[:n]
	}
	size := int(unsafe.Sizeof(s[0]))
	s = make([]T, n+cacheLine/size)
	skip := int(-uintptr(unsafe.Pointer(&s[0]))%cacheLine) / size
	return s[skip : skip+n]
}

// resizePadded is Resize with padded rows. Their stride is an odd multiple of
// padding, so that a column spreads over the sets of the cache.
func (m *matrix[T]) resizePadded(rows, cols int) {
	stride := roundUp(cols, padding) | padding
	*m = matrix[T]{Rows: rows, Cols: cols, Data: grow(m.Data, rows*stride), Stride: stride}
}

func ceilDiv(n, d int) int { return (n + d - 1) / d }

func roundUp(n, multiple int) int { return ceilDiv(n, multiple) * multiple }
