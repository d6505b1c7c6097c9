// Package kitti reads and writes scans that are bare floats with no header: those of the KITTI and nuScenes data
// sets, and others like them.
package kitti

import (
	"fmt"
	"io"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/internal/input"
)

// Read reads a KITTI .bin file of x, y, z and reflectance, which may be gzipped. Errors start with name.
func Read(r io.Reader, name string) (*scan.Scan, error) { return readLidar(r, name, kittiLayout) }

// ReadNuScenes reads a nuScenes .pcd.bin file of x, y, z, intensity and ring.
func ReadNuScenes(r io.Reader, name string) (*scan.Scan, error) {
	return readLidar(r, name, nuScenesLayout)
}

func readLidar(r io.Reader, name string, layout Layout) (*scan.Scan, error) {
	return points.Read(r, name, func(s *input.Stream) (*scan.Scan, error) {
		result, err := read(s, layout)
		if err == nil && !plausible(result.Cloud.Intensities) {
			return nil, fmt.Errorf("not a %s scan: many of its intensities are negative or huge, so its points are not %d floats (%s)",
				result.Format, layout.Values, otherLayouts)
		}
		return result, err
	})
}

// ReadLayout reads little-endian floats, of which the first three of each point are x, y and z. The values tell what
// the others are. With a zero layout they also tell that: a warning then says what was taken, unless it is plainly
// KITTI's, and data that does not show its layout is an error. Errors start with name.
func ReadLayout(r io.Reader, name string, layout Layout) (*scan.Scan, error) {
	return points.Read(r, name, func(s *input.Stream) (*scan.Scan, error) {
		layout, isPlain, err := layout.orDetected(s)
		if err != nil {
			return nil, err
		}
		result, err := read(s, layout)
		if err == nil && !isPlain {
			result.Warnings = append(result.Warnings, fmt.Sprintf("the file has no header, and was read as %s a point; Options.BinLayout says otherwise", layout.describe()))
		}
		return result, err
	})
}

func read(s *input.Stream, l Layout) (*scan.Scan, error) {
	format, names, layout := l.meaning(s)
	size := l.pointBytes()
	builder := points.NewBuilder(layout, 0)
	if left, known := s.Remaining(); known {
		if left%int64(size) != 0 {
			return nil, fmt.Errorf("%w, or its points are not %s: %d bytes are not a whole number of %d-byte points (%s)",
				input.ErrTruncated, l.describe(), left, size, otherLayouts)
		}
		if err := builder.Claim(s, int(left)/size, size); err != nil {
			return nil, err
		}
	}
	if err := builder.Decoder(l.fields()).Read(s, record.ToEnd, size, builder.Add); err != nil {
		return nil, err
	}
	result, err := builder.Scan(format, names)
	if err == nil && (l.Values == kittiLayout.Values || l.Values == nuScenesLayout.Values) {
		result.Sensor = &r3.Vector{} // these files are in the lidar's own frame
	}
	return result, err
}

const otherLayouts = "Options.Format kitti reads 4 floats a point, Options.Format nuscenes 5, and Options.BinLayout any number"

// plausible is the only check that a file with no header allows. Read with the wrong stride, coordinates
// land among the intensities, and many of them are negative. One in a hundred may be a sensor's mark.
func plausible(intensities []float32) bool {
	const largest = 1 << 16 // sensors give at most 16 bits
	odd := 0
	for _, value := range intensities {
		if value < 0 || value > largest {
			odd++
		}
	}
	return 100*odd <= len(intensities)
}
