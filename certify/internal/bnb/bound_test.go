package bnb

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/consensus"
)

// testProblem returns matches with loose bounds, so that many are undecided, and all of them in a frame.
func testProblem(t *testing.T, model consensus.Model, seed uint64) ([]geometry.Match, *bounder, []int32) {
	t.Helper()
	generate := synthetic.PoseMatches
	if model == consensus.Rotation {
		generate = synthetic.RotationMatches
	}
	set, err := generate(synthetic.MatchOptions{Count: 1 + int(seed%40), Outliers: 0.3, Noise: 0.1, Seed: seed})
	require.NoError(t, err)
	rows := make([]int32, len(set.Matches))
	for i := range rows {
		rows[i] = int32(i)
		set.Matches[i].Bound *= 0.3 + float64(i%3)/3
	}
	support := consensus.NewSupport(set.Matches, model, set.Truth)
	p := &problem{frame: newFrame(&support), rows: rows, sumError: sumError(len(rows)), smallestBound: 0.1}
	p.records = p.frame.records(set.Matches, rows)
	return set.Matches, &bounder{problem: p, ctx: t.Context(), goal: &goal{support: &support, worthwhile: math.Inf(-1)}}, rows
}

// randomBox descends from a root, for half of the boxes towards the frame's motion.
func randomBox(random *rand.Rand, model consensus.Model) box {
	roots, inwards := rootBoxes(model, 2), random.IntN(2) == 0
	b := roots[0]
	if !inwards {
		b = roots[random.IntN(len(roots))]
	}
	for range random.IntN(40) {
		axis, side := random.IntN(6), random.IntN(2)
		if inwards && b.centre[axis] != 0 {
			side = int(0.5 - math.Copysign(0.5, b.centre[axis]))
		}
		if b.centre[axis] == 0 && random.IntN(2) == 0 {
			b.third(axis, random.IntN(3))
		} else {
			b.halve(axis, side)
		}
	}
	return b
}

// randomPoint favours the corners, where ranges are most often reached.
func randomPoint(random *rand.Rand, b *box) point {
	moved := *b
	for k := range moved.centre {
		moved.centre[k] += b.half[k] * min(max(4*random.Float64()-2, -1), 1)
	}
	return moved.middle()
}

func TestBoundsHoldThroughoutABox(t *testing.T) {
	for seed := range uint64(600) {
		model, random := consensus.Model(seed%2), synthetic.NewRandom(seed)
		matches, b, rows := testProblem(t, model, seed/2)
		c := cell{box: randomBox(random, model), undecided: rows, stage: rangeStage}
		b.goal.target = float64(len(rows)) * random.Float64()
		b.evaluate(&c)
		for range 20 {
			pose := b.frame.pose(randomPoint(random, &c.box))
			if model == consensus.Rotation {
				require.Equal(t, r3.Vector{}, pose.Translation)
			}
			require.LessOrEqual(t, c.bound, geometry.TruncatedCost(matches, pose), "seed %d", seed)
			for i, m := range matches {
				if low, high, _ := b.view.span(&b.records[i]); m.ScaledResidual(pose) < low || m.ScaledResidual(pose) > high {
					t.Fatalf("seed %d: the residual %g is outside [%g, %g]", seed, m.ScaledResidual(pose), low, high)
				}
			}
		}
	}
}

func TestEveryKernelAgreesWithPlainGo(t *testing.T) {
	defer func(chosen instructions) { kernel = chosen }(kernel)
	const guard = -7
	for seed := range uint64(300) {
		model, random := consensus.Model(seed%2), synthetic.NewRandom(seed)
		_, b, rows := testProblem(t, model, seed/2)
		box := randomBox(random, model)
		b.view.set(&box)
		var want sorting
		var wantSums moments
		b.view.sortPlain(&want, b.records, rows)
		wantSums.addPlain(&b.view.sign, b.records, want.undecided, want.slopes)
		wantSums.addPlain(&b.view.sign, b.records, want.inliers, nil)
		for kernel = plainGo; kernel <= fastestKernel(); kernel++ {
			room := len(rows) + sortSlack
			undecided, inliers, slopes := make([]int32, room+1), make([]int32, room+1), make([]float64, room+1)
			undecided[room], inliers[room], slopes[room] = guard, guard, guard
			got := sorting{undecided: undecided[:0], inliers: inliers[:0], slopes: slopes[:0]}
			b.view.sort(&got, b.records, rows[:len(rows)/3])
			b.view.sort(&got, b.records, rows[len(rows)/3:])
			require.True(t, undecided[room] == guard && inliers[room] == guard && slopes[room] == guard)
			require.Equal(t, append([]int32{}, want.undecided...), got.undecided)
			require.Equal(t, append([]int32{}, want.inliers...), got.inliers)
			require.InDeltaSlice(t, append(want.slopes, float64(want.outliers), want.lows, want.intercepts, want.costs, want.rises),
				append(got.slopes[:len(got.slopes):len(got.slopes)], float64(got.outliers), got.lows, got.intercepts, got.costs, got.rises), 1e-10)

			var sums moments
			sums.addAll(&b.view.sign, b.records, got.undecided, got.slopes)
			sums.addAll(&b.view.sign, b.records, got.inliers, nil)
			require.InDeltaSlice(t, wantSums.numbers(), sums.numbers(), 1e-8)
		}
	}
}

func (m *moments) numbers() []float64 {
	all := []float64{m.scales, m.strength}
	for _, part := range [][3]float64{m.dd, m.ss, m.mixed, m.cross, m.d, m.s} {
		all = append(all, part[:]...)
	}
	return all
}

func TestEvaluatingACellDoesNotAllocate(t *testing.T) {
	_, b, rows := testProblem(t, consensus.Pose, 39)
	b.goal.target = float64(len(rows))
	b.order, b.schedule = colouringOrder(b.records), newSchedule(consensus.Pose, b.goal.support, len(rows), 10)
	c, narrow := new(cell), box{half: [6]float64{0.1, 0.1, 0.1, 0.25, 0.25, 0.25}}
	for first := range rangeStage + 1 {
		require.Zero(t, testing.AllocsPerRun(10, func() {
			*c, b.lists = cell{box: narrow, undecided: rows, stage: first}, b.lists[:0]
			b.evaluate(c)
		}))
	}
}

func TestACrowdedFrontierHandsOutTheNewestCells(t *testing.T) {
	var f frontier
	list := make([]int32, frontierSize/8)
	for i := range 7 {
		f.add(&openCell{cell: cell{bound: float64(i), undecided: list}})
	}
	require.Zero(t, f.takeRound()[0].bound)
	for i := range 7 {
		f.add(&openCell{cell: cell{bound: float64(10 + i), undecided: list}})
	}
	require.Equal(t, 16.0, f.takeRound()[0].bound)
}
