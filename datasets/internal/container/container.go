// Package container serves the formats that hold several scans, and are read out of order.
package container

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/internal/input"
	"github.com/certipose/certipose/internal/memory"
)

// File is an input that can be read at any place.
type File struct {
	io.ReaderAt
	Size int64
}

// New checks the arguments of a format's Open.
func New(r io.ReaderAt, size int64) (File, error) {
	if r == nil || size <= 0 {
		return File{}, errors.New("the file is empty")
	}
	return File{r, size}, nil
}

// Load copies the rest of s into memory. It is for pipes and gzip, which cannot go back.
func Load(s *input.Stream) (File, error) {
	data, err := ReadAll(s)
	return File{bytes.NewReader(data), int64(len(data))}, err
}

// ReadAll returns the rest of s, or an error if memory cannot hold it.
func ReadAll(s *input.Stream) ([]byte, error) {
	left, _ := s.Remaining()
	// The one byte more is room for the read that finds the end.
	return ReadUpTo(s, record.Growth{What: "bytes", Limit: math.MaxInt, Expected: int(left) + 1})
}

// ReadUpTo reads r to its end, or to the growth's limit.
func ReadUpTo(r io.Reader, growth record.Growth) (data []byte, err error) {
	for len(data) < growth.Limit {
		if data, err = record.Grow(data, 1, growth); err != nil {
			return nil, err
		}
		n, err := r.Read(data[len(data):cap(data)])
		data = data[:len(data)+n]
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, input.WithoutPath(err)
		}
	}
	return data, nil
}

// Require fails unless the file has n bytes at a place. They hold what, as in "the index".
func (f File) Require(at, n uint64, what string) error {
	if size := uint64(f.Size); at > size || n > size-at {
		return fmt.Errorf("%w: %s should be the %d bytes from byte %d, and it ends at byte %d", input.ErrTruncated, what, n, at, size)
	}
	return nil
}

// Bytes returns the n bytes at a place, which hold what. Both numbers may be a damaged file's.
func (f File) Bytes(at, n uint64, what string) ([]byte, error) {
	if err := f.Require(at, n, what); err != nil {
		return nil, err
	}
	if err := memory.Check(what, float64(n)); err != nil {
		return nil, err
	}
	data := make([]byte, n)
	return data, f.Fill(data, at)
}

// Fill reads len(data) bytes at a place.
func (f File) Fill(data []byte, at uint64) error {
	if n, err := f.ReadAt(data, int64(at)); n < len(data) {
		return input.Truncated(input.WithoutPath(err))
	}
	return nil
}

// From returns a reader of the file from a place to its end.
func (f File) From(at int64) io.Reader { return io.NewSectionReader(f, at, f.Size-at) }

// CheckIndex refuses a scan that is not among the count that a file has.
func CheckIndex(index, count int) error {
	if index < 0 || index >= count {
		return fmt.Errorf("there is no scan %d: the file has %d, numbered from 0", index, count)
	}
	return nil
}

// SetParts records the scans that s was made from. It has a sensor's place if they all have the same.
func SetParts(s *scan.Scan, parts []scan.Part) {
	s.Parts = parts
	for _, part := range parts {
		if part.Sensor == nil || *part.Sensor != *parts[0].Sensor {
			return
		}
	}
	sensor := *parts[0].Sensor
	s.Sensor = &sensor
}
