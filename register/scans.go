package register

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/memory"
	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/register/internal/fpfh"
	"github.com/certipose/certipose/register/internal/motion"
	"github.com/certipose/certipose/register/internal/surface"
)

// scan is one cloud on its way through the pipeline.
type scan struct {
	name         string
	points       []r3.Vector
	height       float64 // of a flat scan, before it was moved to z = 0
	grain        grain
	halved       []r3.Vector // the points thinned to half a voxel
	coarse, fine *surface.Surface
	features     fpfh.Features
}

type scanPair struct{ source, target scan }

func (p *scanPair) both() [2]*scan { return [2]*scan{&p.source, &p.target} }

// each runs a step on both scans at once, and names the scan in an error.
func (p *scanPair) each(step func(s *scan) error) error {
	scans := p.both()
	var failures [2]error
	parallel.For(len(scans), func(i int) {
		if err := step(scans[i]); err != nil {
			failures[i] = fmt.Errorf("the %s scan: %w", scans[i].name, err)
		}
	})
	return cmp.Or(failures[0], failures[1])
}

// matchScans chooses the voxel size and the noise bound, and finds the matches.
func (r *run) matchScans(ctx context.Context, source, target []r3.Vector) (*scanPair, error) {
	pair := &scanPair{scan{name: "source", points: source}, scan{name: "target", points: target}}
	if err := r.survey(pair); err != nil {
		return nil, err
	}
	sourceVoxel := r.Voxel
	if r.options.Scale {
		scale, err := r.findScale(ctx, pair)
		if err != nil {
			return nil, err
		}
		sourceVoxel /= scale
	}
	err := r.matchAt(ctx, pair, sourceVoxel)
	return pair, err
}

// survey checks the scans, and settles whether they are flat, the voxel size and the noise bound.
func (r *run) survey(pair *scanPair) error {
	defer r.stage("measuring the scans", 0, &r.Timings.Downsample)()
	if err := pair.each(func(s *scan) error { return checkScan(s.points) }); err != nil {
		return err
	}
	r.Flat = r.options.YawOnly && pair.isFlat()
	err := pair.each(func(s *scan) (err error) {
		if r.Flat {
			s.points, s.height = flatten(s.points)
		}
		if r.options.Voxel == 0 || r.options.Scale {
			s.grain, err = measureGrain(s.points, r.Flat)
		}
		return err
	})
	if err != nil {
		return err
	}
	if r.Voxel = r.options.Voxel; r.Voxel == 0 {
		r.Voxel = chooseVoxel(pair.source.grain.times(pair.guessScale(r.options.Scale)), pair.target.grain)
	}
	r.NoiseBound = cmp.Or(r.options.NoiseBound, r.Voxel)
	return nil
}

func (p *scanPair) isFlat() bool { return isFlat(p.source.points) && isFlat(p.target.points) }

// guessScale supposes that both scans show about as much of the scene.
func (p *scanPair) guessScale(free bool) float64 {
	if !free {
		return 1
	}
	return p.target.grain.sizeOfWhole / p.source.grain.sizeOfWhole
}

// findScale matches at several guesses of the scale, and returns the scale of the best supported motion.
// Descriptors still match when their sizes differ by a fifth, so the guesses can be twice that far apart.
func (r *run) findScale(ctx context.Context, pair *scanPair) (float64, error) {
	const step = 1.4
	best, bestSupport := pair.guessScale(true), 0.0
	for _, k := range []float64{0, 1, -1, 2, -2, 3, -3} {
		guess := pair.guessScale(true) * math.Pow(step, k)
		if err := r.matchAt(ctx, pair, r.Voxel/guess); errors.Is(err, errTooManyVoxels) {
			continue
		} else if err != nil {
			return 0, err
		}
		if len(r.Matches) == 0 {
			continue
		}
		done := r.stage("searching for the scale", 0.2, &r.Timings.Estimate)
		found := r.model.Estimate(ctx, r.Matches, int(bestSupport), r.options.Seed)
		done()
		support := float64(len(r.Matches)) - motion.Cost(r.Matches, found)
		if support > bestSupport && found.Scale > guess/step && found.Scale < guess*step {
			best, bestSupport = found.Scale, support
		}
	}
	return best, nil
}

var errTooManyVoxels = fmt.Errorf("the limit is %d, so use a larger voxel size", MaxVoxels)

// matchAt thins, describes and matches the scans. The target's features are kept from call to call.
func (r *run) matchAt(ctx context.Context, pair *scanPair, sourceVoxel float64) error {
	keepTarget := pair.target.coarse != nil && pair.target.coarse.Normals != nil
	done := r.stage("thinning the scans", 0.05, &r.Timings.Downsample)
	err := pair.each(func(s *scan) error {
		switch {
		case s == &pair.source:
			return s.thin(sourceVoxel, r.Flat)
		case keepTarget:
			return nil
		}
		return s.thin(r.Voxel, r.Flat)
	})
	if done(); err != nil {
		return err
	}
	r.SourceVoxels, r.TargetVoxels = len(pair.source.coarse.Points), len(pair.target.coarse.Points)

	done = r.stage("describing their shape", 0.1, &r.Timings.Features)
	err = pair.describe(ctx)
	if done(); err != nil {
		return err
	}

	defer r.stage("matching", 0.2, &r.Timings.Match)()
	r.Matches, err = fpfh.Match(ctx, pair.source.features, pair.target.features, r.NoiseBound)
	return err
}

// describe takes large scans in turn. Each then keeps all cores busy, and only its own lists of neighbours,
// which are most of the memory, are alive.
func (p *scanPair) describe(ctx context.Context) error {
	const large = 100_000 // voxels in both
	step := func(s *scan) (err error) {
		if s.coarse.Normals == nil {
			s.features, err = fpfh.Describe(ctx, s.coarse)
		}
		return err
	}
	if len(p.source.coarse.Points)+len(p.target.coarse.Points) < large {
		return p.each(step)
	}
	return cmp.Or(step(&p.source), step(&p.target))
}

// thin goes by way of half a voxel, which the refinement needs. That also keeps the dense side of a voxel
// from pulling its point over.
func (s *scan) thin(voxel float64, flat bool) (err error) {
	// If a sample of a huge scan fills too many voxels, so does the scan, and no more memory need be spent on it.
	if sampleSize := MaxVoxels + MaxVoxels/4; len(s.points) > 2*sampleSize {
		const bytesPerPoint = 300 // for both scans, if each point of the sample has a voxel to itself
		if err := memory.Check("thinning it", bytesPerPoint*float64(sampleSize)); err != nil {
			return err
		}
		if _, err := thinWithinLimits(surface.SamplePoints(s.points, sampleSize), voxel); err != nil {
			return err
		}
	}
	if s.halved, err = geometry.VoxelDownsample(s.points, voxel/2); err != nil {
		return err
	}
	thinned, err := thinWithinLimits(s.halved, voxel)
	if err != nil {
		return err
	}
	s.coarse = surface.New(thinned, voxel, flat)
	return nil
}

// thinWithinLimits refuses to give more voxels than the limit or the memory allows.
func thinWithinLimits(points []r3.Vector, voxel float64) ([]r3.Vector, error) {
	const (
		bytesPerVoxel = 2000   // for both scans, mostly in lists of neighbours
		alwaysFit     = 50_000 // voxels for which it does not pay to ask the system
	)
	thinned, err := geometry.VoxelDownsample(points, voxel)
	switch {
	case err != nil || len(thinned) <= alwaysFit:
		return thinned, err
	case len(thinned) > MaxVoxels:
		return nil, fmt.Errorf("it fills too many voxels of size %g: %w", voxel, errTooManyVoxels)
	}
	return thinned, memory.Check(fmt.Sprintf("describing %d voxels of size %g", len(thinned), voxel), bytesPerVoxel*float64(len(thinned)))
}
