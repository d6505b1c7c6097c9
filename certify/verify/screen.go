package verify

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/geometry"
)

// screen shows quickly that most outliers lie in no clique of some size. The rows are dealt into parts, of which one holds at
// least its share of such a clique. The screened rows of a part lie in no clique of that share within it, so the share lies
// among the others, the part's core. The zero screen excludes nothing.
type screen struct {
	share      int
	cores      [][]geometry.Match
	isScreened []bool
}

// checkScreen checks the proof's screen for cliques of this size, if it has one.
func checkScreen(ctx context.Context, matches []geometry.Match, p *proof.Proof, size int) (screen, error) {
	if !p.Has(proof.PartsSection) {
		return screen{}, nil
	}
	number, err := p.Number(proof.PartsSection)
	if err != nil || number != math.Floor(number) || number < 1 || number > float64(len(matches)) {
		return screen{}, reject("its number of parts is not a whole number from 1 to that of the matches")
	}
	screened, err := p.Screened()
	if err != nil {
		return screen{}, reject("%w", err)
	}
	parts := int(number)
	s := screen{share: (size + parts - 1) / parts}
	s.isScreened, err = markRows(screened, len(matches))
	if err != nil {
		return screen{}, err
	}
	rows, lists, cores := make([][]int, parts), make([][]int, parts), make([][]geometry.Match, parts)
	for row, m := range matches {
		rows[row%parts] = append(rows[row%parts], row)
		if !s.isScreened[row] {
			cores[row%parts] = append(cores[row%parts], m)
		}
	}
	for _, row := range screened {
		lists[row%parts] = append(lists[row%parts], row)
	}
	for part := range parts {
		if err := checkNoCliques(ctx, matches, rows[part], lists[part], s.share); err != nil {
			return screen{}, err
		}
	}
	s.cores = slices.DeleteFunc(cores, func(core []geometry.Match) bool { return len(core) < s.share })
	return s, nil
}

// excludes reports whether a row is screened, and has fewer partners than the share in every core.
func (s *screen) excludes(matches []geometry.Match, row int) bool {
	if s.isScreened == nil || !s.isScreened[row] {
		return false
	}
	for _, core := range s.cores {
		partners := 0
		for others := range slices.Chunk(core, 64) {
			partners += bits.OnesCount64(partnersAmong(&matches[row], others))
		}
		if partners >= s.share {
			return false
		}
	}
	return true
}
