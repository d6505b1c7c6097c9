package keypoints

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/golang/geo/r2"

	"github.com/certipose/certipose/datasets/npy"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/internal/input"
)

// The names of arrays. Of those that an archive has, the first counts.
var (
	// matchedNames hold the two ends of each match, row for row.
	matchedNames = [][2]string{
		{"mkpts0_f", "mkpts1_f"}, {"mkpts0", "mkpts1"}, {"m_kpts0", "m_kpts1"}, {"mkeypoints0", "mkeypoints1"}, {"matched_kpts0", "matched_kpts1"},
		{"mkpts1", "mkpts2"}, {"src_pts", "dst_pts"},
	}
	// keypointNames hold all the keypoints if there is an array of indexNames, and otherwise those that match.
	keypointNames = [][2]string{
		{"keypoints0", "keypoints1"}, {"kpts0", "kpts1"}, {"points0", "points1"}, {"pts0", "pts1"},
		{"keypoints1", "keypoints2"}, {"kpts1", "kpts2"}, {"points1", "points2"}, {"pts1", "pts2"}, {"kp1", "kp2"}, {"arr_0", "arr_1"},
	}
	indexNames = []string{"matches", "matches0", "matches01"}
	scoreNames = []string{"match_confidence", "mconf", "mscores", "scores", "matching_scores0", "confidence", "conf"}
)

// archive holds the arrays of a .npz file by name.
type archive map[string]*zip.File

func readArchive(data []byte, name string, options table.Options) (File, error) {
	reader, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return File{}, fmt.Errorf("%s: the .npz archive is truncated or damaged: %w", name, err)
	}
	arrays := archive{}
	for _, member := range reader.File {
		if key, isArray := strings.CutSuffix(member.Name, ".npy"); isArray {
			arrays[key] = member
		}
	}
	keys := slices.Sorted(maps.Keys(arrays))
	if len(keys) == 0 {
		return File{}, fmt.Errorf("%s: this is a zip archive with no NumPy arrays, such as .xlsx or a PyTorch file: save the matches as CSV or .npz", name)
	}
	if len(keys) == 1 {
		if data, err = arrays.bytes(keys[0]); err != nil {
			return File{}, input.Named(name, err)
		}
		return Read(bytes.NewReader(data), name, options)
	}
	pair, err := arrays.pair()
	if err != nil {
		return File{}, input.Named(name, err)
	}
	return File{Pairs: []Pair{pair}}, nil
}

func (a archive) bytes(key string) ([]byte, error) {
	if size := a[key].UncompressedSize64; size > MaxFileBytes {
		return nil, fmt.Errorf("the array %s has %d bytes; the limit is %d", input.Quote(key), size, MaxFileBytes)
	}
	member, err := a[key].Open()
	if err != nil {
		return nil, fmt.Errorf("the array %s: %w", input.Quote(key), err)
	}
	defer func() { _ = member.Close() }() // it was only read
	data, err := readAll(member)
	if err == nil && !bytes.HasPrefix(data, []byte(npy.Magic)) {
		err = errors.New("it is not a NumPy array")
	}
	return data, input.Named("the array "+input.Quote(key), err)
}

func (a archive) array(key string) (array, error) {
	data, err := a.bytes(key)
	if err != nil {
		return array{}, err
	}
	values, err := readArray(data)
	return values, input.Named("the array "+input.Quote(key), err)
}

func (a archive) has(key string) bool { return a[key] != nil }

// sides returns the pixels in the first two arrays of names that are both there, or nils.
func (a archive) sides(names [][2]string) (sides [2][]r2.Point, err error) {
	at := slices.IndexFunc(names, func(keys [2]string) bool { return a.has(keys[0]) && a.has(keys[1]) })
	for side := 0; side < 2 && at >= 0; side++ {
		values, err := a.array(names[at][side])
		if err != nil {
			return sides, err
		}
		if sides[side], err = values.points(); err != nil {
			return sides, input.Named(names[at][side], err)
		}
	}
	return sides, nil
}

func (a archive) pair() (pair Pair, err error) {
	if err := a.checkOnePair(); err != nil {
		return pair, err
	}
	sides, err := a.sides(matchedNames)
	indexAt := -1
	if err == nil && sides[0] == nil {
		sides, err = a.sides(keypointNames)
		indexAt = slices.IndexFunc(indexNames, a.has)
	}
	var ends [][2]int
	switch {
	case err != nil:
	case sides[0] == nil:
		err = fmt.Errorf("the archive has the arrays %s; matches are keypoints0, keypoints1 and matches, or mkpts0 and mkpts1",
			input.Quote(strings.Join(slices.Sorted(maps.Keys(a)), ", ")))
	case indexAt >= 0:
		ends, err = a.indices(indexNames[indexAt], len(sides[0]), len(sides[1]))
	case len(sides[0]) != len(sides[1]):
		err = fmt.Errorf("there are %d pixels of one photo and %d of the other, and no array of matches pairs them", len(sides[0]), len(sides[1]))
	default:
		for k := range sides[0] {
			ends = append(ends, [2]int{k, k})
		}
	}
	if err != nil {
		return pair, err
	}
	for _, end := range ends {
		pair.Matches = append(pair.Matches, [2]r2.Point{sides[0][end[0]], sides[1][end[1]]})
	}
	pair.Scores, err = a.scores(ends, len(sides[0]))
	return pair, err
}

// checkOnePair refuses LoFTR's output for a batch, whose matches are of several pairs of photos.
func (a archive) checkOnePair() error {
	for _, key := range []string{"batch_indexes", "m_bids"} {
		if !a.has(key) {
			continue
		}
		batch, err := a.array(key)
		if err != nil {
			return err
		}
		if slices.Min(batch.values) != slices.Max(batch.values) {
			return fmt.Errorf("%s says that the matches are of several pairs of photos: save a file for each pair", key)
		}
	}
	return nil
}

// indices reads SuperGlue's partner of each first keypoint, which is -1 for none, or LightGlue's M x 2 pairs.
func (a archive) indices(key string, firsts, seconds int) (ends [][2]int, err error) {
	list, err := a.array(key)
	if err != nil {
		return nil, err
	}
	inPairs := len(list.axes) == 2 && list.axes[1] == 2
	count := len(list.values)
	switch {
	case inPairs:
		count /= 2
	case count != firsts:
		return nil, fmt.Errorf("%s is %s; it must be M x 2, or have an entry for each of the %d first keypoints", key, list.shape(), firsts)
	}
	for k := range count {
		first, second := float64(k), list.values[k]
		if inPairs {
			first, second = list.values[2*k], list.values[2*k+1]
		}
		if second == -1 {
			continue
		}
		if first != math.Trunc(first) || second != math.Trunc(second) || min(first, second) < 0 || first >= float64(firsts) || second >= float64(seconds) {
			return nil, fmt.Errorf("entry %d of %s pairs the keypoints %g and %g, but there are %d and %d, counted from 0", k, key, first, second, firsts, seconds)
		}
		ends = append(ends, [2]int{int(first), int(second)})
	}
	if len(ends) == 0 {
		return nil, ErrNoMatches
	}
	return ends, nil
}

// scores reads a score for each match, or for each first keypoint. It returns nil if the archive has none.
func (a archive) scores(ends [][2]int, firsts int) ([]float64, error) {
	for _, key := range scoreNames {
		if !a.has(key) {
			continue
		}
		list, err := a.array(key)
		switch {
		case err != nil:
			return nil, err
		case len(list.values) == len(ends):
			return list.values, nil
		case len(list.values) == firsts:
			scores := make([]float64, len(ends))
			for k, end := range ends {
				scores[k] = list.values[end[0]]
			}
			return scores, nil
		}
	}
	return nil, nil
}
