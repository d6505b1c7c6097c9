package datasets

import (
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/kitti"
	"github.com/certipose/certipose/datasets/las"
	"github.com/certipose/certipose/datasets/obj"
	"github.com/certipose/certipose/datasets/pcd"
	"github.com/certipose/certipose/datasets/ply"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/datasets/xyz"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/atomicfile"
)

// The parts of a scan that some formats have no place for, as a warning names them.
const (
	partNormals     = "normals"
	partColors      = "colours"
	partIntensities = "intensities"
	partFaces       = "faces"
	partSystem      = "the coordinate system"
)

// cloudWriter writes the files whose names have one ending.
type cloudWriter struct {
	ending string
	write  func(io.Writer, *scan.Scan) error
	keeps  []string
}

var cloudParts = []string{partNormals, partColors, partIntensities}

// cloudWriters has ".pcd.bin" before ".bin", as the first ending that fits counts.
var cloudWriters = []cloudWriter{
	{".ply", func(w io.Writer, s *scan.Scan) error { return ply.WriteMesh(w, s.Cloud, s.Faces) }, append([]string{partFaces}, cloudParts...)},
	{".pcd", cloudOnly(pcd.Write), cloudParts},
	{".las", func(w io.Writer, s *scan.Scan) error { return las.Write(w, s.Cloud, s.CoordinateSystem) }, []string{partColors, partIntensities, partSystem}},
	{".obj", func(w io.Writer, s *scan.Scan) error { return obj.Write(w, s.Cloud, s.Faces) }, []string{partNormals, partColors, partFaces}},
	{".xyz", cloudOnly(xyz.Write), cloudParts},
	{".txt", cloudOnly(xyz.Write), cloudParts},
	{".asc", cloudOnly(xyz.Write), cloudParts},
	{".csv", cloudOnly(xyz.WriteCSV), cloudParts},
	{".pts", cloudOnly(xyz.WritePTS), []string{partColors, partIntensities}},
	{".npy", cloudOnly(xyz.WriteArray), cloudParts},
	{".pcd.bin", cloudOnly(kitti.WriteNuScenes), []string{partIntensities}},
	{".bin", cloudOnly(kitti.Write), []string{partIntensities}},
}

func cloudOnly(write func(io.Writer, geometry.Cloud) error) func(io.Writer, *scan.Scan) error {
	return func(w io.Writer, s *scan.Scan) error { return write(w, s.Cloud) }
}

func writerFor(path string) (cloudWriter, error) {
	name := strings.TrimSuffix(strings.ToLower(path), ".gz")
	var endings []string
	for _, writer := range cloudWriters {
		if strings.HasSuffix(name, writer.ending) {
			return writer, nil
		}
		endings = append(endings, writer.ending)
	}
	return cloudWriter{}, fmt.Errorf("%s: a cloud's name must end in %s, or that and .gz", path, strings.Join(endings, ", "))
}

// WriteCloudFile is WriteScanFile for a plain cloud, without the warnings.
func WriteCloudFile(path string, cloud geometry.Cloud) error {
	_, err := WriteScanFile(path, &scan.Scan{Cloud: cloud})
	return err
}

// WriteScanFile writes a scan's cloud, faces and coordinate system, whole or not at all, in the format that path's
// extension names: .ply, .pcd, .las, .obj, .xyz, .txt, .asc, .csv, .pts, .npy or .bin, with .gz after it for gzip.
// The warnings say what the format has no place for, and which programs cannot load the file.
func WriteScanFile(path string, s *scan.Scan) (warnings []string, err error) {
	if s == nil {
		return nil, errors.New("there is no scan to write")
	}
	writer, err := writerFor(path)
	if err != nil {
		return nil, err
	}
	if err := writeFile(path, func(w io.Writer) error { return writer.write(w, s) }); err != nil {
		return nil, err
	}
	return writer.warnings(s), nil
}

// CheckCloudPath returns the error that WriteCloudFile would give for the path itself,
// so that a long job can refuse before it starts.
func CheckCloudPath(path string) error {
	if _, err := writerFor(path); err != nil {
		return err
	}
	return atomicfile.Check(path)
}

// writeFile is atomicfile.Write, through gzip if the name ends in ".gz".
func writeFile(path string, fill func(io.Writer) error) error {
	return atomicfile.Write(path, func(w io.Writer) error {
		if !strings.HasSuffix(strings.ToLower(path), ".gz") {
			return fill(w)
		}
		deflated := gzip.NewWriter(w)
		if err := fill(deflated); err != nil {
			return err
		}
		return deflated.Close()
	})
}

// lost names what the file that s was read from has, and this format would not.
func (c cloudWriter) lost(s *scan.Scan) (names []string) {
	for _, part := range []struct {
		name    string
		present bool
	}{
		{partNormals, len(s.Cloud.Normals) > 0}, {partColors, len(s.Cloud.Colors) > 0}, {partIntensities, len(s.Cloud.Intensities) > 0},
		{partFaces, len(s.Faces) > 0}, {partSystem, s.CoordinateSystem != nil},
	} {
		if part.present && !slices.Contains(c.keeps, part.name) {
			names = append(names, part.name)
		}
	}
	return append(names, s.Skipped...)
}

func (c cloudWriter) warnings(s *scan.Scan) (warnings []string) {
	if lost := c.lost(s); len(lost) > 0 {
		warnings = append(warnings, "written without "+listNames(lost))
	}
	if c.ending == ".las" && slices.ContainsFunc(s.Cloud.Intensities, points.IsNoWord) {
		warnings = append(warnings, "the intensities were scaled to the whole numbers from 0 to 65535 that LAS has")
	}
	if c.ending == ".pcd" && points.NeedsDouble(s.Cloud.Points) {
		warnings = append(warnings, doublePCDWarning)
	}
	return warnings
}

const doublePCDWarning = "the coordinates are float64 (SIZE 8), which PCL cannot load into its point types. Write .obj for PCL, which " +
	"loads that rounded to float32, or .las or .ply for programs that keep the precision"

// listNames keeps a warning to a line, also for the sixty fields of a Gaussian splat, and keeps a file's control
// characters off the terminal.
func listNames(names []string) string {
	const most = 12
	list := strings.Join(names[:min(most, len(names))], ", ")
	if len(names) > most {
		list += fmt.Sprintf(" and %d more", len(names)-most)
	}
	return strings.Map(func(c rune) rune {
		if unicode.IsControl(c) {
			return '?'
		}
		return c
	}, list)
}
