package bnb

import (
	"math"

	"github.com/certipose/certipose/internal/consensus"
)

// stage names the test that a cell gets. Along a path of the tree it only grows.
type stage uint8

const (
	colouringStage stage = iota
	coneStage
	surrogateStage
	rangeStage
)

// A box's sweep is how far, in bounds, half its width moves a typical inlier of the best motion. The limits below gave the least
// work on a dozen sets of real matches. None is critical: halving or doubling one adds at most about a quarter.
const (
	// Colouring goes on down to colouredSweep. It counts every inlier as a whole gain, so it cannot succeed near the best
	// motion. Where it does at a box's centre, it goes on down to leastColouredSweep.
	colouredSweep, leastColouredSweep = 2.5, 0.4
	// Inliers along a line hardly move as they turn about it. Their boxes are coloured down to this half width, about
	// 7 degrees, and are then better kept long.
	lineHalf = 1.0 / 16
	// The cone test serves while the shift sweeps more than this, as the surrogates are still flat.
	coneSweep = 1.5
	// Where bounds are tiny, the allowances for rounding blunt each test sooner. Colouring cannot tell turns apart that differ by
	// the root of pairPadding, nor the cone shifts that differ by conePadding of the inliers' size. Both stop well above that.
	leastColouredHalf, leastConeShare = 0x1p-9, 16 * conePadding
	// Below this sweep, or once this share of the records is all that is undecided, ranges cost less than surrogates,
	// as they sum the inliers once for a whole subtree.
	leastSurrogateSweep, leastUndecidedShare = 0.005, 1.0 / 32
	// With fewer undecided records than this, a cell may soon be divided on a match, which needs their ranges.
	fewestForSurrogates = 16
	// A box is near the best motion, along an axis, if it sweeps centralRatio times as much as it is away.
	centralRatio = 1.5
)

// schedule says which test a box gets, and how it is halved while its records are not looked at one by one.
type schedule struct {
	first stage
	// speeds are those of a typical inlier along each axis, at the best motion.
	speeds [6]float64
	// The least, mean and greatest of those for the turn, and that for the shift.
	slowest, typical, fastest, shiftSpeed float64
}

func newSchedule(model consensus.Model, support *consensus.Support, records int, gain float64) schedule {
	inertia := support.Inertia
	if model == consensus.YawPose {
		inertia[0], inertia[1] = inertia[2], inertia[2]
	}
	s := schedule{
		slowest: 2 * math.Sqrt(min(inertia[0], inertia[1], inertia[2])), fastest: 2 * math.Sqrt(max(inertia[0], inertia[1], inertia[2])),
		typical: 2 * math.Sqrt((inertia[0]+inertia[1]+inertia[2])/3), shiftSpeed: math.Sqrt(support.Weight),
	}
	for k, x := range inertia {
		s.speeds[k], s.speeds[3+k] = 2*math.Sqrt(x), s.shiftSpeed
	}
	if model == consensus.Rotation || records < fewestForSurrogates || gain < smallGain {
		s.first = rangeStage
	}
	return s
}

// advance moves a cell on to the stage that suits its box.
func (s *schedule) advance(c *cell) {
	shiftSweep := s.shiftSpeed * max(c.box.half[3], c.box.half[4], c.box.half[5])
	if c.stage == coneStage && shiftSweep <= max(coneSweep, leastConeShare*s.fastest) {
		c.stage = surrogateStage
	}
	if c.stage == surrogateStage && shiftSweep < max(leastSurrogateSweep, surrogatePadding*s.fastest/leastSurrogateSweep) || len(c.undecided) < fewestForSurrogates {
		c.stage = rangeStage
	}
}

// turnsMore reports whether the turn of a box sweeps more than this.
func (s *schedule) turnsMore(b *box, sweep float64) bool {
	turn := (*[3]float64)(b.centre[:3])
	half := max(b.half[0], b.half[1], b.half[2]) / math.Sqrt(1+dot(turn, turn))
	return half > leastColouredHalf && half*s.fastest > sweep && (half >= lineHalf || half*s.slowest > sweep)
}

// cutsInThree reports whether a box should keep its middle along an axis. Halving it there would pass through the best
// motion, or close by, and each half would then have to be narrowed down to that on its own.
func (s *schedule) cutsInThree(b *box, axis int) bool {
	if b.chart != 0 || b.centre[axis] != 0 {
		return false
	}
	for k, centre := range b.centre {
		if centralRatio*s.speeds[k]*(math.Abs(centre)-b.half[k]) > s.speeds[axis]*b.half[axis] {
			return false
		}
	}
	return true
}

// widestAxis returns the axis along which a typical inlier moves most. Colouring halves only the turn.
func (s *schedule) widestAxis(c *cell) int {
	turn := (*[3]float64)(c.box.centre[:3])
	n := 1 + dot(turn, turn)
	var l levers
	for k, x := range turn {
		l.turn[k] = s.typical * s.typical * (n - x*x) / (n * n)
	}
	if c.stage != colouringStage {
		l.shift = s.shiftSpeed * s.shiftSpeed
	}
	return l.widestAxis(&c.box)
}
