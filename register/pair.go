package register

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/register/internal/fpfh"
	"github.com/certipose/certipose/register/internal/motion"
)

// pair is the two clouds of a registration.
type pair struct{ source, target *cloud }

// each runs a step on the source's value and the target's at once, and names the scan in an error.
func each[In, Out any](source, target In, step func(In) (Out, error)) (Out, Out, error) {
	inputs, names := [2]In{source, target}, [2]string{"source", "target"}
	var outputs [2]Out
	var failures [2]error
	parallel.For(len(inputs), func(i int) {
		outputs[i], failures[i] = step(inputs[i])
		failures[i] = named(names[i], failures[i])
	})
	return outputs[0], outputs[1], cmp.Or(failures[0], failures[1])
}

func named(role string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("the %s scan: %w", role, err)
}

// thinPair checks two scans, settles whether they are flat and the voxel size, and thins them.
func (j *job) thinPair(ctx context.Context, source, target Scan) (pair, error) {
	done := j.stage("measuring the scans", 0, &j.spent.Downsample)
	from, to, err := each(source, target, func(s Scan) (survey, error) { return newSurvey(ctx, s, j.Voxel) })
	flat := from.flat && to.flat
	var fromGrain, toGrain grain
	if err == nil && (j.Voxel == 0 || j.Scale) {
		fromGrain, toGrain, err = each(from, to, func(s survey) (grain, error) { return s.measure(ctx, flat) })
	}
	done()
	if err != nil {
		return pair{}, err
	}
	scale := 1.0
	if j.Scale { // Both scans are supposed to show about as much of the scene.
		scale = toGrain.sizeOfWhole / fromGrain.sizeOfWhole
	}
	voxel := j.Voxel
	if voxel == 0 {
		voxel = chooseVoxel(fromGrain.times(scale), toGrain)
	}
	if j.Scale {
		return j.thinAtBestScale(ctx, from, to, voxel, scale)
	}
	defer j.stage("thinning the scans", 0.05, &j.spent.Downsample)()
	var p pair
	p.source, p.target, err = each(from, to, func(s survey) (*cloud, error) { return newCloud(ctx, s, voxel, flat) })
	return p, err
}

// thinAtBestScale matches at several guesses of the scale, and thins the source at the scale of the best supported
// motion. Descriptors still match when their sizes differ by a fifth, so the guesses can be twice that far apart.
func (j *job) thinAtBestScale(ctx context.Context, source, target survey, voxel, rough float64) (p pair, err error) {
	const step = 1.4
	flat := source.flat && target.flat
	thin := func(role string, s survey, voxel float64) (*cloud, error) {
		defer j.stage("thinning the scans", 0.05, &j.spent.Downsample)()
		c, err := newCloud(ctx, s, voxel, flat)
		return c, named(role, err)
	}
	if p.target, err = thin("target", target, voxel); err != nil {
		return p, err
	}
	best, bestSupport := rough, 0.0
	for _, k := range []float64{0, 1, -1, 2, -2, 3, -3} {
		guess := rough * math.Pow(step, k)
		p.source, err = thin("source", source, voxel/guess)
		if errors.Is(err, errTooManyVoxels) {
			continue
		}
		var matches []geometry.Match
		if err == nil {
			matches, err = j.match(ctx, p, nil)
		}
		if err != nil {
			return p, err
		}
		if len(matches) == 0 {
			continue
		}
		done := j.stage("searching for the scale", 0.2, &j.spent.Estimate)
		found := j.modelOf(p).Estimate(ctx, matches, int(bestSupport), j.Seed)
		done()
		support := float64(len(matches)) - motion.Cost(matches, found)
		if support > bestSupport && found.Scale > guess/step && found.Scale < guess*step {
			best, bestSupport = found.Scale, support
		}
	}
	p.source, err = thin("source", source, voxel/best)
	return p, err
}

// modelOf returns the motions that are allowed between two clouds.
func (j *job) modelOf(p pair) motion.Model {
	return motion.Model{YawOnly: j.YawOnly || p.target.thinned.Flat, Scale: j.Scale}
}

func (j *job) noiseBound(p pair) float64 { return cmp.Or(j.NoiseBound, p.target.thinned.Voxel) }

// match describes the clouds and pairs their descriptors. With limits, it returns only matches that those allow.
func (j *job) match(ctx context.Context, p pair, limits *prior) ([]geometry.Match, error) {
	done := j.stage("describing their shape", 0.1, &j.spent.Features)
	source, target, err := p.describe(ctx)
	done()
	if err != nil {
		return nil, err
	}
	defer j.stage("matching", 0.2, &j.spent.Match)()
	if limits == nil {
		return fpfh.Match(ctx, source.features, target.features, j.noiseBound(p))
	}
	matches, err := fpfh.MatchNear(ctx, source.features, target.features, p.target.thinned.Voxel, j.noiseBound(p), limits.whereabouts)
	return limits.possible(matches), err
}

// describe takes large scans in turn. Each then keeps all cores busy, and only its own lists of neighbours,
// which are most of the memory, are alive.
func (p pair) describe(ctx context.Context) (source, target description, err error) {
	const large = 100_000 // voxels in both
	if p.source.voxels()+p.target.voxels() < large {
		return each(p.source, p.target, func(c *cloud) (description, error) { return c.description.get(ctx) })
	}
	if source, err = p.source.description.get(ctx); err != nil {
		return source, target, err
	}
	target, err = p.target.description.get(ctx)
	return source, target, err
}

// mostSearchedVoxels is the most that the smaller scan may fill in the search on the surfaces. The score's weights
// hold near the usual number of voxels, and a pair of points should span a good part of the scan.
const mostSearchedVoxels = 12_000

// forSearch returns the pair at a voxel size that suits the search on the surfaces.
func (p pair) forSearch(ctx context.Context) (_ pair, err error) {
	for err == nil && min(p.source.voxels(), p.target.voxels()) > mostSearchedVoxels {
		p.source, p.target, err = each(p.source, p.target, func(c *cloud) (*cloud, error) { return c.coarser.get(ctx) })
	}
	return p, err
}

// lift is the shift along z that a motion between flat scans needs, to carry the source's plane to the target's.
func (p pair) lift(scale float64) float64 { return p.target.height - scale*p.source.height }
