// Package kitti reads the headerless float32 scans of the KITTI and nuScenes data sets.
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
func Read(r io.Reader, name string) (*scan.Scan, error) {
	return points.Read(r, name, func(s *input.Stream) (*scan.Scan, error) {
		return read(s, "KITTI", "x", "y", "z", "reflectance")
	})
}

// ReadNuScenes reads a nuScenes .pcd.bin file of x, y, z, intensity and ring.
func ReadNuScenes(r io.Reader, name string) (*scan.Scan, error) {
	return points.Read(r, name, func(s *input.Stream) (*scan.Scan, error) {
		return read(s, "nuScenes", "x", "y", "z", "intensity", "ring")
	})
}

func read(s *input.Stream, format string, names ...string) (*scan.Scan, error) {
	size := 4 * len(names)
	fields := make([]points.Field, len(names))
	for i, name := range names {
		fields[i] = points.Field{Name: name, Column: record.Column{Type: record.Type{Kind: record.Float, Size: 4}, Offset: 4 * i, Stride: size}}
	}
	builder := points.NewBuilder(points.NamedLayout(names), 0)
	if left, known := s.Remaining(); known {
		if left%int64(size) != 0 {
			return nil, fmt.Errorf("%w, or is no %s scan: %d bytes are not a whole number of %d-byte points (%s)",
				input.ErrTruncated, format, left, size, otherLayouts)
		}
		if err := builder.Claim(s, int(left)/size, size); err != nil {
			return nil, err
		}
	}
	if err := builder.Decoder(fields).Read(s, record.ToEnd, size, builder.Add); err != nil {
		return nil, err
	}
	result, err := builder.Scan(format, names)
	if err == nil && !plausible(result.Cloud.Intensities) {
		return nil, fmt.Errorf("not a %s scan: many of its intensities are negative or huge, so its points are not %d floats (%s)",
			format, len(names), otherLayouts)
	}
	if err == nil {
		result.Sensor = &r3.Vector{} // these files are in the lidar's own frame
	}
	return result, err
}

const otherLayouts = "Options.Format kitti reads 4 floats a point, and Options.Format nuscenes 5"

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
