package pcd

import (
	"encoding/binary"
	"fmt"
	"io"
	"strings"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/geometry"
)

// Write writes a PCD file with the cloud's normals, colours and intensities. It is binary, unless
// floats would lose detail, as in map coordinates: Open3D reads doubles only from ASCII files.
func Write(w io.Writer, c geometry.Cloud) error {
	if err := points.Check(c); err != nil {
		return err
	}
	double := points.NeedsDouble(c.Points)
	appendPoint := appendBinary
	if double {
		appendPoint = appendText
	}
	return points.Write(w, headerText(c, double), len(c.Points), func(buffer []byte, i int) []byte {
		return appendPoint(buffer, &c, i)
	})
}

func headerText(c geometry.Cloud, double bool) string {
	var names, sizes, kinds, counts string
	declare := func(present bool, size, kind string, fields ...string) {
		if present {
			names += " " + strings.Join(fields, " ")
			sizes += strings.Repeat(" "+size, len(fields))
			kinds += strings.Repeat(" "+kind, len(fields))
			counts += strings.Repeat(" 1", len(fields))
		}
	}
	encoding, colorKind := packed, "F" // as PCL writes them
	if double {
		encoding, colorKind = ascii, "U"
	}
	declare(double, "8", "F", "x", "y", "z")
	declare(!double, "4", "F", "x", "y", "z")
	declare(len(c.Normals) > 0, "4", "F", "normal_x", "normal_y", "normal_z")
	declare(len(c.Colors) > 0, "4", colorKind, "rgb")
	declare(len(c.Intensities) > 0, "4", "F", "intensity")
	return fmt.Sprintf("# .PCD v0.7 - Point Cloud Data file format\nVERSION 0.7\nFIELDS%s\nSIZE%s\nTYPE%s\nCOUNT%s\n"+
		"WIDTH %d\nHEIGHT 1\nVIEWPOINT 0 0 0 1 0 0 0\nPOINTS %[5]d\nDATA %s\n", names, sizes, kinds, counts, len(c.Points), encoding)
}

func pack(color [3]uint8) uint32 {
	return uint32(color[0])<<16 | uint32(color[1])<<8 | uint32(color[2])
}

func appendBinary(buffer []byte, c *geometry.Cloud, i int) []byte {
	buffer = points.AppendVector(buffer, c.Points[i], false)
	if len(c.Normals) > 0 {
		buffer = points.AppendVector(buffer, c.Normals[i], false)
	}
	if len(c.Colors) > 0 {
		buffer = binary.LittleEndian.AppendUint32(buffer, pack(c.Colors[i]))
	}
	if len(c.Intensities) > 0 {
		buffer = points.AppendSingle(buffer, c.Intensities[i])
	}
	return buffer
}

func appendText(buffer []byte, c *geometry.Cloud, i int) []byte {
	p := c.Points[i]
	buffer = points.AppendText(buffer, ' ', 64, p.X, p.Y, p.Z)
	if len(c.Normals) > 0 {
		n := c.Normals[i]
		buffer = points.AppendText(buffer, ' ', 32, n.X, n.Y, n.Z)
	}
	if len(c.Colors) > 0 {
		buffer = points.AppendText(buffer, ' ', 64, float64(pack(c.Colors[i])))
	}
	if len(c.Intensities) > 0 {
		buffer = points.AppendText(buffer, ' ', 32, float64(c.Intensities[i]))
	}
	buffer[len(buffer)-1] = '\n'
	return buffer
}
