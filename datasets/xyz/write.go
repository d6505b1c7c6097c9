package xyz

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/npy"
	"github.com/certipose/certipose/geometry"
)

// Write writes a line for each point: x y z, then any intensity, colour and normal, with spaces
// between. Coordinates keep every digit. If there is more than x y z, a comment names the columns.
func Write(w io.Writer, c geometry.Cloud) error {
	header := ""
	if names := columnNames(c); len(names) > 3 {
		header = "#" + strings.Join(names, " ") + "\n" // CloudCompare counts a lone "#" as a column, and then loads no row
	}
	return write(w, c, header, ' ')
}

// WriteCSV is Write with commas and a header row.
func WriteCSV(w io.Writer, c geometry.Cloud) error {
	return write(w, c, strings.Join(columnNames(c), ",")+"\n", ',')
}

// WritePTS is Write with the number of points on the first line. The format has no place for normals.
func WritePTS(w io.Writer, c geometry.Cloud) error {
	c.Normals = nil
	return write(w, c, strconv.Itoa(len(c.Points))+"\n", ' ')
}

func columnNames(c geometry.Cloud) []string {
	names := []string{"x", "y", "z"}
	if len(c.Intensities) > 0 {
		names = append(names, "intensity")
	}
	if len(c.Colors) > 0 {
		names = append(names, "red", "green", "blue")
	}
	if len(c.Normals) > 0 {
		names = append(names, "nx", "ny", "nz")
	}
	return names
}

func write(w io.Writer, c geometry.Cloud, header string, delimiter byte) error {
	if err := points.Check(c); err != nil {
		return err
	}
	return points.Write(w, header, len(c.Points), func(buffer []byte, i int) []byte {
		p := c.Points[i]
		buffer = points.AppendText(buffer, delimiter, 64, p.X, p.Y, p.Z)
		if len(c.Intensities) > 0 {
			buffer = points.AppendText(buffer, delimiter, 32, float64(c.Intensities[i]))
		}
		if len(c.Colors) > 0 {
			for _, channel := range c.Colors[i] {
				buffer = append(strconv.AppendUint(buffer, uint64(channel), 10), delimiter)
			}
		}
		if len(c.Normals) > 0 {
			n := c.Normals[i]
			buffer = points.AppendText(buffer, delimiter, 32, n.X, n.Y, n.Z)
		}
		buffer[len(buffer)-1] = '\n'
		return buffer
	})
}

// WriteArray writes a .npy file: an array of float64 with a row for each point, whose columns are those of Write.
func WriteArray(w io.Writer, c geometry.Cloud) error {
	if err := points.Check(c); err != nil {
		return err
	}
	const alignment, before = 64, len(npy.Magic) + 4 // the header follows a version and its own length
	header := fmt.Sprintf("{'descr': '<f8', 'fortran_order': False, 'shape': (%d, %d), }", len(c.Points), len(columnNames(c)))
	header += strings.Repeat(" ", alignment-1-(before+len(header))%alignment) + "\n"
	front := npy.Magic + string([]byte{1, 0, byte(len(header)), 0}) + header
	return points.Write(w, front, len(c.Points), func(buffer []byte, i int) []byte {
		buffer = points.AppendVector(buffer, c.Points[i], true)
		if len(c.Intensities) > 0 {
			buffer = binary.LittleEndian.AppendUint64(buffer, math.Float64bits(float64(c.Intensities[i])))
		}
		if len(c.Colors) > 0 {
			color := c.Colors[i]
			buffer = points.AppendVector(buffer, r3.Vector{X: float64(color[0]), Y: float64(color[1]), Z: float64(color[2])}, true)
		}
		if len(c.Normals) > 0 {
			buffer = points.AppendVector(buffer, c.Normals[i], true)
		}
		return buffer
	})
}
