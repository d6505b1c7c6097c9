package las

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/certipose/certipose/datasets/internal/container"
	"github.com/certipose/certipose/datasets/internal/laszip"
	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/internal/input"
)

// file is a LAS or LAZ file that has been read up to its points.
type file struct {
	header
	// block is the public header block, and records are those between it and the points.
	block   []byte
	records []vlr
	// filler is what lies between the last record and the points.
	filler []byte
	// points yields plain records.
	points io.Reader
	// rest yields the file from the byte restStart on, once the points have been read.
	rest      io.Reader
	restStart int64
	// countedBySize says that the header claims no points, as a writer that was stopped leaves it.
	countedBySize bool
}

// open reads the start of a file. With cloudOnly, a LAZ file's points have only their position, intensity, flags
// and colour right.
func open(s *input.Stream, cloudOnly bool) (*file, error) {
	h, err := readHeader(s)
	if err != nil {
		return nil, err
	}
	front, err := record.ReadBytes(s, h.dataStart, "a header")
	if errors.Is(err, input.ErrTruncated) {
		return nil, fmt.Errorf("%w: it ends before its points start", input.ErrTruncated)
	} else if err != nil {
		return nil, err
	}
	blockSize := min(max(int(order.Uint16(front[headerSizeAt:])), shortestEnd), len(front))
	f := &file{header: h, block: front[:blockSize:blockSize], points: s, rest: s}
	f.records, f.filler = splitRecords(front[blockSize:], int(order.Uint32(front[vlrCountAt:])))
	if h.compressed {
		return f, f.decompress(s, cloudOnly)
	}
	if left, known := s.Remaining(); known && f.count == 0 {
		if f.extendeds > 0 {
			left = min(left, f.extendedStart-int64(f.dataStart))
		}
		f.count, f.countedBySize = int(left)/f.size, true
	}
	f.restStart = int64(f.dataStart) + int64(f.count)*int64(f.size)
	return f, nil
}

// decompress reads all the rest of s: the table of chunks is at the end, and they take less room than their points will.
func (f *file) decompress(s *input.Stream, cloudOnly bool) error {
	description := slices.IndexFunc(f.records, vlr.describesCompression)
	if description < 0 {
		return errors.New("the header says that the points are compressed, but no record says how")
	}
	scheme, err := laszip.ParseScheme(f.records[description].data, f.format, f.size)
	if err != nil {
		return err
	}
	scheme.CloudOnly = cloudOnly
	data, err := container.ReadAll(s)
	if err != nil {
		return err
	}
	end := int64(len(data))
	if f.extendeds > 0 {
		end = min(end, f.extendedStart-int64(f.dataStart))
	}
	f.rest, f.restStart = bytes.NewReader(data[end:]), int64(f.dataStart)+end
	f.points, err = laszip.NewReader(s.Context(), scheme, data, int64(f.dataStart), f.count)
	return err
}

// readExtended passes the records that follow the points to fn, with a reader of their data, and counts those that
// are whole. It returns the bytes between the points and them, or the file's end.
func (f *file) readExtended(fn func(r vlr, data io.Reader) error) (left points.Leftover, whole int64, err error) {
	if f.extendeds == 0 || f.extendedStart < f.restStart {
		left, err = points.ReadLeftover(f.rest)
		return left, 0, err
	}
	if left, err = points.ReadLeftover(io.LimitReader(f.rest, f.extendedStart-f.restStart)); err != nil {
		return left, 0, err
	}
	for at := f.extendedStart; whole < f.extendeds; whole++ {
		r := vlr{head: make([]byte, extendedHeadSize), start: at}
		if _, err := io.ReadFull(f.rest, r.head); err != nil {
			return left, whole, unlessEnd(err)
		}
		r.length = int64(min(order.Uint64(r.head[lengthAt:]), 1<<60))
		data := &io.LimitedReader{R: f.rest, N: r.length}
		if err := fn(r, data); err != nil {
			return left, whole, err
		}
		if _, err := io.Copy(io.Discard, data); err != nil || data.N > 0 {
			return left, whole, err
		}
		at += extendedHeadSize + r.length
	}
	return left, whole, nil
}

func unlessEnd(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil
	}
	return err
}
