package record

import (
	"fmt"
	"io"
	"math"
	"reflect"

	"github.com/certipose/certipose/internal/input"
	"github.com/certipose/certipose/internal/memory"
)

const firstCapacity = 1 << 10

// Growth says how storage grows while a file is read: never past a limit or the
// available memory, and never on the word of a header alone.
type Growth struct {
	// What names the things stored, in the plural.
	What  string
	Limit int
	// Expected is a number that the file's size supports, or 0. Room for it is made at once.
	Expected int
	// Claimed is the number in a header, or 0. Growth aims at it.
	Claimed int
}

// Next returns a capacity of at least need, to follow the capacity have. Each thing takes size bytes.
func (g Growth) Next(have, need, size int) (int, error) {
	if need > g.Limit {
		return 0, fmt.Errorf("there are more %s than the limit of %d", g.What, g.Limit)
	}
	if g.Expected >= need && g.Expected <= g.Limit && g.check(have, g.Expected, size) == nil {
		return g.Expected, nil
	}
	next := 2 * have
	if g.Claimed >= need {
		next = min(4*have, g.Claimed)
	}
	next = min(max(next, need, firstCapacity), g.Limit)
	return next, g.check(have, next, size)
}

// CheckClaim refuses a header's count if it is past the limit or cannot fit in memory.
func (g Growth) CheckClaim(size int) error {
	if g.Claimed > g.Limit {
		return fmt.Errorf("the header claims %d %s; the limit is %d", g.Claimed, g.What, g.Limit)
	}
	return g.check(0, g.Claimed, size)
}

// check counts the old storage too, as both exist during the copy.
func (g Growth) check(have, next, size int) error {
	return memory.Check(fmt.Sprintf("a list of %d %s", next, g.What), (float64(have)+float64(next))*float64(size))
}

// Grow returns items with room for n more.
func Grow[Item any](items []Item, n int, g Growth) ([]Item, error) {
	if len(items)+n <= cap(items) {
		return items, nil
	}
	capacity, err := g.Next(cap(items), len(items)+n, int(reflect.TypeFor[Item]().Size()))
	if err != nil {
		return nil, err
	}
	return WithCapacity(items, capacity), nil
}

// WithCapacity returns a copy of items that has the given capacity.
func WithCapacity[Item any](items []Item, capacity int) []Item {
	return append(make([]Item, 0, capacity), items...)
}

// ReadBytes returns the next n bytes of s, which hold what. Unless s is known to have them,
// memory grows only as they arrive.
func ReadBytes(s *input.Stream, n int, what string) ([]byte, error) {
	if err := s.Require(int64(n), what); err != nil {
		return nil, err
	}
	growth := Growth{What: "bytes", Limit: math.MaxInt, Claimed: n}
	if err := growth.CheckClaim(1); err != nil {
		return nil, err
	}
	if _, known := s.Remaining(); known {
		growth.Expected = n
	}
	var data []byte
	for len(data) < n {
		old := len(data)
		var err error
		if data, err = Grow(data, 1, growth); err != nil {
			return nil, err
		}
		data = data[:min(n, cap(data))]
		if _, err := io.ReadFull(s, data[old:]); err != nil {
			return nil, input.Truncated(err)
		}
	}
	return data, nil
}
