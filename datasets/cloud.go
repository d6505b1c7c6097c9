package datasets

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/certipose/certipose/datasets/kitti"
	"github.com/certipose/certipose/datasets/las"
	"github.com/certipose/certipose/datasets/npy"
	"github.com/certipose/certipose/datasets/obj"
	"github.com/certipose/certipose/datasets/pcd"
	"github.com/certipose/certipose/datasets/ply"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/datasets/xyz"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/atomicfile"
	"github.com/certipose/certipose/internal/input"
)

// Format is a format of point cloud files.
type Format string

// The formats that ReadCloud knows. XYZ is any table: also PTS, CSV and .npy.
const (
	PLY      Format = "ply"
	PCD      Format = "pcd"
	LAS      Format = "las"
	XYZ      Format = "xyz"
	OBJ      Format = "obj"
	KITTI    Format = "kitti"
	NuScenes Format = "nuscenes"
)

var cloudReaders = map[Format]func(io.Reader, string) (*scan.Scan, error){
	PLY: ply.Read, PCD: pcd.Read, LAS: las.Read, OBJ: obj.Read, KITTI: kitti.Read, NuScenes: kitti.ReadNuScenes,
}

var cloudWriters = map[string]func(io.Writer, geometry.Cloud) error{
	".ply": ply.Write, ".pcd": pcd.Write, ".xyz": xyz.Write, ".txt": xyz.Write, ".csv": xyz.WriteCSV, ".pts": xyz.WritePTS,
}

// CloudOptions are the options of ReadCloud. The zero value suits most files.
type CloudOptions struct {
	// Format is detected if empty: from the content, or for headerless files from the name.
	Format Format
	// Table applies to clouds that are tables.
	Table table.Options
	// KeepOriginPile keeps points that are piled at the origin, which are otherwise dropped and counted.
	KeepOriginPile bool
}

// ReadCloudFile is ReadCloud on the file at path.
func ReadCloudFile(path string, options CloudOptions) (*scan.Scan, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // it was only read
	return ReadCloud(file, path, options)
}

// ReadCloud reads a point cloud in any known format. Points that are not finite are dropped and counted.
func ReadCloud(r io.Reader, name string, options CloudOptions) (*scan.Scan, error) {
	stream, err := input.Open(r)
	if err == nil && options.Format == "" {
		options.Format, err = detectFormat(stream, name)
	}
	if err != nil {
		return nil, input.Named(name, err)
	}
	result, err := readAs(stream, name, options)
	if err != nil {
		return nil, err
	}
	if stream.Gzipped {
		result.Format += ", gzipped"
	}
	if !options.KeepOriginPile {
		if result.DropOriginPile(); len(result.Cloud.Points) == 0 {
			return nil, fmt.Errorf("%s: all %d finite points are at the origin", name, result.AtOrigin)
		}
	}
	return result, nil
}

func readAs(stream *input.Stream, name string, options CloudOptions) (*scan.Scan, error) {
	if read, ok := cloudReaders[options.Format]; ok {
		return read(stream, name)
	}
	if options.Format != XYZ {
		return nil, fmt.Errorf("the format %q is not one of ply, pcd, las, xyz, obj, kitti and nuscenes", options.Format)
	}
	isArray := stream.StartsWith(npy.Magic)
	result, err := xyz.Read(stream, name, options.Table)
	if err == nil && isArray {
		result.Format = "NumPy array"
	}
	return result, err
}

var (
	plyStart = regexp.MustCompile(`^(?i:ply)[ \t]*[\r\n]`)
	pcdStart = regexp.MustCompile(`^(\s*#.*\n)*\s*(# \.PCD|VERSION [\d.]+\s+(FIELDS|COLUMNS|#)|FIELDS .*\s+SIZE )`)
	objLine  = regexp.MustCompile(`(?m)^[ \t]*(v[ \t]+[-+.\d]|mtllib )`)
)

// detectFormat trusts the content over the name.
func detectFormat(s *input.Stream, name string) (Format, error) {
	const enough = 4096
	name = strings.TrimSuffix(strings.ToLower(name), ".gz")
	extension := filepath.Ext(name)
	if extension != ".bin" {
		s.Decode()
	}
	head, err := s.Peek(enough)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return "", err
	case len(head) == 0:
		return "", errors.New("the file is empty")
	case plyStart.Match(head):
		return PLY, nil
	case pcdStart.Match(head):
		return PCD, nil
	case s.StartsWith("LASF"):
		return LAS, nil
	case s.StartsWith(npy.Magic):
		return XYZ, nil
	case s.StartsWith("ASTM-E57") || extension == ".e57":
		return "", errors.New("E57 is not supported: convert it with `pdal translate scan.e57 scan.las`, or save it as PLY from CloudCompare")
	case s.StartsWith("version https://git-lfs"):
		return "", errors.New("this is a Git LFS pointer, not the file itself: run `git lfs pull`")
	case strings.HasSuffix(name, ".pcd.bin"):
		return NuScenes, nil
	}
	return formatByName(extension, head)
}

func formatByName(extension string, head []byte) (Format, error) {
	switch extension {
	case ".bin":
		return KITTI, nil
	case ".ply", ".pcd", ".las", ".obj":
		return Format(extension[1:]), nil
	case ".laz":
		return "", errors.New("LAZ is not supported, and this file lacks its header: convert a sound one with `laszip -i scan.laz -o scan.las`")
	case ".stl", ".off", ".ptx", ".glb", ".gltf", ".bag", ".mcap", ".npz":
		return "", fmt.Errorf("%s files are not supported: save the points as PLY, PCD, LAS, XYZ or .npy", extension)
	}
	switch {
	case bytes.IndexByte(head, 0) >= 0:
		return "", errors.New("this binary file is not PLY, PCD, LAS or .npy; for a headerless scan use Options.Format kitti or nuscenes")
	case objLine.Match(head):
		return OBJ, nil
	}
	return XYZ, nil
}

// WriteCloudFile writes the cloud, whole or not at all, in the format that path's extension names:
// .ply, .pcd, .xyz, .txt, .csv or .pts, with .gz after it for gzip.
func WriteCloudFile(path string, cloud geometry.Cloud) error {
	write, gzipped, err := cloudWriter(path)
	if err != nil {
		return err
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		if !gzipped {
			return write(w, cloud)
		}
		deflated := gzip.NewWriter(w)
		if err := write(deflated, cloud); err != nil {
			return err
		}
		return deflated.Close()
	})
}

// CheckCloudPath returns the error that WriteCloudFile would give for the path itself,
// so that a long job can refuse before it starts.
func CheckCloudPath(path string) error {
	if _, _, err := cloudWriter(path); err != nil {
		return err
	}
	return atomicfile.Check(path)
}

func cloudWriter(path string) (write func(io.Writer, geometry.Cloud) error, gzipped bool, err error) {
	name, gzipped := strings.CutSuffix(strings.ToLower(path), ".gz")
	if write = cloudWriters[filepath.Ext(name)]; write == nil {
		return nil, false, fmt.Errorf("cannot write %s: a cloud's name must end in .ply, .pcd, .xyz, .txt, .csv or .pts, or that and .gz", path)
	}
	return write, gzipped, nil
}
