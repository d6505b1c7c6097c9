package bqp

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/pop/internal/moment"
)

const (
	// runWork caps the links and variables that annealing, and again tabu search, visit in one run.
	runWork = 40_000_000
	// tabuOnly is the size up to which tabu search finds the optimum from a random start. Beyond it a
	// sweep of annealing, which costs as much as one move of tabu search, gains more.
	tabuOnly = 128
)

// walk is a point with the change of cost that each flip would bring.
type walk struct {
	*form
	z, changes []float64
}

func (f *form) newWalk(start []float64) walk {
	w := walk{form: f, z: slices.Clone(start), changes: make([]float64, len(start))}
	for i, sign := range start {
		w.changes[i] = -2 * sign * f.field(i, start)
	}
	return w
}

func (w walk) flip(i int) {
	w.z[i], w.changes[i] = -w.z[i], -w.changes[i]
	for _, l := range w.links[i] {
		w.changes[l.other] -= 4 * l.weight * w.z[i] * w.z[l.other]
	}
}

// noise is a change of cost that may be nothing but rounding.
func (f *form) noise() float64 { return 64 * moment.Unit * f.size }

// descend returns the point, reached from start, that no single flip improves.
func (f *form) descend(start []float64) []float64 {
	w := f.newWalk(start)
	for improved := true; improved; {
		improved = false
		for i := range w.changes {
			if w.changes[i] < -f.noise() {
				w.flip(i)
				improved = true
			}
		}
	}
	return w.z
}

// anneal cools geometrically from about the temperature at which a spin glass freezes.
func (w walk) anneal(ctx context.Context, random *rand.Rand) {
	const (
		cooling = 0.1
		frozen  = 16 // a rise of this many temperatures is taken once in ten million tries
	)
	n := len(w.z)
	sweeps := min(max(runWork/(w.entries()/4+4*n), 10), 10*n)
	temperature := dense.Norm(w.changes) / math.Sqrt(float64(n)) / 2
	for sweep := 0; sweep < sweeps && ctx.Err() == nil; sweep++ {
		for i := range w.changes {
			if change := w.changes[i]; change <= 0 || change < frozen*temperature && change < random.ExpFloat64()*temperature {
				w.flip(i)
			}
		}
		temperature *= math.Pow(cooling, 1/float64(sweeps))
	}
}

// tabu makes the best flip again and again, also uphill, but undoes no recent one unless that beats the
// best point so far. It returns that point.
func (w walk) tabu(ctx context.Context, random *rand.Rand) []float64 {
	const movesPerVariable, checkEvery = 20, 64
	n := len(w.z)
	best, bannedUntil := slices.Clone(w.z), make([]int, n)
	above := 0.0 // the cost less that of best
	for move := range min(movesPerVariable*n, runWork/n) {
		if move%checkEvery == 0 && ctx.Err() != nil {
			break
		}
		pick, least, record := random.IntN(n), math.Inf(1), -above-w.noise()
		for i, change := range w.changes {
			if change < least && (bannedUntil[i] <= move || change < record) {
				pick, least = i, change
			}
		}
		above += w.changes[pick]
		w.flip(pick)
		bannedUntil[pick] = move + 2 + n/20 + random.IntN(1+min(n/3, 12))
		if above < -w.noise() {
			above = 0
			copy(best, w.z)
		}
	}
	return best
}

// search returns local minima from random starts.
func (f *form) search(ctx context.Context, seed uint64) [][]float64 {
	n := len(f.links)
	runs := min(2+n, 48)
	if n > tabuOnly {
		runs = 8
	}
	minima := make([][]float64, runs)
	parallel.For(runs, func(run int) {
		if run > 0 && ctx.Err() != nil {
			return
		}
		random, start := rand.New(rand.NewPCG(seed, uint64(run))), make([]float64, n)
		for i := range start {
			start[i] = float64(2*random.IntN(2) - 1)
		}
		w := f.newWalk(start)
		if n > tabuOnly {
			w.anneal(ctx, random)
		}
		minima[run] = f.descend(w.tabu(ctx, random))
	})
	return slices.DeleteFunc(minima, func(z []float64) bool { return z == nil })
}

// firstOrderMultipliers solves the first-order relaxation in the factored form X = V V', by moving one
// unit row of V at a time to its best place (the mixing method of Wang, Chang and Kolter). It returns
// the multipliers of the constraints X_ii = 1.
func (f *form) firstOrderMultipliers(ctx context.Context, seed uint64) []float64 {
	const (
		maxSweeps = 1000
		work      = 4e9
		settled   = 1e-13 // a sweep's gain, relative to the weights, that is close to rounding error
	)
	n := len(f.links)
	rank := 1 + int(math.Sqrt(2*float64(n))) // some solution of the relaxation has no higher rank
	v, random := dense.New(n, rank), rand.New(rand.NewPCG(seed, 0))
	for i := range n {
		for k := range rank {
			v.Set(i, k, random.NormFloat64())
		}
		dense.Scal(1/dense.Norm(v.Row(i)), v.Row(i))
	}
	multipliers, pull := make([]float64, n), make([]float64, rank)
	for range min(maxSweeps, 10+int(work/float64(rank*f.entries()))) {
		gain := 0.0
		for i, links := range f.links {
			clear(pull)
			for _, l := range links {
				dense.Axpy(-l.weight, v.Row(l.other), pull)
			}
			length := dense.Norm(pull)
			gain += length - dense.Dot(pull, v.Row(i))
			multipliers[i] = -length / 2
			if length > f.noise() {
				dense.Scal(1/length, pull)
				copy(v.Row(i), pull)
			}
		}
		if gain <= settled*f.size || ctx.Err() != nil {
			break
		}
	}
	return multipliers
}
