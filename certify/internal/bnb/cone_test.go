package bnb

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/internal/consensus"
)

func TestTheConeHoldsTheBoxAndExcludesOnlyOutliers(t *testing.T) {
	excluded, kept := 0, 0
	for seed := range uint64(1000) {
		random := synthetic.NewRandom(seed)
		matches, b, _ := testProblem(t, consensus.Pose, seed)
		box := randomBox(random, consensus.Pose)
		b.cone.set(&box)
		middle := b.frame.pose(box.middle())
		for range 40 {
			pose := b.frame.pose(randomPoint(random, &box))
			require.LessOrEqual(t, pose.Rotation.AngleTo(middle.Rotation), math.Atan2(b.cone.sin, b.cone.cos)+1e-12, "seed %d", seed)
			for i, m := range matches {
				if !b.cone.excludes(&b.records[i]) {
					kept++
				} else if excluded++; m.ScaledResidual(pose) < 1 {
					t.Fatalf("seed %d: match %d is excluded, but has the residual %g", seed, i, m.ScaledResidual(pose))
				}
			}
		}
	}
	require.Greater(t, excluded, kept/2)
}

func TestEveryKernelSiftsLikePlainGo(t *testing.T) {
	defer func(chosen instructions) { kernel = chosen }(kernel)
	const guard = -7
	for seed := range uint64(300) {
		_, b, rows := testProblem(t, consensus.Pose, seed)
		box := randomBox(synthetic.NewRandom(seed), consensus.Pose)
		b.cone.set(&box)
		want := make([]int32, len(rows))
		want = want[:b.cone.siftPlain(want, b.records, rows)]
		for kernel = plainGo; kernel <= fastestKernel(); kernel++ {
			room := len(rows) + sortSlack
			got := make([]int32, room+1)
			got[room] = guard
			require.Equal(t, want, got[:b.cone.sift(got[:room], b.records, rows)])
			require.EqualValues(t, guard, got[room])
		}
	}
}
