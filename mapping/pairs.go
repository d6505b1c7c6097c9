package mapping

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register"
)

// Job is the registration of two scans with no guess and no certificate. It can be done on another machine.
type Job struct {
	// Source and Target index the scans that were given.
	Source, Target int
	Voxel          float64
	// Key stands for the content of both scans and the voxel size, so it outlasts their names and their order.
	Key string
}

// Outcome is what a map needs of a Job's register.Result.
type Outcome struct {
	TargetFromSource geometry.Pose
	Verdict          register.Verdict
	Warnings         []string
}

// Store keeps the results of jobs. Its methods are called from one goroutine at a time.
type Store interface {
	// Load returns the outcome of a job, if it is known.
	Load(Job) (Outcome, bool)
	// Save is told of each job that Build has finished itself. An error ends the run.
	Save(Job, register.Result) error
}

// Plan returns the jobs that Build is likely to need and that Options.Store does not have: a few for each scan.
// Build does those itself that turn out to be missing. If ctx ends, the error is ctx's.
func Plan(ctx context.Context, scans []Scan, options Options) ([]Job, []LeftOut, error) {
	// perScan is what it takes to join nearly all scans, and to close their loops.
	const perScan = 4
	options.Progress = rising(options.Progress)
	ctx, b, err := begin(ctx, scans, options)
	defer b.abort(nil)
	if err != nil {
		return nil, nil, err
	}
	pairs := b.consecutive()
	for _, likely := range b.shortlists(ctx) {
		for _, c := range likely[:min(perScan, len(likely))] {
			pairs = append(pairs, c.pair)
		}
	}
	jobs := []Job{}
	for _, p := range byNeighbourhood(pairs) {
		if _, known := b.load(p); !known {
			jobs = append(jobs, b.job(p))
		}
	}
	return jobs, b.unusableScans(), context.Cause(ctx)
}

type pose = geometry.Pose

// pair is two scans. The target has the lower number.
type pair struct{ target, source int }

func pairOf(a, b int) pair { return pair{min(a, b), max(a, b)} }

func (p pair) other(scan int) int { return p.target + p.source - scan }

func (p pair) compare(q pair) int { return cmp.Or(p.target-q.target, p.source-q.source) }

// candidate is a pair that may be worth registering.
type candidate struct {
	pair
	likeness float64
}

func likeliestFirst(a, b candidate) int {
	return cmp.Or(cmp.Compare(b.likeness, a.likeness), a.compare(b.pair))
}

// likely returns the scans most like one, among some.
func (b *builder) likely(ctx context.Context, scan int, among func(int) bool) []candidate {
	// shortlist is about how many scans overlap one. The bags of words alone put several of those among so many.
	const shortlist = 12
	found, err := b.catalogue.Likely(ctx, scan, shortlist, among)
	if b.failed(err) {
		return nil
	}
	candidates := make([]candidate, len(found))
	for k, other := range found {
		candidates[k] = candidate{pairOf(scan, other.Index), other.Likeness}
	}
	return candidates
}

// shortlists returns the likely pairs of each scan.
func (b *builder) shortlists(ctx context.Context) [][]candidate {
	lists := make([][]candidate, len(b.scans))
	b.each(ctx, "picking likely pairs", 0.25, 0.3, len(lists), func(i int) { lists[i] = b.likely(ctx, i, nil) })
	return lists
}

// consecutive returns each scan of a sequence with the one before it.
func (b *builder) consecutive() (pairs []pair) {
	for i := 1; b.Sequence && i < len(b.scans); i++ {
		pairs = append(pairs, pair{i - 1, i})
	}
	return pairs
}

func (b *builder) job(p pair) Job {
	source, target := b.scans[p.source], b.scans[p.target]
	return Job{source.index, target.index, b.Voxel, fmt.Sprintf("%s-%s-%g", source.fingerprint, target.fingerprint, b.Voxel)}
}

func (b *builder) load(p pair) (Outcome, bool) {
	if b.Store == nil {
		return Outcome{}, false
	}
	return b.Store.Load(b.job(p))
}

// registerAll sees to it that each pair has an outcome, unless ctx ends. The shares are for the progress.
func (b *builder) registerAll(ctx context.Context, stage string, from, to float64, pairs []pair) {
	defer timed(&b.spent.Register)()
	pairs = slices.DeleteFunc(byNeighbourhood(pairs), func(p pair) bool {
		if _, done := b.outcomes[p]; done {
			return true
		}
		outcome, known := b.load(p)
		if known {
			b.outcomes[p] = outcome
			b.counts.Recalled++
		}
		return known
	})
	var mutex sync.Mutex
	b.each(ctx, stage, from, to, len(pairs), func(k int) {
		found, ok := b.register(ctx, pairs[k], nil)
		if !ok {
			return
		}
		if found.Verdict == register.Reliable { // Later the two scans may have had to make room for others.
			fit := b.compare(ctx, pairs[k], found.TargetFromSource.Pose)
			mutex.Lock()
			b.compared[pairs[k]] = fit
			mutex.Unlock()
		}
		mutex.Lock()
		defer mutex.Unlock()
		b.outcomes[pairs[k]] = Outcome{found.TargetFromSource.Pose, found.Verdict, found.Warnings}
		b.counts.Registered++
		if b.Store != nil {
			b.failed(b.Store.Save(b.job(pairs[k]), found))
		}
	})
}

// fitOf compares a pair under the pose of its outcome.
func (b *builder) fitOf(ctx context.Context, p pair) register.Comparison {
	if fit, known := b.compared[p]; known {
		return fit
	}
	return b.compare(ctx, p, b.outcomes[p].TargetFromSource)
}

// register reports false if the work has ended. The guess may be nil.
func (b *builder) register(ctx context.Context, p pair, guess *register.Guess) (found register.Result, ok bool) {
	source, err := b.prepare(ctx, b.scans[p.source])
	if b.failed(err) {
		return found, false
	}
	target, err := b.prepare(ctx, b.scans[p.target])
	if b.failed(err) {
		return found, false
	}
	found, err = target.RegisterPrepared(ctx, source, register.Options{Method: certify.None, Guess: guess})
	return found, !b.failed(cmp.Or(ctx.Err(), err))
}

// byNeighbourhood returns each pair once, in the order of a breadth-first search. The pairs of a scan then come close
// together, so that it is seldom prepared twice.
func byNeighbourhood(pairs []pair) []pair {
	pairs = slices.Compact(slices.SortedFunc(slices.Values(pairs), pair.compare))
	at := map[int][]pair{}
	for _, p := range pairs {
		at[p.target], at[p.source] = append(at[p.target], p), append(at[p.source], p)
	}
	var ordered []pair
	for _, first := range pairs {
		for queue := []int{first.target}; len(queue) > 0; queue = queue[1:] {
			for _, p := range at[queue[0]] {
				if other := p.other(queue[0]); at[other] != nil {
					ordered, queue = append(ordered, p), append(queue, other)
				}
			}
			delete(at, queue[0])
		}
	}
	return ordered
}
