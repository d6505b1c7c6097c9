package certify_test

import (
	"context"
	"errors"
	"math"
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/internal/bnb"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/consensus"
	"github.com/certipose/certipose/internal/realdata"
)

var allModels = []consensus.Model{consensus.Rotation, consensus.Pose, consensus.YawPose}

func instanceCount(short, long uint64) uint64 {
	if realdata.IsLong() {
		return long
	}
	return short
}

// stopAfterReports returns options and a context that end a search at a given report of progress.
func stopAfterReports(t *testing.T, reports int) (context.Context, certify.Options) {
	ctx, cancel := context.WithCancel(t.Context())
	t.Cleanup(cancel)
	return ctx, certify.Options{Method: certify.BranchAndBound, Progress: func(certify.Progress) {
		if reports--; reports == 0 {
			cancel()
		}
	}}
}

func TestBranchAndBoundAgreesWithEnumeration(t *testing.T) {
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for _, model := range allModels {
		for seed := range instanceCount(66, 660) {
			in := hardInstance(seed, model, 12)
			least := in.leastByEnumeration()
			options := certify.Options{Method: certify.BranchAndBound}
			result := in.solve(t.Context(), t, options)
			require.LessOrEqual(t, result.Certificate.Bound, least, in.name)
			if result.Certificate.Status == certify.Optimal {
				require.InDelta(t, least, result.Cost, 1e-8*(1+2*least), in.name)
			} else {
				require.Equal(t, "tiny bound", in.hardship, "%s: %+v", in.name, result.Certificate)
				require.Contains(t, result.Certificate.Reason, "rounding error", in.name)
			}
			// From a start that is no help, the search must find the optimum itself.
			blind := bnb.Search(t.Context(), in.matches, model, consensus.Evaluate(in.matches, geometry.IdentityPose()), bnb.Options{Tolerance: 1e-8})
			require.LessOrEqual(t, blind.Bound, least, in.name)
			if in.hardship != "tiny bound" {
				require.InDelta(t, least, blind.Best.Cost, 1e-8*(1+2*least), in.name)
			}
			require.LessOrEqual(t, in.solve(ended, t, options).Certificate.Bound, least, in.name)
		}
	}
}

// A residual along the source's own direction makes the ranges most sensitive to rounding.
func TestTheCheckAgreesOnARadialResidual(t *testing.T) {
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for seed := range uint64(30) {
		random := synthetic.NewRandom(seed)
		match := geometry.Match{Source: synthetic.Direction(random), Target: synthetic.Direction(random).Mul(1 + 4e-7), Bound: 1e-6}
		in := instance{model: consensus.Rotation, matches: []geometry.Match{match}}
		in.solve(ended, t, certify.Options{Method: certify.BranchAndBound})
	}
}

// Each instance is solved as a rotation by both methods, and as a pose by branch and bound.
func TestCertifiersAgree(t *testing.T) {
	certified := map[certify.Method]uint64{}
	count := instanceCount(33, 1000)
	for seed := range count {
		in := hardInstance(1000+seed, consensus.Rotation, 20)
		branched := in.solve(t.Context(), t, certify.Options{Method: certify.BranchAndBound})
		ctx, options := stopAfterReports(t, 40) // where the relaxation is not tight, more steps add nothing
		options.Method = certify.SDP
		relaxed := in.solve(ctx, t, options)
		requireBelowAll(t, &in, branched, relaxed)
		for _, r := range []certify.Result{branched, relaxed} {
			if r.Certificate.Status == certify.Optimal {
				certified[r.Certificate.Method]++
			}
		}

		in = hardInstance(1000+seed, consensus.Pose, 20)
		posed := in.solve(t.Context(), t, certify.Options{})
		second := consensus.Refine(in.matches, in.model, in.truths[1])
		requireBelowAll(t, &in, posed)
		require.LessOrEqual(t, posed.Certificate.Bound, second.Cost, in.name)
		if posed.Certificate.Status == certify.Optimal {
			certified["pose"]++
		}
	}
	t.Logf("certified, of %d: %v", count, certified)
	require.Greater(t, certified[certify.BranchAndBound], count*8/10)
	require.Greater(t, certified["pose"], count*8/10)
	require.Greater(t, certified[certify.SDP], count/4)
}

// requireBelowAll requires that no result's bound exceeds the cost of any result, or of a true motion.
func requireBelowAll(t *testing.T, in *instance, results ...certify.Result) {
	t.Helper()
	for _, bounding := range results {
		for _, r := range results {
			require.LessOrEqual(t, bounding.Certificate.Bound, r.Cost, in.name)
		}
		for _, truth := range in.truths {
			require.LessOrEqual(t, bounding.Certificate.Bound, consensus.Evaluate(in.matches, truth).Cost, in.name)
		}
	}
}

func TestScalingTheDataChangesNothing(t *testing.T) {
	for _, model := range allModels[:2] {
		in := syntheticInstance(t, model, 20, 0.5)
		want := in.solve(t.Context(), t, certify.Options{})
		for _, factor := range []float64{1e-3, 1e3, 1e-25, 1e25} {
			scaled := instance{name: in.name, model: model}
			for _, m := range in.matches {
				scaled.matches = append(scaled.matches, geometry.Match{Source: m.Source.Mul(factor), Target: m.Target.Mul(factor), Bound: m.Bound * factor})
			}
			got := scaled.solve(t.Context(), t, certify.Options{})
			require.Equal(t, certify.Optimal, got.Certificate.Status)
			require.Equal(t, want.Inliers, got.Inliers)
			require.InDelta(t, want.Cost, got.Cost, 1e-10)
		}
	}
}

func TestTheResultIsTheSameOnAnyNumberOfCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, in := range []instance{syntheticInstance(t, consensus.Rotation, 300, 0.95), syntheticInstance(t, consensus.Pose, 200, 0.9)} {
		run := map[consensus.Model]func(context.Context, []geometry.Match, certify.Options) (certify.Result, error){
			consensus.Rotation: certify.Rotation, consensus.Pose: certify.Pose,
		}[in.model]
		var results []certify.Result
		for _, cores := range []int{1, 5} {
			runtime.GOMAXPROCS(cores)
			result, err := run(t.Context(), in.matches, certify.Options{KeepProof: true, TimeLimit: patient})
			require.NoError(t, err)
			results = append(results, result)
		}
		require.Equal(t, results[0], results[1])
	}
}

func TestAStoppedSearchHasAValidBound(t *testing.T) {
	in := syntheticInstance(t, consensus.Pose, 400, 0.9)
	for i := range in.matches {
		in.matches[i].Bound *= 6 // so that the graph is of little help
	}
	optimum := consensus.Refine(in.matches, in.model, in.truths[0]).Cost
	whole := &countdown{Context: t.Context(), end: math.MaxInt64}
	in.solve(whole, t, byBranching)
	result := in.solve(&countdown{Context: t.Context(), end: whole.looks.Load() * 2 / 3}, t, byBranching)
	require.Equal(t, certify.Unknown, result.Certificate.Status)
	require.Equal(t, "the search was interrupted", result.Certificate.Reason)
	require.Equal(t, certify.Unchecked, result.Uniqueness)
	require.Positive(t, result.Certificate.Bound)
	require.Less(t, result.Certificate.Bound, optimum)

	raised := resaved(t, result.Proof)
	raised.Bound = result.Cost - 1
	requireRejected(t, in.matches, raised, "")
}

func TestConcurrentCertificationsAgree(t *testing.T) {
	in := syntheticInstance(t, consensus.Pose, 16, 0.7)
	results, errs := make([]certify.Result, 3), make([]error, 3)
	var group sync.WaitGroup
	for i := range results {
		group.Go(func() {
			if results[i], errs[i] = certify.Pose(t.Context(), in.matches, certify.Options{KeepProof: true}); errs[i] == nil {
				errs[i] = verify.Matches(t.Context(), in.matches, results[i].Proof)
			}
		})
	}
	group.Wait()
	require.NoError(t, errors.Join(errs...))
	require.Equal(t, results[0], results[1])
	require.Equal(t, results[0], results[2])
}

// Too many matches to enumerate reach the tests of wide boxes. The checker must accept their proofs, and a search from a start
// that is no help must find what the heuristic did.
func TestWideBoxesHideNoOptimum(t *testing.T) {
	for _, model := range allModels[1:] {
		for seed := range instanceCount(11, 220) {
			in := hardInstance(3000+seed, model, 60)
			result := in.solve(t.Context(), t, byBranching)
			requireBelowAll(t, &in, result)
			if in.hardship == "tiny bound" {
				continue
			}
			require.Equal(t, certify.Optimal, result.Certificate.Status, in.name)
			blind := bnb.Search(t.Context(), in.matches, model, consensus.Refine(in.matches, model, in.truths[1]), bnb.Options{Tolerance: 1e-8})
			require.InDelta(t, result.Cost, blind.Best.Cost, 1e-8*(1+2*result.Cost), in.name)
		}
	}
}
