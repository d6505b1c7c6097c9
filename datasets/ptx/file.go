package ptx

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/certipose/certipose/datasets/internal/container"
	"github.com/certipose/certipose/datasets/internal/delimited"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/internal/input"
)

// File is a PTX file in which the start of each scan has been found.
type File struct {
	file   container.File
	starts []start
}

// start is the place of a scan's header, as the bytes and the lines before it.
type start struct {
	bytes int64
	lines int
}

// Open finds the scans of the file that is the first size bytes of r, by counting its lines. The File goes on using r.
func Open(r io.ReaderAt, size int64) (*File, error) {
	file, err := container.New(r, size)
	if err != nil {
		return nil, err
	}
	f := &File{file: file}
	stream, err := f.streamFrom(0)
	if err != nil {
		return nil, err
	}
	lines := input.NewLines(stream)
	if _, known := lines.Remaining(); !known {
		// Gzip and UTF-16 hide where a line starts, so the plain text is kept.
		if f.file, err = loadText(file); err != nil {
			return nil, err
		}
		if stream, err = f.streamFrom(0); err != nil {
			return nil, err
		}
		lines = input.NewLinesAfter(stream, 0)
	}
	if err := f.findScans(lines); err != nil {
		return nil, err
	}
	return f, nil
}

func loadText(file container.File) (container.File, error) {
	stream, err := input.Open(file.From(0))
	if err != nil {
		return file, err
	}
	stream.Decode()
	return container.Load(stream)
}

// sized tells a Stream how long its input is.
type sized struct {
	io.Reader
	bytes int64
}

func (s sized) Len() int { return int(s.bytes) }

// streamFrom ends the last line itself, so that the bytes that remain always tell the place in the file.
func (f *File) streamFrom(at int64) (*input.Stream, error) {
	return input.Open(sized{io.MultiReader(f.file.From(at), strings.NewReader("\n")), f.file.Size - at + 1})
}

func (f *File) findScans(lines *input.Lines) error {
	for {
		left, _ := lines.Remaining()
		here := start{f.file.Size + 1 - left, lines.Number}
		h, err := nextHeader(lines, len(f.starts))
		switch {
		case errors.Is(err, io.EOF) && len(f.starts) == 0:
			return errors.New("the file has no scans")
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		}
		for beam := range h.beams {
			if _, err := delimited.NextRow(lines); err != nil {
				return fmt.Errorf("scan %d: %w", len(f.starts), atBeam(err, beam, h.beams))
			}
		}
		f.starts = append(f.starts, here)
	}
}

// Len returns the number of scans.
func (f *File) Len() int {
	if f == nil {
		return 0
	}
	return len(f.starts)
}

// Read returns one scan, counted from zero. Its matrix is applied, so it is in the frame of the file.
func (f *File) Read(index int) (*scan.Scan, error) {
	if err := container.CheckIndex(index, f.Len()); err != nil {
		return nil, err
	}
	stream, err := f.streamFrom(f.starts[index].bytes)
	if err != nil {
		return nil, err
	}
	return read(input.NewLinesAfter(stream, f.starts[index].lines), index, index+1)
}
