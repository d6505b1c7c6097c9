// Package keypoints reads matches between the pixels of photos, as matching programs save them.
//
// It reads tables, with or without a score and the photos' names; .npy arrays of shape
// N x 4, N x 5, N x 2 x 2 and 2 x N x 2; and the .npz archives of SuperGlue, LightGlue and LoFTR.
package keypoints

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/golang/geo/r2"

	"github.com/certipose/certipose/datasets/npy"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/internal/input"
)

// MaxFileBytes limits a file, and each array of an archive, after decompression. It holds ten million matches as text.
const MaxFileBytes = 1 << 29

// ErrNoMatches is wrapped by the error for an array or archive that is sound but has no matches,
// as a program writes for two photos that do not overlap.
var ErrNoMatches = errors.New("there are no matches")

// Pair holds the matches between two photos.
type Pair struct {
	// First and Second name the photos, if the file does.
	First, Second string
	// Matches each hold a pixel of the first photo, then one of the second.
	Matches [][2]r2.Point
	// Scores is nil, or has the matcher's confidence in each match.
	Scores []float64
}

// Confident returns the pair without the matches whose score is below least. It is an error if there are no scores.
func (p Pair) Confident(least float64) (Pair, error) {
	if len(p.Scores) != len(p.Matches) {
		return Pair{}, fmt.Errorf("there are %d scores for %d matches", len(p.Scores), len(p.Matches))
	}
	kept := Pair{First: p.First, Second: p.Second}
	for k, score := range p.Scores {
		if score >= least {
			kept.Matches, kept.Scores = append(kept.Matches, p.Matches[k]), append(kept.Scores, score)
		}
	}
	return kept, nil
}

// File is what a file of matches holds.
type File struct {
	// Pairs has one entry, unless a table names the photos of each row. They come in the order of their first rows.
	Pairs []Pair
	// Warnings say what was assumed.
	Warnings []string
}

// Read tells the format from the content. The options apply to tables and to arrays
// of two axes; a fifth of their Columns is the score. Errors start with name.
func Read(r io.Reader, name string, options table.Options) (File, error) {
	if r == nil {
		return File{}, fmt.Errorf("%s: there is nothing to read", name)
	}
	data, err := readAll(r)
	if err != nil {
		return File{}, input.Named(name, err)
	}
	var pair Pair
	switch {
	case bytes.HasPrefix(data, []byte("PK\x03\x04")), bytes.HasPrefix(data, []byte("PK\x05\x06")):
		return readArchive(data, name, options)
	case bytes.HasPrefix(data, []byte(npy.Magic)):
		var a array
		a, err = readArray(data)
		if err == nil && len(a.axes) < 3 {
			return readTable(data, name, options, nil)
		}
		if err == nil {
			pair.Matches, err = a.matches()
		}
	default:
		return readText(data, name, options)
	}
	if err != nil {
		return File{}, input.Named(name, err)
	}
	return File{Pairs: []Pair{pair}}, nil
}

func readAll(r io.Reader) ([]byte, error) {
	stream, err := input.Open(r)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(io.LimitReader(stream, MaxFileBytes+1))
	if len(data) > MaxFileBytes {
		return nil, fmt.Errorf("it is larger than the limit of %d bytes", MaxFileBytes)
	}
	return data, input.Truncated(err)
}
