package obj

import (
	"fmt"
	"io"

	"github.com/certipose/certipose/datasets/internal/delimited"
	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/input"
)

// Write writes the cloud's points with their colours and normals, and triangles whose corners are indices into
// those points. The format has no place for intensities.
func Write(w io.Writer, c geometry.Cloud, faces [][3]int32) error {
	if err := points.CheckMesh(c, faces); err != nil {
		return err
	}
	faceFormat := "f %d %d %d\n"
	if len(c.Normals) > 0 {
		faceFormat = "f %[1]d//%[1]d %[2]d//%[2]d %[3]d//%[3]d\n"
	}
	return points.Write(w, "", len(c.Points)+len(faces), func(buffer []byte, i int) []byte {
		if i >= len(c.Points) {
			face := faces[i-len(c.Points)]
			return fmt.Appendf(buffer, faceFormat, face[0]+1, face[1]+1, face[2]+1)
		}
		p := c.Points[i]
		buffer = points.AppendText(append(buffer, "v "...), ' ', 64, p.X, p.Y, p.Z)
		if len(c.Colors) > 0 {
			color := c.Colors[i]
			buffer = points.AppendText(buffer, ' ', 32, float64(color[0])/255, float64(color[1])/255, float64(color[2])/255)
		}
		buffer[len(buffer)-1] = '\n'
		if len(c.Normals) > 0 {
			n := c.Normals[i]
			buffer = points.AppendText(append(buffer, "vn "...), ' ', 32, n.X, n.Y, n.Z)
			buffer[len(buffer)-1] = '\n'
		}
		return buffer
	})
}

// Move copies the OBJ file in r to w, with its vertices and normals moved and all else as it is.
func Move(w io.Writer, r io.Reader, move scan.Move) error {
	s, err := points.BeginMove(w, r, move)
	if err != nil {
		return err
	}
	afterKeyword := []int{1, 2, 3}
	movers := map[string]*points.Mover{
		"v":  points.NewMover(move, points.Layout{Position: afterKeyword}, nil),
		"vn": points.NewMover(move, points.Layout{Normal: afterKeyword}, nil),
	}
	lines := input.NewLines(s)
	var cells [][]byte
	return delimited.Rewrite(w, lines, delimited.LineEnd(s), func(out, line []byte) ([]byte, error) {
		keyword, _ := statement(line)
		mover := movers[string(keyword)]
		if mover == nil {
			return append(out, line...), nil
		}
		line, err := joinContinued(line, lines)
		if err != nil {
			return nil, err
		}
		cells = delimited.AppendWords(cells[:0], line)
		return mover.AppendLine(out, line, cells, delimited.Spaces)
	})
}
