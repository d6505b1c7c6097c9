package stride

import (
	"context"
	"math"

	"github.com/certipose/certipose/internal/dense"
)

// anderson accelerates a fixed-point iteration z <- z + step(z) by extrapolating from its last steps
// (type II, with a safeguard). It works on packed lower triangles.
type anderson struct {
	depth, count int
	// Row i of stepChanges and imageChanges is a difference of consecutive steps and of their images
	// z + step, scaled so that the first has unit length.
	stepChanges, imageChanges dense.Matrix
	gram, factor              dense.Matrix
	weights                   []float64

	step, image, lastStep, lastImage []float64
	lastNorm                         float64
	started, extrapolated            bool
}

func newAnderson(blocks []Block, depth int) *anderson {
	length := 0
	for _, b := range blocks {
		length += (b.length() + b.Size) / 2
	}
	depth = min(historyDepth(depth, 2*length), length)
	if depth == 0 {
		return &anderson{}
	}
	vector := func() []float64 { return make([]float64, length) }
	return &anderson{
		depth: depth, stepChanges: dense.New(depth, length), imageChanges: dense.New(depth, length),
		gram: dense.New(depth, depth), factor: dense.New(depth, depth), weights: make([]float64, depth),
		step: vector(), image: vector(), lastStep: vector(), lastImage: vector(),
	}
}

// reset forgets the history, as it must when the iteration's map changes.
func (a *anderson) reset() { a.count, a.started, a.extrapolated = 0, false, false }

// advance moves z, at which the plain iteration would take the given step, to the next point.
func (a *anderson) advance(ctx context.Context, z, step *Matrix) {
	// growth is how much longer than the one before an extrapolated point's step may be. The plain
	// steps of an averaged map never grow.
	const growth = 2
	z.add(1, step)
	if a.depth == 0 {
		return
	}
	pack(a.step, step)
	norm := dense.Norm(a.step)
	if a.extrapolated && !(norm <= growth*a.lastNorm) {
		unpack(z, a.lastImage)
		a.reset()
		return
	}
	pack(a.image, z)
	if a.started {
		a.remember()
	}
	a.step, a.lastStep, a.image, a.lastImage = a.lastStep, a.step, a.lastImage, a.image
	a.lastNorm, a.started = norm, true
	a.extrapolated = a.count > 0 && a.extrapolate(ctx)
	if a.extrapolated {
		unpack(z, a.image)
	}
}

// remember records the newest differences in place of the oldest.
func (a *anderson) remember() {
	slot := a.count % a.depth
	steps, images := a.stepChanges.Row(slot), a.imageChanges.Row(slot)
	for i := range steps {
		steps[i], images[i] = a.step[i]-a.lastStep[i], a.image[i]-a.lastImage[i]
	}
	norm := dense.Norm(steps)
	if !(norm > 0) {
		a.count = 0
		return
	}
	dense.Scal(1/norm, steps)
	dense.Scal(1/norm, images)
	a.count++
	used := min(a.count, a.depth)
	dense.Gemv(dense.NoTrans, 1, a.stepChanges.Slice(0, used, 0, len(steps)), steps, 0, a.weights[:used])
	for i, product := range a.weights[:used] {
		a.gram.Set(max(i, slot), min(i, slot), product)
	}
	// The ridge grows with the distance moved for a given change of step, which keeps the
	// extrapolation short where the iteration merely drifts.
	const ridge = 1e-10
	a.gram.Set(slot, slot, 1+ridge*(1+dense.Dot(images, images)))
}

// extrapolate sets a.image to the combination of images whose combined step is shortest.
func (a *anderson) extrapolate(ctx context.Context) bool {
	used, length := min(a.count, a.depth), len(a.image)
	factor, weights := a.factor.Slice(0, used, 0, used), a.weights[:used]
	factor.CopyFrom(a.gram.Slice(0, used, 0, used))
	if dense.Cholesky(ctx, factor) != nil {
		a.count = 0
		return false
	}
	dense.Gemv(dense.NoTrans, 1, a.stepChanges.Slice(0, used, 0, length), a.lastStep, 0, weights)
	dense.CholeskySolve(factor, weights)
	copy(a.image, a.lastImage)
	dense.Gemv(dense.Trans, -1, a.imageChanges.Slice(0, used, 0, length), weights, 1, a.image)
	return true
}

// pack lists the lower triangles of m, weighted so that lengths keep their ratios.
func pack(dst []float64, m *Matrix) {
	for k, b := range m.blocks {
		for i := range b.Size {
			if !b.Diagonal {
				dst = dst[copy(dst, m.square(k).Row(i)[:i]):]
			}
			dst[0] = m.Block(k)[i*b.diagonalStep()] / math.Sqrt2
			dst = dst[1:]
		}
	}
}

// unpack undoes pack.
func unpack(m *Matrix, src []float64) {
	for k, b := range m.blocks {
		for i := range b.Size {
			if !b.Diagonal {
				src = src[copy(m.square(k).Row(i)[:i], src):]
			}
			m.Block(k)[i*b.diagonalStep()] = src[0] * math.Sqrt2
			src = src[1:]
		}
		if !b.Diagonal {
			dense.MirrorLower(m.square(k))
		}
	}
}
