package datasets

import (
	"fmt"
	"slices"
	"strings"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/internal/input"
)

// The words that headers put before or after an axis. Any word of the source's goes with any of the target's.
var (
	sourceWords = []string{"source", "src", "from", "moving", "query", "before", "original", "orig", "old"}
	targetWords = []string{"target", "tgt", "trg", "dst", "destination", "dest", "reference", "ref", "to", "fixed", "train", "after", "new"}

	sourceWord = input.NewPattern(`^(` + strings.Join(sourceWords, "|") + `)(points?|pts?|pos)?.?$|source|src|moving`)
	targetWord = input.NewPattern(`^(` + strings.Join(targetWords, "|") + `)(points?|pts?|pos)?.?$|target|tgt|dst|reference|fixed`)
	sideWords  = input.NewPattern(`^(` + strings.Join(slices.Concat(sourceWords, targetWords), "|") + `)`)
)

// sidePairs are marks that tell the source from the target only beside each other. An empty one is a bare axis.
var sidePairs = [][2]string{
	{"1", "2"}, {"0", "1"}, {"a", "b"}, {"p", "q"}, {"p1", "p2"}, {"p0", "p1"}, {"w", "z"}, {"left", "right"}, {"l", "r"}, {"", "2"}, {"", "'"},
}

// findSides returns the columns of the source's axes and then the target's, or nil. The axes are letters, as in "xyz".
func findSides(header []string, axes string) []int {
	keys := make([]string, len(header))
	for i, name := range header {
		keys[i] = points.Key(name)
	}
	find := func(marks ...string) []int {
		for _, mark := range marks {
			var before, after []int
			for _, axis := range axes {
				before, after = append(before, slices.Index(keys, mark+string(axis))), append(after, slices.Index(keys, string(axis)+mark))
			}
			for _, columns := range [][]int{before, after} {
				if !slices.Contains(columns, -1) {
					return columns
				}
			}
		}
		return nil
	}
	source, target := find(append([]string{"s"}, sourceWords...)...), find(append([]string{"t"}, targetWords...)...)
	if source != nil && target != nil {
		return append(source, target...)
	}
	for _, pair := range sidePairs {
		if first, second := find(pair[0]), find(pair[1]); first != nil && second != nil {
			return append(first, second...)
		}
	}
	switch bare := find(""); {
	case bare != nil && source != nil:
		return append(source, bare...)
	case bare != nil && target != nil:
		return append(bare, target...)
	}
	return nil
}

// plainName says nothing of a side: it is a letter, or a column's number.
var plainName = input.NewPattern(`^([a-z]|(v|x|c|var|col|column|field)?\d+|[xyzuv]\d)$`)

// sourceFirst returns the columns, of which one half is the source's and one the target's, with the source's first.
// If the names do not tell, it takes them as they are, with a warning unless they are mere letters or numbers.
func sourceFirst(header []string, columns []int, warn func(string)) []int {
	half := len(columns) / 2
	first, second := columns[:half], columns[half:]
	all := func(columns []int, word input.Pattern) bool {
		return !slices.ContainsFunc(columns, func(column int) bool { return !word().MatchString(points.Key(header[column])) })
	}
	inOrder := all(first, sourceWord) || all(second, targetWord)
	reversed := all(first, targetWord) || all(second, sourceWord)
	if reversed && !inOrder {
		first, second = second, first
	}
	isSure := inOrder != reversed && (inOrder || all(first, sourceWord) && all(second, targetWord))
	if !isSure && !all(columns, plainName) && warn != nil {
		warn(fmt.Sprintf("the header does not name both a source and a target, so the columns from %s were taken for the source and those from %s "+
			"for the target; Options.Columns gives another order", input.Quote(header[first[0]]), input.Quote(header[second[0]])))
	}
	return slices.Concat(first, second)
}
