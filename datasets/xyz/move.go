package xyz

import (
	"io"
	"math"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/npy"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/internal/input"
)

// Move copies the table in r to w, with its positions and normals moved, and all else as it is. It reads r more than
// once. If the table cannot hold the moved cloud it writes nothing, and its error wraps scan.ErrCannotMove: so it is
// for a transposed table, a flat scan that leaves its plane, and an array whose type is too coarse.
func Move(w io.Writer, r io.ReadSeeker, move scan.Move, options table.Options) error {
	s, err := points.BeginMove(w, r, move)
	if err != nil {
		return err
	}
	isArray := s.StartsWith(npy.Magic)
	c, err := open(s, "the table", options)
	if err == nil && c.layout.Position == nil {
		err = c.readUnnamed()
	}
	switch {
	case err != nil:
		return err
	case options.Transpose || len(c.layout.Position) == 2 && !keepsPlane(move):
		return scan.ErrCannotMove
	}
	if s, err = input.Reopen(r); err != nil {
		return err
	}
	if isArray {
		return moveArray(w, s, move, c.layout)
	}
	mover := points.NewMover(move, c.layout, nil)
	return c.reader.Rewrite(w, s, mover.Columns, mover.Apply)
}

// keepsPlane tells whether points with a z of zero keep it, but for rounding.
func keepsPlane(move scan.Move) bool {
	const rounding = 1e-9
	row := move.TargetFromSource.Matrix()[2]
	return max(math.Abs(row[0]), math.Abs(row[1]), math.Abs(row[3])) <= rounding
}

func moveArray(w io.Writer, s *input.Stream, move scan.Move, layout points.Layout) error {
	array, err := npy.NewReader(s)
	if err != nil {
		return err
	}
	return array.Move(w, move, layout.Position, layout.Normal)
}
