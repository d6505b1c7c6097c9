package kitti

import (
	"errors"
	"io"

	"github.com/certipose/certipose/datasets/internal/container"
	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/input"
)

var errTooFar = errors.New("float32 would lose the detail of a cloud so far from the origin: write .ply or .las")

// Write writes x, y, z and the intensity, or 0, as float32. It refuses a cloud whose detail that would lose.
func Write(w io.Writer, c geometry.Cloud) error { return write(w, c, kittiLayout) }

// WriteNuScenes is Write with a fifth value of 0, for the ring.
func WriteNuScenes(w io.Writer, c geometry.Cloud) error { return write(w, c, nuScenesLayout) }

func write(w io.Writer, c geometry.Cloud, layout Layout) error {
	if err := points.Check(c); err != nil {
		return err
	}
	if len(c.Points) > 1 && points.NeedsDouble(c.Points) {
		return errTooFar
	}
	zeros := make([]byte, layout.pointBytes())
	return points.Write(w, "", len(c.Points), func(buffer []byte, i int) []byte {
		start := len(buffer)
		buffer = points.AppendVector(buffer, c.Points[i], false)
		if len(c.Intensities) > 0 {
			buffer = points.AppendSingle(buffer, c.Intensities[i])
		}
		return append(buffer, zeros[len(buffer)-start:]...)
	})
}

// Move copies the file in r to w, with its positions and normals moved, and all else as it is. A zero layout is
// detected as in ReadLayout. A move that needs float64 is an error for a file of float32.
func Move(w io.Writer, r io.Reader, move scan.Move, layout Layout) error {
	s, err := points.BeginMove(w, r, move)
	if err != nil {
		return err
	}
	if layout, _, err = layout.orDetected(s); err != nil {
		return err
	}
	_, _, uses := layout.meaning(s)
	mover := points.NewMover(move, uses, layout.fields())
	if mover.Widens() {
		return errTooFar
	}
	data, err := container.ReadAll(s)
	if err != nil {
		return err
	}
	if len(data)%layout.pointBytes() != 0 {
		return input.ErrTruncated
	}
	mover.Patch(data, layout.fields(), len(data)/layout.pointBytes())
	_, err = w.Write(data)
	return err
}
