package keypoints

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"

	"github.com/golang/geo/r2"

	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/table"
)

var scoreHeadings = []string{"score", "scores", "confidence", "conf", "mconf", "matchconfidence", "certainty", "weight", "probability"}

// readTable reads a table of numbers. Labels, if not nil, says which columns number the photos.
func readTable(data []byte, name string, options table.Options, labels *photoLabels) (file File, err error) {
	if len(options.Columns) != 0 && len(options.Columns) != 4 && len(options.Columns) != 5 {
		return file, fmt.Errorf("%s: Options.Columns names %d columns; pixel matches take 4, or 5 with a score", name, len(options.Columns))
	}
	reader, err := table.NewReader(bytes.NewReader(data), name, options)
	if err != nil {
		return file, err
	}
	var others []int // the columns of the two photos, then the score's
	if labels != nil {
		others = labels.columns[:]
	}
	numbers := slices.DeleteFunc(reader.DataColumns(), func(column int) bool { return slices.Contains(others, column) })
	score, guessed := points.Find(reader.Header(), scoreHeadings...), false
	switch chosen := reader.Chosen(); {
	case len(chosen) == 5:
		score, options.Columns = chosen[4:], options.Columns[:4]
	case chosen == nil && reader.Header() == nil && (len(numbers) == 4 || len(numbers) == 5):
		for _, column := range numbers[:4] {
			options.Columns = append(options.Columns, strconv.Itoa(column+1))
		}
		score, guessed = numbers[4:], len(numbers) == 5
	}
	matches, err := datasets.ReadPixelMatches(bytes.NewReader(data), name, options)
	if err != nil {
		return file, err
	}
	if file.Pairs, err = group(reader, matches, labels, score); err != nil {
		return File{}, err
	}
	if guessed {
		if !likeScores(file.Pairs) || points.CountsRows(len(matches), func(k int) float64 { return matches[k][0].X }) {
			return File{}, fmt.Errorf("%s: there are five columns of numbers, and the last is no score from 0 to 1, or the first counts up: "+
				"say with Options.Columns which are u1, v1, u2, v2", name)
		}
		file.Warnings = append(file.Warnings, fmt.Sprintf("column %d was taken for the matches' scores", score[0]+1))
	}
	return file, nil
}

func likeScores(pairs []Pair) bool {
	return !slices.ContainsFunc(pairs, func(p Pair) bool { return slices.Min(p.Scores) < 0 || slices.Max(p.Scores) > 1 })
}

// group reads each row's photos and score, where there are such columns, and deals the matches out to their pairs.
func group(reader *table.Reader, matches [][2]r2.Point, labels *photoLabels, score []int) (pairs []Pair, err error) {
	columns := score
	if labels != nil {
		columns = slices.Concat(labels.columns[:], score)
	}
	if len(columns) == 0 {
		return []Pair{{Matches: matches}}, nil
	}
	positions := map[[2]string]int{}
	err = reader.Each(columns, func(row []float64) error {
		var names [2]string
		if labels != nil {
			if names, err = labels.namesOf(row[0], row[1]); err != nil {
				return err
			}
		}
		if _, seen := positions[names]; !seen {
			positions[names], pairs = len(pairs), append(pairs, Pair{First: names[0], Second: names[1]})
		}
		pair := &pairs[positions[names]]
		pair.Matches, matches = append(pair.Matches, matches[0]), matches[1:]
		if len(score) > 0 {
			pair.Scores = append(pair.Scores, row[len(row)-1])
		}
		return nil
	})
	return pairs, err
}
