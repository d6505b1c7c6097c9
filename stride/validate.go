package stride

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/certipose/certipose/internal/memory"
)

// The solver's peak use of memory, in matrices of the SDP's shape and vectors of multipliers: when face
// search ends the solve, and when every algorithm runs. The latter also keep histories, three at a
// time, each of at most historyBytes.
const (
	leanMatrices, leanVectors = 6, 4
	peakMatrices, peakVectors = 20, 14
	historyBytes              = 512 << 20
)

// CheckSize returns an error if an SDP of this shape is malformed, or too large for the memory at hand
// even if face search solves it. It allocates nothing, so it can come before [NewMatrix].
func CheckSize(blocks []Block, constraints int) error {
	if len(blocks) == 0 {
		return errors.New("the SDP has no blocks")
	}
	if constraints < 1 {
		return fmt.Errorf("the SDP has %d constraints: it needs at least one", constraints)
	}
	for k, b := range blocks {
		if b.Size < 1 {
			return fmt.Errorf("block %d of the SDP has size %d: it must be at least 1", k, b.Size)
		}
	}
	job, bytes := footprint(blocks, constraints, leanMatrices, leanVectors)
	return memory.Check(job, bytes)
}

// checkPeak returns an error if the memory at hand is too little to run every algorithm.
func checkPeak(blocks []Block, constraints int) error {
	job, bytes := footprint(blocks, constraints, peakMatrices, peakVectors)
	return memory.Check(job, bytes+min(bytes, 3*historyBytes))
}

// footprint names an SDP and returns the bytes in so many of its matrices and vectors.
func footprint(blocks []Block, constraints int, matrices, vectors float64) (job string, bytes float64) {
	entries, rows := 0.0, 0.0
	for _, b := range blocks {
		size := float64(b.Size)
		rows += size
		if !b.Diagonal {
			size *= size
		}
		entries += size
	}
	return fmt.Sprintf("the SDP of size %.0f with %d constraints", rows, constraints), 8 * (matrices*entries + vectors*float64(constraints))
}

// historyDepth returns how many records of the given number of values fit in historyBytes, up to limit.
func historyDepth(limit, values int) int { return min(limit, historyBytes/(8*values)) }

// validate skips the test of a large C's symmetry once ctx has ended, as nothing is then computed from it.
func (p Problem) validate(ctx context.Context) error {
	if p.A == nil || p.C == nil {
		return errors.New("the SDP needs both Problem.A and Problem.C")
	}
	blocks := p.A.Blocks()
	if err := CheckSize(blocks, p.A.Constraints()); err != nil {
		return err
	}
	if err := p.validateShapes(blocks); err != nil {
		return err
	}
	if !allModerate(p.B) || !(p.C.norm() <= largestEntry) && !allModerate(p.C.data) {
		return fmt.Errorf("the SDP's B or C holds a NaN or a number beyond %g", largestEntry)
	}
	for k, b := range blocks {
		if !b.Diagonal && !isSymmetric(ctx, p.C.Block(k), b.Size) {
			return fmt.Errorf("block %d of Problem.C is not symmetric", k)
		}
	}
	for k, bound := range p.TraceBounds {
		if !(bound >= 0) {
			return fmt.Errorf("entry %d of Problem.TraceBounds is %g: it must not be negative", k, bound)
		}
	}
	if !(p.CostError >= 0 && p.EntryError >= 0 && p.EntryError < 0.5) {
		return fmt.Errorf("the SDP's CostError is %g and EntryError is %g: neither may be negative, and EntryError must be below 0.5",
			p.CostError, p.EntryError)
	}
	return nil
}

func (p Problem) validateShapes(blocks []Block) error {
	if p.C.stray != nil {
		return fmt.Errorf("the entry %+v was added to Problem.C, and is outside its blocks", *p.C.stray)
	}
	if len(p.B) != p.A.Constraints() {
		return fmt.Errorf("the SDP has %d constraints, but Problem.B has %d entries", p.A.Constraints(), len(p.B))
	}
	if len(p.C.blocks) != len(blocks) {
		return fmt.Errorf("the SDP has %d blocks, but Problem.C has %d", len(blocks), len(p.C.blocks))
	}
	for k, b := range blocks {
		if p.C.blocks[k] != b {
			return fmt.Errorf("block %d of the SDP is %+v, but that of Problem.C is %+v", k, b, p.C.blocks[k])
		}
	}
	if p.TraceBounds != nil && len(p.TraceBounds) != len(blocks) {
		return fmt.Errorf("the SDP has %d blocks, but Problem.TraceBounds has %d entries", len(blocks), len(p.TraceBounds))
	}
	return nil
}

// withDefaults checks the options against the problem and fills in their zero values.
func (o Options) withDefaults(p Problem) (Options, error) {
	switch {
	case !(o.Tolerance >= 0 && o.Tolerance < 1):
		return o, fmt.Errorf("option Tolerance is %g: it must be at least 0 and below 1", o.Tolerance)
	case !(o.AbsoluteGap >= 0):
		return o, fmt.Errorf("option AbsoluteGap is %g: it must not be negative", o.AbsoluteGap)
	case o.MaxIterations < 0:
		return o, fmt.Errorf("option MaxIterations is %d: it must not be negative", o.MaxIterations)
	case len(o.Starts) > 0 && p.Original == nil:
		return o, errors.New("option Starts needs Problem.Original")
	case o.DualStart != nil && (len(o.DualStart) != len(p.B) || !allModerate(o.DualStart)):
		return o, fmt.Errorf("option DualStart must hold %d finite multipliers", len(p.B))
	}
	if o.Tolerance == 0 {
		o.Tolerance = DefaultTolerance
	}
	if o.MaxIterations == 0 {
		o.MaxIterations = DefaultMaxIterations
	}
	return o, nil
}

// largestEntry keeps the squares in norms, and their products, finite.
const largestEntry = 1e70

func allModerate(values []float64) bool {
	for _, v := range values {
		if !(math.Abs(v) <= largestEntry) {
			return false
		}
	}
	return true
}

func isSymmetric(ctx context.Context, a []float64, n int) bool {
	const tile = 32 // columns that stay in cache while their rows pass
	for first := 0; first < n && (n*n <= chunk || ctx.Err() == nil); first += tile {
		for i := first; i < n; i++ {
			for j := first; j < min(i, first+tile); j++ {
				if a[i*n+j] != a[j*n+i] {
					return false
				}
			}
		}
	}
	return true
}
