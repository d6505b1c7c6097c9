package las

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/input"
)

// Move copies the LAS or LAZ file in r to w as LAS, with its positions and any normals among its extra bytes moved,
// and every other attribute as it is. The file takes the move's coordinate system in place of its own, and a scale
// and an offset that suit its new place. Spatial indexes are dropped. Points that the move keeps at the origin are
// marked as withheld, as the integers may not reach there. It reads r twice.
func Move(w io.Writer, r io.ReadSeeker, move scan.Move) error {
	s, err := points.BeginMove(w, r, move)
	if err != nil {
		return err
	}
	found, err := survey(s, move)
	if err != nil {
		return err
	}
	if s, err = input.Reopen(r); err != nil {
		return err
	}
	source, err := open(s, false)
	if err != nil {
		return err
	}
	moved := *source
	moved.block, moved.records = slices.Clone(source.block), slices.DeleteFunc(slices.Clone(source.records), vlr.endsWithMove)
	finest := min(math.Abs(source.scale[0]), math.Abs(source.scale[1]), math.Abs(source.scale[2])) * move.TargetFromSource.Scale
	if err := errors.Join(moved.setSystem(move.CoordinateSystem), moved.setBox(found.low, found.high, finest)); err != nil {
		return err
	}
	if _, err := w.Write(moved.frontWith(found.extended)); err != nil {
		return err
	}
	if err := source.movePoints(w, &moved.header, move, found.low); err != nil {
		return err
	}
	left, _, err := source.readExtended(func(r vlr, data io.Reader) error {
		if !slices.ContainsFunc(found.extended, func(kept vlr) bool { return kept.start == r.start }) {
			return nil
		}
		if _, err := w.Write(r.head); err != nil {
			return err
		}
		_, err := io.Copy(w, data)
		return err
	})
	if err == nil && left.IsData && left.Bytes%int64(source.size) == 0 {
		return fmt.Errorf("%d more points seem to follow those that the header claims, and would be lost: mend its count first",
			left.Bytes/int64(source.size))
	}
	return err
}

// MoveWarnings says what Move cannot do well for the file that source was read from.
func MoveWarnings(source *scan.Scan, move scan.Move) (warnings []string) {
	if source == nil {
		return nil
	}
	if move.KeepOrigin {
		warnings = append(warnings, fmt.Sprintf("the points that were piled at the origin are marked as withheld: %d", source.AtOrigin))
	}
	if slices.Contains(source.Skipped, "waveforms") {
		warnings = append(warnings, "the directions of the waveforms were not turned")
	}
	// Turning GeoTIFF keys into text takes a database of projections.
	if system, format := move.CoordinateSystem, pointFormatOf(source); system != nil && system.WKT == "" && format >= 6 {
		warnings = append(warnings, fmt.Sprintf("the target states its coordinate system only in GeoTIFF keys, which PDAL and other strict readers ignore "+
			"in point format %d: save the target as LAS 1.4 with well-known text, or assign the system to the output", format))
	}
	return warnings
}

// findings are what the header of a moved file must say, and only the whole file tells.
type findings struct {
	low, high r3.Vector
	// extended are the records after the points that are kept.
	extended []vlr
}

func survey(s *input.Stream, move scan.Move) (findings, error) {
	f, err := open(s, true)
	if err != nil {
		return findings{}, err
	}
	var found findings
	var corners []r3.Vector // of the box so far, and then the points of a batch
	if err := f.eachBatch(func(batch []byte) error {
		for data := range slices.Chunk(batch, f.size) {
			if p := f.positionOf(data); !move.KeepOrigin || p != (r3.Vector{}) {
				corners = append(corners, move.TargetFromSource.Apply(p))
			}
		}
		if len(corners) > 0 {
			found.low, found.high = geometry.Bounds(corners)
			corners = append(corners[:0], found.low, found.high)
		}
		return nil
	}); err != nil {
		return findings{}, err
	}
	_, whole, err := f.readExtended(func(r vlr, _ io.Reader) error {
		if len(found.extended) == maxExtended {
			return fmt.Errorf("more records follow the points than the limit of %d", maxExtended)
		}
		found.extended = append(found.extended, r)
		return nil
	})
	if err != nil {
		return findings{}, err
	}
	found.extended = slices.DeleteFunc(found.extended[:whole], vlr.endsWithMove)
	return found, nil
}

// maxExtended is far above the handful of records that files have after their points.
const maxExtended = 10_000

// eachBatch passes the points' records to fn, many at a time.
func (f *file) eachBatch(fn func(batch []byte) error) error {
	const batchBytes = 256 << 10
	buffer := make([]byte, batchBytes/f.size*f.size)
	for left := f.count * f.size; left > 0; left -= len(buffer) {
		buffer = buffer[:min(left, len(buffer))]
		if _, err := io.ReadFull(f.points, buffer); err != nil {
			return input.Truncated(err)
		}
		if err := fn(buffer); err != nil {
			return err
		}
	}
	return nil
}

// frontWith is front for a file whose points the given records follow.
func (f *file) frontWith(extended []vlr) []byte {
	front := f.front()
	isLong := f.minor >= 4 && len(f.block) >= longCountAt+8
	if f.countedBySize && f.format < 6 {
		order.PutUint32(front[shortCountAt:], uint32(f.count))
	}
	at := uint64(len(front) + f.count*f.size)
	if isLong {
		order.PutUint64(front[longCountAt:], uint64(f.count))
		order.PutUint64(front[extendedAt:], at*uint64(min(1, len(extended))))
		order.PutUint32(front[extendedsAt:], uint32(len(extended)))
	}
	if f.minor >= 3 && len(f.block) >= waveformAt+8 {
		waveform := int64(order.Uint64(front[waveformAt:]))
		order.PutUint64(front[waveformAt:], 0)
		for _, r := range extended {
			if r.start == waveform {
				order.PutUint64(front[waveformAt:], at)
			}
			at += uint64(extendedHeadSize + r.length)
		}
	}
	return front
}

// movePoints writes the records with the scale and offset of another header. Inside is a place that it can hold.
func (f *file) movePoints(w io.Writer, to *header, move scan.Move, inside r3.Vector) error {
	extras := f.extraFields()
	normals := points.NewMover(move, points.Layout{Normal: points.NamedLayout(points.Names(extras)).Normal}, extras)
	return f.eachBatch(func(batch []byte) error {
		for data := range slices.Chunk(batch, f.size) {
			if p := f.positionOf(data); move.KeepOrigin && p == (r3.Vector{}) {
				data[flagsAt] |= f.withheldBit()
				to.putPosition(data, inside)
			} else {
				to.putPosition(data, move.TargetFromSource.Apply(p))
			}
		}
		normals.Patch(batch, extras, len(batch)/f.size)
		_, err := w.Write(batch)
		return err
	})
}
