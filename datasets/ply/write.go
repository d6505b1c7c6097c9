package ply

import (
	"encoding/binary"
	"fmt"
	"io"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/geometry"
)

// Write writes a binary little-endian PLY file with the cloud's normals, colours and intensities.
// Coordinates are doubles where floats would lose detail, as in map coordinates.
func Write(w io.Writer, c geometry.Cloud) error { return WriteMesh(w, c, nil) }

// WriteMesh is Write with triangles, whose corners are indices into the cloud's points.
func WriteMesh(w io.Writer, c geometry.Cloud, faces [][3]int32) error {
	if err := points.CheckMesh(c, faces); err != nil {
		return err
	}
	double := points.NeedsDouble(c.Points)
	return points.Write(w, headerText(c, double, len(faces)), len(c.Points)+len(faces), func(buffer []byte, i int) []byte {
		if i >= len(c.Points) {
			buffer = append(buffer, 3)
			for _, corner := range faces[i-len(c.Points)] {
				buffer = binary.LittleEndian.AppendUint32(buffer, uint32(corner))
			}
			return buffer
		}
		buffer = points.AppendVector(buffer, c.Points[i], double)
		if len(c.Normals) > 0 {
			buffer = points.AppendVector(buffer, c.Normals[i], false)
		}
		if len(c.Colors) > 0 {
			buffer = append(buffer, c.Colors[i][:]...)
		}
		if len(c.Intensities) > 0 {
			buffer = points.AppendSingle(buffer, c.Intensities[i])
		}
		return buffer
	})
}

func headerText(c geometry.Cloud, double bool, faces int) string {
	text := fmt.Sprintf("ply\nformat %s 1.0\nelement vertex %d\n", littleEndian, len(c.Points))
	declare := func(present bool, kind string, names ...string) {
		for _, name := range names {
			if present {
				text += "property " + kind + " " + name + "\n"
			}
		}
	}
	declare(double, "double", "x", "y", "z")
	declare(!double, "float", "x", "y", "z")
	declare(len(c.Normals) > 0, "float", "nx", "ny", "nz")
	declare(len(c.Colors) > 0, "uchar", "red", "green", "blue")
	declare(len(c.Intensities) > 0, "float", "intensity")
	if faces > 0 {
		text += fmt.Sprintf("element face %d\nproperty list uchar int vertex_indices\n", faces)
	}
	return text + "end_header\n"
}
