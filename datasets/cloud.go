package datasets

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"github.com/certipose/certipose/datasets/depth"
	"github.com/certipose/certipose/datasets/kitti"
	"github.com/certipose/certipose/datasets/las"
	"github.com/certipose/certipose/datasets/npy"
	"github.com/certipose/certipose/datasets/obj"
	"github.com/certipose/certipose/datasets/off"
	"github.com/certipose/certipose/datasets/pcd"
	"github.com/certipose/certipose/datasets/ply"
	"github.com/certipose/certipose/datasets/ptx"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/datasets/stl"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/datasets/vtk"
	"github.com/certipose/certipose/datasets/xyz"
	"github.com/certipose/certipose/internal/input"
)

// Format is a format of point cloud files.
type Format string

// The formats that ReadCloud knows. XYZ is any table: also PTS, CSV and .npy. LAS is also LAZ, and Bag is a ROS 1 bag
// or an MCAP file. Bin is floats with no header, of which KITTI and NuScenes are two layouts.
const (
	PLY      Format = "ply"
	PCD      Format = "pcd"
	LAS      Format = "las"
	XYZ      Format = "xyz"
	OBJ      Format = "obj"
	KITTI    Format = "kitti"
	NuScenes Format = "nuscenes"
	Bin      Format = "bin"
	E57      Format = "e57"
	PTX      Format = "ptx"
	STL      Format = "stl"
	OFF      Format = "off"
	VTK      Format = "vtk"
	Depth    Format = "depth"
	Bag      Format = "bag"
)

// Formats returns all formats that ReadCloud knows.
func Formats() []Format {
	return []Format{PLY, PCD, LAS, XYZ, OBJ, KITTI, NuScenes, Bin, E57, PTX, STL, OFF, VTK, Depth, Bag}
}

var cloudReaders = map[Format]func(io.Reader, string) (*scan.Scan, error){
	PLY: ply.Read, PCD: pcd.Read, LAS: las.Read, OBJ: obj.Read, KITTI: kitti.Read, NuScenes: kitti.ReadNuScenes,
	PTX: ptx.Read, STL: stl.Read, OFF: off.Read, VTK: vtk.Read,
}

// CloudOptions are the options of ReadCloud. The zero value suits most files.
type CloudOptions struct {
	// Format is detected if empty: from the content, or for headerless files from the name.
	Format Format
	// Table applies to clouds that are tables.
	Table table.Options
	// BinLayout applies to files with no header. If it is zero, their values tell it.
	BinLayout kitti.Layout
	// KeepOriginPile keeps points that are piled at the origin, which are otherwise dropped and counted.
	KeepOriginPile bool
	// Part picks a message of a bag, as "TOPIC[I]", or a scan of an E57 or PTX file, as "[I]". Both count from zero.
	// Without it all scans of such a file make one cloud. A bag's topic or index may be left out if it has only one.
	Part string
	// Camera applies to depth images, which cannot be read without it.
	Camera depth.Camera
	// Cache, if not nil, speeds up reading many parts of a file.
	Cache *Cache
}

// ReadCloudFile is ReadCloud on a file. Its name may end in "#" and a part, as SplitName says.
func ReadCloudFile(path string, options CloudOptions) (*scan.Scan, error) {
	path, part := SplitName(path)
	options.Part = cmp.Or(part, options.Part)
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // it was only read
	return ReadCloud(file, path, options)
}

// ReadCloud reads a point cloud in any known format. Points that are not finite are dropped and counted.
// A bag or an E57 file is held in memory whole, unless r is a file on disk that is not gzipped.
func ReadCloud(r io.Reader, name string, options CloudOptions) (*scan.Scan, error) {
	s, err := openSource(r, name, options)
	if err != nil {
		return nil, input.Named(joinName(name, options.Part), err)
	}
	return s.read()
}

// source is an input whose format is known.
type source struct {
	name    string
	options CloudOptions
	choice  choice
	stream  *input.Stream
	// file and info are nil unless the input is a file on disk.
	file randomFile
	info fs.FileInfo
}

func openSource(r io.Reader, name string, options CloudOptions) (s *source, err error) {
	s = &source{name: name, options: options}
	if s.choice, err = parsePart(options.Part); err != nil {
		return nil, err
	}
	s.file, s.info = regularFile(r)
	s.stream, err = input.Open(r)
	if err == nil && options.Format == "" {
		s.options.Format, err = detectFormat(s.stream, name)
		isHeaderless := errors.Is(err, errUnknownBinary) || s.options.Format == NuScenes
		if isHeaderless && options.BinLayout != (kitti.Layout{}) {
			s.options.Format, err = Bin, nil
		}
	}
	switch format := s.options.Format; {
	case err != nil:
		return nil, err
	case !slices.Contains(Formats(), format):
		return nil, fmt.Errorf("the format %q is not one of %v", format, Formats())
	case options.Part != "" && !holdsSeveral(format):
		return nil, errors.New(`the file is one cloud: only a bag, an E57 file or a PTX file has parts to name after "#"`)
	case s.choice.topic != "" && format != Bag:
		return nil, errors.New("the file has no topics: name a scan by its number, as in FILE#[0]")
	}
	return s, nil
}

func (s *source) read() (*scan.Scan, error) {
	result, err := s.decode()
	if err != nil {
		return nil, err
	}
	if s.stream.Gzipped {
		result.Format += ", gzipped"
	}
	if !s.options.KeepOriginPile {
		result.DropOriginPile()
		if len(result.Cloud.Points) == 0 {
			return nil, fmt.Errorf("%s: all %d finite points are at the origin", joinName(s.name, s.options.Part), result.AtOrigin)
		}
	}
	return result, nil
}

func (s *source) decode() (*scan.Scan, error) {
	if read, ok := cloudReaders[s.options.Format]; ok && s.options.Part == "" {
		return read(s.stream, s.name)
	}
	switch s.options.Format {
	case Bin:
		return kitti.ReadLayout(s.stream, s.name, s.options.BinLayout)
	case Depth:
		return depth.Read(s.stream, s.name, s.options.Camera)
	case XYZ:
		isArray := s.stream.StartsWith(npy.Magic)
		result, err := xyz.Read(s.stream, s.name, s.options.Table)
		if err == nil && isArray {
			result.Format = "NumPy array"
		}
		return result, err
	}
	c, err := s.openCollection()
	if err != nil {
		return nil, input.Named(s.name, err)
	}
	result, err := c.read(s.choice)
	return result, input.Named(joinName(s.name, s.options.Part), err)
}

// binLayout returns the layout of a file with no header, or zero if its values must tell.
func (s *source) binLayout() kitti.Layout {
	return map[Format]kitti.Layout{KITTI: {Values: 4}, NuScenes: {Values: 5}, Bin: s.options.BinLayout}[s.options.Format]
}
