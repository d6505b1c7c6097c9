package datasets

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/certipose/certipose/datasets/depth"
	"github.com/certipose/certipose/internal/input"
)

// SplitName takes a cloud's name apart: "drive.bag#/points[3]" is the path "drive.bag" and the part "/points[3]", for
// CloudOptions.Part. A file whose own name has a "#" is not split. The folder of a ROS 2 bag stands for its one file.
func SplitName(name string) (path, part string) {
	path, part = splitAtMark(name)
	if _, err := os.Stat(filepath.Join(path, "metadata.yaml")); err != nil {
		return path, part
	}
	entries, _ := os.ReadDir(path) // if that fails, so does opening the path, which says why
	entries = slices.DeleteFunc(entries, func(e os.DirEntry) bool { return !isRecording(e.Name()) })
	if len(entries) == 1 {
		path = filepath.Join(path, entries[0].Name())
	}
	return path, part
}

func isRecording(name string) bool {
	extension := extensionOf(strings.TrimSuffix(name, ".zstd"))
	return formatExtensions[extension] == Bag || extension == ".db3"
}

// splitAtMark prefers the longest path that exists. If none does, it splits what looks like a part off, so that the
// error is about the file.
func splitAtMark(name string) (path, part string) {
	for end := len(name); end > 0; end = strings.LastIndexByte(name[:end], '#') {
		if _, err := os.Stat(name[:end]); err == nil || name[:end] == "-" {
			return name[:end], name[min(end+1, len(name)):]
		}
	}
	if mark := strings.LastIndexByte(name, '#'); mark > 0 && holdsSeveral(formatExtensions[extensionOf(name[:mark])]) {
		return name[:mark], name[mark+1:]
	}
	return name, ""
}

// choice is what follows the "#" of a name.
type choice struct {
	topic    string
	index    int
	hasIndex bool
}

var indexedPart = input.NewPattern(`^(.*)\[([^\[]*)\]$`)

func parsePart(part string) (choice, error) {
	match := indexedPart().FindStringSubmatch(part)
	if match == nil {
		return choice{topic: part}, nil
	}
	index, err := strconv.ParseUint(match[2], 10, 31)
	if err != nil {
		return choice{}, fmt.Errorf("the index %s is not a whole number from 0", input.Quote(match[2]))
	}
	return choice{topic: match[1], index: int(index), hasIndex: true}, nil
}

func joinName(path, part string) string {
	if part == "" {
		return path
	}
	return path + "#" + part
}

// ListScans returns the single scans that a name stands for, in order, as names that ReadCloudFile takes:
//
//   - for an E57 or PTX file with several scans, "FILE#[0]" and so on;
//   - for "FILE#TOPIC", or a bag with one topic of clouds, "FILE#TOPIC[0]" and so on;
//   - for a folder, the scans of its cloud files, with "scan2" before "scan10"; "FOLDER#TOPIC" takes its bags;
//   - for any other file, and for a name with an index, the name itself.
//
// It reads no points. Give it and the reads that follow one options.Cache, so that each file's index is read once.
func ListScans(name string, options CloudOptions) ([]string, error) {
	path, part := SplitName(name)
	options.Part = cmp.Or(part, options.Part)
	info, err := os.Stat(path)
	switch {
	case path == "-" || err == nil && !info.IsDir() && !info.Mode().IsRegular(): // a pipe can be read only once
		return []string{joinName(path, options.Part)}, nil
	case err != nil:
		return nil, input.Named(path, input.WithoutPath(err))
	case info.IsDir():
		return listFolder(path, options)
	}
	names, err := listFile(path, options)
	return names, input.Named(joinName(path, options.Part), err)
}

func listFile(path string, options CloudOptions) ([]string, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, input.WithoutPath(err)
	}
	defer func() { _ = file.Close() }() // it was only read
	s, err := openSource(file, path, options)
	if err != nil {
		return nil, err
	}
	if s.choice.hasIndex || !holdsSeveral(s.options.Format) {
		return []string{joinName(path, options.Part)}, nil
	}
	c, err := s.openCollection()
	if err != nil {
		return nil, err
	}
	topic, count, err := c.series(s.choice.topic)
	if err != nil {
		return nil, err
	}
	if count == 1 && c.recording == nil {
		return []string{path}, nil
	}
	names := make([]string, count)
	for i := range names {
		names[i] = fmt.Sprintf("%s#%s[%d]", path, topic, i)
	}
	return names, nil
}

// listFolder opens only the files that may hold several scans. One that cannot be listed stands for itself, so that
// reading it gives its error and the other scans are not lost. It is an error if that goes for all.
func listFolder(folder string, options CloudOptions) ([]string, error) {
	paths, err := cloudFiles(folder, options)
	if err != nil {
		return nil, input.Named(folder, err)
	}
	var names []string
	var failures []error
	for _, path := range paths {
		scans := []string{joinName(path, options.Part)}
		if holdsSeveral(cmp.Or(options.Format, formatExtensions[extensionOf(path)])) || isRecording(path) {
			listed, err := listFile(path, options)
			if err == nil {
				scans = listed
			} else {
				failures = append(failures, input.Named(scans[0], err))
			}
		}
		names = append(names, scans...)
	}
	if len(failures) == len(paths) {
		return nil, failures[0]
	}
	return names, nil
}

// cloudFiles returns the paths of a folder's clouds. Tables of no certain kind count only where there is nothing
// else, because the poses and calibrations beside scans are tables too.
func cloudFiles(folder string, options CloudOptions) ([]string, error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, input.WithoutPath(err)
	}
	var clouds, tables []string
	for _, entry := range entries {
		path, extension := filepath.Join(folder, entry.Name()), extensionOf(entry.Name())
		switch format := formatExtensions[extension]; {
		case entry.IsDir() || strings.HasPrefix(entry.Name(), "."):
		case options.Part != "" && !isRecording(path) && !holdsSeveral(format):
		case format == Depth && !isDepthImage(path):
		case format != "" || extension == ".xyz" || extension == ".pts" || isRecording(path):
			clouds = append(clouds, path)
		case slices.Contains([]string{".csv", ".tsv", ".txt", ".asc", ".npy"}, extension):
			tables = append(tables, path)
		}
	}
	if len(clouds) == 0 {
		clouds = tables
	}
	if len(clouds) == 0 {
		return nil, errors.New("the folder has no cloud files; its subfolders are not searched")
	}
	slices.SortStableFunc(clouds, compareNaturally)
	return clouds, nil
}

// isDepthImage tells a depth image from the photo that is often beside it.
func isDepthImage(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return true // reading it will say what is wrong
	}
	defer func() { _ = file.Close() }() // it was only read
	return depth.IsImage(file)
}

// compareNaturally orders names as text, but a run of digits as a number. After a time stamp's seconds and a point,
// digits are a fraction.
func compareNaturally(a, b string) int {
	const stampDigits = 9 // of the seconds since 1970
	digits := func(text string) int { return len(text) - len(strings.TrimLeft(text, "0123456789")) }
	for a != "" && b != "" {
		m, n := digits(a), digits(b)
		if m == 0 || n == 0 {
			m, n = 1, 1
		}
		x, y := a[:m], b[:n]
		if digits(x) > 0 && digits(y) > 0 {
			x, y = strings.TrimLeft(x, "0"), strings.TrimLeft(y, "0")
		}
		if order := cmp.Or(cmp.Compare(len(x), len(y)), strings.Compare(x, y)); order != 0 {
			return order
		}
		a, b = a[m:], b[n:]
		if m >= stampDigits && strings.HasPrefix(a, ".") && strings.HasPrefix(b, ".") {
			return strings.Compare(a, b)
		}
	}
	return cmp.Compare(len(a), len(b))
}
