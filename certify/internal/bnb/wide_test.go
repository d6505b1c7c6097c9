package bnb

import (
	"context"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/consensus"
)

func TestNoPoseGainsMoreThanTheColoursOfItsRotation(t *testing.T) {
	saved := 0
	for seed := range uint64(400) {
		random := synthetic.NewRandom(seed)
		matches, b, rows := testProblem(t, consensus.Pose, seed)
		b.order = colouringOrder(b.records)
		box := randomBox(random, consensus.Pose)
		used, ok := b.colour(&box, len(rows))
		if !ok {
			require.LessOrEqual(t, b.cone.cos, 0.0, "seed %d: a colour each is always enough", seed)
			continue
		}
		saved += len(rows) - used
		for range 10 {
			// The best translation for two matches lies between them, nearer to that with the smaller bound.
			pose := b.frame.pose(randomPoint(random, &box))
			for i, m := range matches {
				for j, other := range matches[:i] {
					apart := m.Target.Sub(pose.Apply(m.Source)).Sub(other.Target.Sub(pose.Apply(other.Source)))
					if b.palette.colours[i] == b.palette.colours[j] && apart.Norm2() < m.Bound*m.Bound+other.Bound*other.Bound {
						t.Fatalf("seed %d: matches %d and %d have one colour, and fit together", seed, i, j)
					}
				}
			}
			require.LessOrEqual(t, float64(len(rows)-used), geometry.TruncatedCost(matches, pose), "seed %d", seed)
		}
	}
	require.Greater(t, saved, 1000)
}

func TestAColourThatTakesEveryRecordEndsWithItsContext(t *testing.T) {
	const count = 4000
	_, b, _ := testProblem(t, consensus.Pose, 1)
	b.records = make([]record, count)
	for i := range b.records {
		b.records[i] = record{target: [3]float64{10 * float64(i)}, scale: 1}
	}
	b.order = colouringOrder(b.records)
	used, ok := b.colour(&box{}, 1)
	require.True(t, ok && used == 1)
	require.Greater(t, b.work, 100*pollWork)

	ended, cancel := context.WithCancel(t.Context())
	cancel()
	b.ctx, b.work, b.polled = ended, 0, 0
	_, ok = b.colour(&box{}, 1)
	require.False(t, ok)
	require.Less(t, b.work, 2*pollWork)
}

// One record at a time leaves no other's slack to hide an error.
func TestSurrogatesBoundTheGainThroughoutABox(t *testing.T) {
	useful := 0
	for seed := range uint64(1500) {
		random := synthetic.NewRandom(seed)
		matches, b, rows := testProblem(t, consensus.Pose, seed)
		if seed%2 == 0 {
			matches, rows = matches[:1], rows[:1]
		}
		box := randomBox(random, consensus.Pose)
		b.linear.set(&box, len(rows))
		var sum surrogates
		kept := sum.addPlain(&b.linear, make([]int32, len(rows)), b.records, rows)
		most := sum.largest(&b.linear)
		if most < 0.9*float64(kept) {
			useful++
		}
		require.InDelta(t, geometry.TruncatedCost(matches, b.frame.pose(box.middle())), float64(len(rows)-kept)+sum.centreCost, 1e-9)
		for range 30 {
			require.GreaterOrEqual(t, geometry.TruncatedCost(matches, b.frame.pose(randomPoint(random, &box))), float64(len(rows))-most, "seed %d", seed)
		}
	}
	require.Greater(t, useful, 50)
}

func TestTheKernelsOfWideBoxesAgreeWithPlainGo(t *testing.T) {
	defer func(chosen instructions) { kernel = chosen }(kernel)
	const guard = -7
	numbers := func(s *surrogates) []float64 {
		return slices.Concat([]float64{s.constant, 1e6 * s.allowance, s.centreCost, s.scales, s.plainScales, float64(s.undecided)}, s.s[:], s.ss[:], s.plainSS[:], s.linear[:], s.square[:])
	}
	for seed := range uint64(600) {
		_, b, rows := testProblem(t, consensus.Pose, seed)
		box := randomBox(synthetic.NewRandom(seed), consensus.Pose)
		b.linear.set(&box, len(rows))
		b.cone.set(&box)
		b.place()
		var want surrogates
		wantKept, wantApart, placed := make([]int32, len(rows)), make([]int32, len(rows)), b.palette.matches
		wantKept = wantKept[:want.addPlain(&b.linear, wantKept, b.records, rows)]
		wantApart = wantApart[:b.cone.apartPlain(wantApart, placed, rows, &placed[0])]
		for kernel = plainGo; kernel <= fastestKernel(); kernel++ {
			var got surrogates
			room := len(rows) + sortSlack
			kept := append(make([]int32, room), guard)
			require.Equal(t, wantKept, kept[:got.addAll(&b.linear, kept[:room], b.records, rows)])
			require.InDeltaSlice(t, numbers(&want), numbers(&got), 1e-9*(1+want.constant), "seed %d", seed)
			require.Equal(t, wantApart, kept[:b.cone.apart(kept[:room], placed, rows, &placed[0])])
			require.EqualValues(t, guard, kept[room])
		}
	}
}
