// Package e57 reads the scans of ASTM E2807 (E57) files.
//
// A file has an XML section that describes its scans, and for each scan a binary section of bit-packed records.
// Photos are passed over.
package e57

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/certipose/certipose/datasets/internal/container"
	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/internal/input"
)

// Magic starts every E57 file.
const Magic = "ASTM-E57"

// header is the start of a file.
type header struct {
	Magic                                 [len(Magic)]byte
	Major, Minor                          uint32
	Length, XMLOffset, XMLBytes, PageSize uint64
}

// File is an E57 file whose list of scans has been read.
type File struct {
	file     container.File
	stations []station
}

// Open reads the list of scans of the file that is the first size bytes of r. The File goes on using r.
func Open(r io.ReaderAt, size int64) (*File, error) {
	file, err := container.New(r, size)
	if err != nil {
		return nil, err
	}
	h, err := readHeader(file)
	if err != nil {
		return nil, err
	}
	text := make([]byte, h.XMLBytes)
	if err := (&pageReader{file: file, at: h.XMLOffset}).fill(text); err != nil {
		return nil, err
	}
	document, err := parseXML(text)
	if err != nil {
		return nil, err
	}
	f := &File{file: file}
	for i, e := range document.child("e57Root").child("data3D").list() {
		s, err := newStation(e)
		if err == nil {
			err = s.checkSize(file)
		}
		if err != nil {
			return nil, fmt.Errorf("scan %d: %w", i, err)
		}
		f.stations = append(f.stations, s)
	}
	if len(f.stations) == 0 {
		return nil, errors.New("the file has no scans")
	}
	return f, nil
}

func readHeader(file container.File) (h header, _ error) {
	data, err := file.Bytes(0, uint64(binary.Size(h)), "the header")
	if err == nil {
		_, err = binary.Decode(data, binary.LittleEndian, &h)
	}
	switch {
	case err != nil:
		return h, err
	case string(h.Magic[:]) != Magic:
		return h, fmt.Errorf("not an E57 file: it does not start with %q", Magic)
	case h.Major > 1:
		return h, fmt.Errorf("E57 version %d.%d is not supported: version 1 is", h.Major, h.Minor)
	case h.PageSize != pageBytes:
		return h, fmt.Errorf("the header claims pages of %d bytes, and the standard's have %d", h.PageSize, pageBytes)
	case h.Length > uint64(file.Size):
		return h, fmt.Errorf("%w: its header claims %d bytes, and it has %d", input.ErrTruncated, h.Length, file.Size)
	case h.XMLBytes > maxXMLBytes:
		return h, fmt.Errorf("the header claims %d bytes of XML; the limit is %d MiB", h.XMLBytes, maxXMLBytes>>20)
	}
	return h, file.Require(h.XMLOffset, h.XMLBytes, "the XML section")
}

// Len returns the number of scans.
func (f *File) Len() int {
	if f == nil {
		return 0
	}
	return len(f.stations)
}

// Read returns one scan, counted from zero. Its pose is applied, so it is in the frame of the file.
func (f *File) Read(index int) (*scan.Scan, error) {
	if err := container.CheckIndex(index, f.Len()); err != nil {
		return nil, err
	}
	return f.read(index, index+1)
}

// ReadAll returns all scans as one cloud, each moved by its pose. It keeps the attributes that all of them have.
func (f *File) ReadAll() (*scan.Scan, error) {
	if err := container.CheckIndex(0, f.Len()); err != nil {
		return nil, err
	}
	return f.read(0, f.Len())
}

func (f *File) read(first, end int) (*scan.Scan, error) {
	layout, count, fields := common(f.stations[first:end])
	if count > scan.MaxPoints {
		return nil, fmt.Errorf("the file claims %d points; the limit is %d", count, scan.MaxPoints)
	}
	builder := points.NewBuilder(layout, int(count))
	// Converters leave a merged cloud in map coordinates with no pose, and its origin is then no sensor's place.
	anyPosed := slices.ContainsFunc(f.stations, func(s station) bool { return s.isPosed() })
	var parts []scan.Part
	noReading := 0
	for i := first; i < end; i++ {
		s, before := &f.stations[i], builder.Len()
		invalid, err := s.addTo(builder, f.file, layout)
		if err != nil {
			return nil, fmt.Errorf("scan %d: %w", i, err)
		}
		noReading += invalid
		part := scan.Part{Index: i, Name: s.name, Points: builder.Len() - before}
		if anyPosed || s.isFromScanner() {
			part.Sensor = new(s.fileFromScan.Translation)
		}
		parts = append(parts, part)
	}
	result, err := builder.Scan("E57", fields)
	if err != nil {
		return nil, err
	}
	result.NoReading = noReading + dropSensorPiles(&result.Cloud, parts)
	result.Skipped = skipped(fields, layout)
	container.SetParts(result, parts)
	return result, nil
}

// common returns the attributes that all stations with points have, their number of records, and every field's name.
// Only the lengths of the layout's lists have a meaning.
func common(stations []station) (layout points.Layout, count int64, fields []string) {
	three := []int{0, 1, 2}
	layout = points.Layout{Position: three, Normal: three, Color: three, Intensity: three[:1], IntegerColor: true}
	named := map[string]bool{}
	for _, s := range stations {
		if s.count == 0 {
			continue
		}
		count += s.count
		if s.normal == nil {
			layout.Normal = nil
		}
		if s.color == nil {
			layout.Color = nil
		}
		if s.intensity == nil {
			layout.Intensity = nil
		}
		for _, f := range s.fields {
			if !named[f.name] {
				named[f.name], fields = true, append(fields, f.name)
			}
		}
	}
	return layout, count, fields
}

// skipped returns the fields that are no part of a cloud with the layout's attributes.
func skipped(fields []string, layout points.Layout) []string {
	return slices.DeleteFunc(slices.Clone(fields), func(name string) bool {
		is := func(start string) bool { return strings.HasPrefix(name, start) }
		return is("cartesian") || is("spherical") || is("normal") && layout.Normal != nil || is("color") && layout.Color != nil ||
			name == "intensity" && layout.Intensity != nil
	})
}
