package npy

import (
	"fmt"
	"io"
	"slices"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/datasets/scan"
)

// Move copies the array to w, in place of a call of Each, with the columns of a position and of a normal moved. The
// first are two or three, and the second none or three. If their type is too coarse for the move, it writes nothing
// and returns scan.ErrCannotMove.
func (r *Reader) Move(w io.Writer, move scan.Move, position, normal []int) error {
	columns := slices.Concat(position, normal)
	if len(position) < 2 || len(position) > 3 || len(normal) != 0 && len(normal) != 3 || slices.Min(columns) < 0 || slices.Max(columns) >= r.columns {
		return fmt.Errorf("%v and %v are not the columns of a position and a normal in %s", position, normal, r.describe())
	}
	if _, err := points.BeginMove(w, r.stream, move); err != nil {
		return err
	}
	fields := make([]points.Field, slices.Max(columns)+1)
	for _, column := range columns {
		fields[column] = r.field(column)
	}
	mover := points.NewMover(move, points.Layout{Position: position, Normal: normal}, fields)
	if mover.Widens() {
		return scan.ErrCannotMove
	}
	data, err := record.ReadBytes(r.stream, r.bytes(), r.describe())
	if err != nil {
		return err
	}
	mover.Patch(data, fields, r.rows)
	for _, part := range [][]byte{r.front, data} {
		if _, err := w.Write(part); err != nil {
			return err
		}
	}
	_, err = io.Copy(w, r.stream.Reader)
	return err
}
