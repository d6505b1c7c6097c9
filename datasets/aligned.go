package datasets

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/kitti"
	"github.com/certipose/certipose/datasets/las"
	"github.com/certipose/certipose/datasets/npy"
	"github.com/certipose/certipose/datasets/obj"
	"github.com/certipose/certipose/datasets/pcd"
	"github.com/certipose/certipose/datasets/ply"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/datasets/xyz"
	"github.com/certipose/certipose/geometry"
)

// Alignment is a scan and the motion that carries it into another's frame.
type Alignment struct {
	Source *scan.Scan
	// SourcePath and Options are what Source was read with. The path is empty if it came from no file.
	SourcePath string
	Options    CloudOptions

	TargetFromSource geometry.Similarity
	// CoordinateSystem is the target's, or nil.
	CoordinateSystem *scan.CoordinateSystem
}

// WriteAlignedFile writes the moved source to path, which may be the source's own. If the extension names the
// source's format, the source's file is read again and copied with only its positions and normals changed. Otherwise
// it is written as by WriteScanFile, and the warnings say what that loses.
func WriteAlignedFile(path string, a Alignment) (warnings []string, err error) {
	if a.Source == nil {
		return nil, errors.New("there is no scan to write")
	}
	move := a.move()
	if err := points.CheckMove(move); err != nil {
		return nil, err
	}
	writer, err := writerFor(path)
	if err != nil {
		return nil, err
	}
	err = writeFile(path, func(w io.Writer) (err error) {
		if warnings, err = a.copyMoved(w, writer.ending, move); !errors.Is(err, scan.ErrCannotMove) {
			return err
		}
		moved := a.moved(writer)
		if lost := writer.lost(moved); len(lost) > 0 && isSameFile(path, a.SourcePath) {
			return fmt.Errorf("the source would lose %s: choose another name", listNames(lost))
		}
		warnings = writer.warnings(moved)
		return writer.write(w, moved)
	})
	if err != nil {
		return nil, err
	}
	if a.Source.CoordinateSystem != nil && a.CoordinateSystem == nil {
		warnings = append(warnings, "written without a coordinate system: the source's no longer holds, and the target states none")
	}
	return warnings, nil
}

func (a Alignment) move() scan.Move {
	move := scan.Move{TargetFromSource: a.TargetFromSource, CoordinateSystem: a.CoordinateSystem}
	// In a mesh, a corner of a face may be at the origin too.
	move.KeepOrigin = a.Source.AtOrigin > 0 && !slices.Contains(a.Source.Cloud.Points, r3.Vector{})
	low, high := geometry.Bounds(a.Source.Cloud.Points)
	reachBefore, reachAfter := 0.0, 0.0
	for i := range 8 {
		corner := r3.Vector{X: [2]float64{low.X, high.X}[i&1], Y: [2]float64{low.Y, high.Y}[i>>1&1], Z: [2]float64{low.Z, high.Z}[i>>2]}
		reachBefore = max(reachBefore, a.TargetFromSource.Scale*corner.Norm())
		reachAfter = max(reachAfter, a.TargetFromSource.Apply(corner).Norm())
	}
	move.Double = losesDetail(reachBefore, reachAfter, a.TargetFromSource.Scale*high.Distance(low))
	return move
}

// losesDetail tells whether float32 is too coarse for a cloud of a size that reaches so far from the origin after a
// move. A file's types are its user's choice, so this asks for more than the writers of new files do: the move must cost
// three bits, and the rounding, of 2^-24 of the reach, must pass half a thousandth of a unit or 2^-16 of the size.
func losesDetail(reachBefore, reachAfter, size float64) bool {
	return reachAfter > 8*reachBefore && (reachAfter > 8192 || size > 0 && reachAfter > 256*size)
}

// moved returns the source in the target's frame, for a writer of another format.
func (a Alignment) moved(writer cloudWriter) *scan.Scan {
	s := a.Source
	moved := &scan.Scan{Cloud: s.Cloud.Transformed(a.TargetFromSource), Faces: s.Faces, Skipped: slices.Clone(s.Skipped)}
	if s.CoordinateSystem != nil || slices.Contains(writer.keeps, partSystem) { // else the source had none to lose
		moved.CoordinateSystem = a.CoordinateSystem
	}
	if dropped := s.NonFinite + s.AtOrigin + s.Withheld; dropped > 0 {
		moved.Skipped = append(moved.Skipped, fmt.Sprintf("the dropped points (%d)", dropped))
	}
	return moved
}

// copyMoved returns scan.ErrCannotMove, and writes nothing, unless the source is a file in the format of the ending.
func (a Alignment) copyMoved(w io.Writer, ending string, move scan.Move) (warnings []string, err error) {
	if info, err := os.Stat(a.SourcePath); err != nil || !info.Mode().IsRegular() || a.Options.Part != "" {
		return nil, scan.ErrCannotMove // a pipe can be read only once
	}
	file, err := os.Open(a.SourcePath)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // it was only read
	source, err := openSource(file, a.SourcePath, a.Options)
	if err != nil {
		return nil, err
	}
	if !source.isWrittenAs(ending) {
		return nil, scan.ErrCannotMove
	}
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return nil, err
	}
	switch format := source.options.Format; format {
	case PLY:
		return unturned(a.Source), ply.Move(w, file, move)
	case PCD:
		double, err := pcd.Move(w, file, move)
		if double {
			warnings = append(warnings, doublePCDWarning)
		}
		return warnings, err
	case LAS:
		return las.MoveWarnings(a.Source, move), las.Move(w, file, move)
	case OBJ:
		return nil, obj.Move(w, file, move)
	case XYZ:
		return nil, xyz.Move(w, file, move, a.Options.Table)
	default:
		return nil, kitti.Move(w, file, move, source.binLayout())
	}
}

// isWrittenAs tells whether a file's name with that ending stands for the source's format.
func (s *source) isWrittenAs(ending string) bool {
	switch format := s.options.Format; format {
	case PLY, PCD, LAS, OBJ:
		return ending == "."+string(format)
	case NuScenes:
		return ending == ".pcd.bin" || ending == ".bin"
	case KITTI, Bin:
		return ending == ".bin" || ending == ".pcd.bin" && strings.Contains(strings.ToLower(s.name), ending)
	case XYZ:
		if s.stream.StartsWith(npy.Magic) {
			return ending == ".npy"
		}
		spaced := []string{".xyz", ".txt", ".asc"}
		own := extensionOf(s.name)
		return own == ending && ending != ".npy" || slices.Contains(spaced, own) && slices.Contains(spaced, ending)
	}
	return false
}

// unturned warns of the orientations in a PLY file of Gaussian splats.
func unturned(s *scan.Scan) []string {
	if slices.Contains(s.Fields, "rot_0") {
		return []string{"the splats were moved, but their orientations (rot_0 to rot_3) were not turned"}
	}
	return nil
}

func isSameFile(first, second string) bool {
	firstInfo, firstErr := os.Stat(first)
	secondInfo, secondErr := os.Stat(second)
	return firstErr == nil && secondErr == nil && os.SameFile(firstInfo, secondInfo)
}
