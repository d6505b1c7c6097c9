package datasets

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/certipose/certipose/datasets/bag"
	"github.com/certipose/certipose/datasets/depth"
	"github.com/certipose/certipose/datasets/e57"
	"github.com/certipose/certipose/datasets/npy"
	"github.com/certipose/certipose/datasets/stl"
	"github.com/certipose/certipose/internal/input"
)

// formatStarts are the first bytes of the formats that have fixed ones.
var formatStarts = map[string]Format{
	"LASF": LAS, npy.Magic: XYZ, e57.Magic: E57, bag.ROS1Magic: Bag, bag.MCAPMagic: Bag, depth.Magic: Depth,
}

// formatPatterns tell the formats whose start is text. The first that matches counts.
var formatPatterns = []struct {
	format Format
	start  input.Pattern
}{
	{PLY, input.NewPattern(`^(?i:ply)[ \t]*[\r\n]`)},
	{PCD, input.NewPattern(`^(\s*#.*\n)*\s*(# \.PCD|VERSION [\d.]+\s+(FIELDS|COLUMNS|#)|FIELDS .*\s+SIZE )`)},
	{VTK, input.NewPattern(`^(?i)# vtk DataFile Version`)},
	{STL, input.NewPattern(`^(?i)\s*solid[^\r\n]*[\r\n]\s*(color [^\r\n]*\s*)?facet\s`)},
	{OFF, input.NewPattern(`^(\s*#.*\n)*\s*(ST)?[CN]{0,2}4?n?OFF(\s*#.*\n)*\s*(\d+[ \t]+\d|BINARY)`)},
	// Two counts, four lines of three numbers and one of four.
	{PTX, input.NewPattern(`^\s*(\d+[ \t]*[\r\n]\s*){2}(([-+.\deE]+[ \t]+){2}[-+.\deE]+[ \t]*[\r\n]\s*){4}([-+.\deE]+[ \t]+){3}[-+.\d]`)},
}

// formatExtensions are the endings of the names of cloud files, but for those of tables.
var formatExtensions = map[string]Format{
	".ply": PLY, ".pcd": PCD, ".las": LAS, ".laz": LAS, ".obj": OBJ, ".bin": Bin, ".e57": E57, ".ptx": PTX,
	".stl": STL, ".off": OFF, ".vtk": VTK, ".png": Depth, ".bag": Bag, ".mcap": Bag,
}

// refusals explain, by their first bytes, the files that people take for ones that can be read.
var refusals = map[string]string{
	"version https://git-lfs": "this is a Git LFS pointer, not the file itself: run `git lfs pull`",
	"SQLite format 3\x00":     db3Advice,
	"\x28\xb5\x2f\xfd":        "this file is compressed with zstd as a whole: unpack it with `zstd -d`",
}

const db3Advice = "a ROS 2 bag in SQLite (.db3) is not supported: convert it to MCAP with `mcap convert bag.db3 bag.mcap`, " +
	"or with `ros2 bag convert` and the storage_id mcap"

var errUnknownBinary = errors.New("this binary file is of no known format; for a headerless scan use Options.Format kitti, nuscenes or bin, and for a mesh stl")

var objLine = input.NewPattern(`(?m)^[ \t]*(v[ \t]+[-+.\d]|mtllib )`)

// extensionOf returns the ending of a name in lower case, before any ".gz".
func extensionOf(name string) string {
	return filepath.Ext(strings.TrimSuffix(strings.ToLower(name), ".gz"))
}

// detectFormat trusts the content over the name.
func detectFormat(s *input.Stream, name string) (Format, error) {
	const enough = 4096
	extension := extensionOf(name)
	head, err := s.Peek(enough)
	if err != nil && !errors.Is(err, io.EOF) {
		return "", err
	}
	for start, format := range formatStarts {
		if s.StartsWith(start) {
			return format, nil
		}
	}
	if size, known := s.Remaining(); known && extension != ".bin" && stl.IsBinary(head, size) {
		return STL, nil
	}
	if extension != ".bin" && extension != ".stl" { // they may start with any bytes, also those that mark an encoding
		s.Decode()
	}
	head, err = s.Peek(enough)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return "", err
	case len(head) == 0:
		return "", errors.New("the file is empty")
	}
	for _, pattern := range formatPatterns {
		if pattern.start().Match(head) {
			return pattern.format, nil
		}
	}
	for start, refusal := range refusals {
		if s.StartsWith(start) {
			return "", errors.New(refusal)
		}
	}
	if strings.HasSuffix(strings.TrimSuffix(strings.ToLower(name), ".gz"), ".pcd.bin") {
		return NuScenes, nil
	}
	return formatByName(extension, head)
}

func formatByName(extension string, head []byte) (Format, error) {
	if format, ok := formatExtensions[extension]; ok {
		return format, nil
	}
	switch extension {
	case ".db3":
		return "", errors.New(db3Advice)
	case ".vtp", ".vtu":
		return "", errors.New("VTK's XML files are not supported: save the data as legacy .vtk or as PLY")
	case ".glb", ".gltf", ".npz":
		return "", fmt.Errorf("%s files are not supported: save the points as PLY, PCD, LAS, XYZ or .npy", extension)
	}
	switch {
	case bytes.IndexByte(head, 0) >= 0:
		return "", errUnknownBinary
	case objLine().Match(head):
		return OBJ, nil
	}
	return XYZ, nil
}
