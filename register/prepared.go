package register

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/certipose/certipose/internal/deadline"
)

// Prepared is a scan or a map that has been thinned, indexed and described, for any number of registrations.
// It keeps no reference to the scan, and is safe for several goroutines.
type Prepared struct{ cloud *cloud }

// PrepareOptions tune Prepare. The zero value gives the defaults.
type PrepareOptions struct {
	// Voxel is the size that the scan is thinned to, and so are all that are registered to it. ChooseVoxel gives the
	// size that suits a map and a typical scan. By default, a scan of over 50,000 points is taken to be a map, and
	// fills a voxel for every ten of its points, up to 180,000.
	Voxel float64
	// OnDemand only thins the scan. Each further step is then taken by the first registration that needs it, which
	// saves time and memory where many scans are prepared and few pairs are hard.
	OnDemand bool
}

// Prepare does all the work on a scan that does not depend on the other one. If ctx ends, the error is ctx's.
func Prepare(ctx context.Context, scan Scan, options PrepareOptions) (*Prepared, error) {
	ctx, cancel := deadline.Keep(ctx)
	defer cancel()
	if err := checkLength("voxel size", options.Voxel); err != nil {
		return nil, err
	}
	s, err := newSurvey(ctx, scan, options.Voxel)
	if err != nil {
		return nil, err
	}
	voxel := options.Voxel
	if voxel == 0 {
		const pointsPerMapVoxel = 10
		g, err := s.measure(ctx, s.flat)
		if err != nil {
			return nil, err
		}
		g.wanted /= math.Sqrt(max(float64(len(scan.Points))/pointsPerMapVoxel/wantedVoxels, 1))
		voxel = chooseVoxel(g)
	}
	c, err := newCloud(ctx, s, voxel, s.flat)
	if err == nil && !options.OnDemand {
		err = c.prepare(ctx)
	}
	if err != nil {
		return nil, err
	}
	return &Prepared{c}, nil
}

// prepare makes all that a registration can ask of a target.
func (c *cloud) prepare(ctx context.Context) error {
	_, err := c.description.get(ctx)
	if err == nil {
		_, err = c.fine.get(ctx)
	}
	for err == nil {
		if _, err = c.table.get(ctx); err != nil || c.voxels() <= mostSearchedVoxels {
			break
		}
		c, err = c.coarser.get(ctx)
	}
	return err
}

// ChooseVoxel returns the voxel size that suits the smallest of the scans, as far as all allow. For two scans it is
// the size that Pair chooses.
func ChooseVoxel(ctx context.Context, scans ...Scan) (float64, error) {
	if len(scans) == 0 {
		return 0, errors.New("there are no scans to choose a voxel size for")
	}
	surveys, grains, flat := make([]survey, len(scans)), make([]grain, len(scans)), true
	for i, scan := range scans {
		var err error
		if surveys[i], err = newSurvey(ctx, scan, 0); err != nil {
			return 0, fmt.Errorf("scan %d: %w", i, err)
		}
		flat = flat && surveys[i].flat
	}
	for i, s := range surveys {
		var err error
		if grains[i], err = s.measure(ctx, flat); err != nil {
			return 0, fmt.Errorf("scan %d: %w", i, err)
		}
	}
	return chooseVoxel(grains...), nil
}

var errNotPrepared = errors.New("the scan did not come from Prepare")

func (p *Prepared) isEmpty() bool { return p == nil || p.cloud == nil }

// Voxel returns the size that the scan was thinned to.
func (p *Prepared) Voxel() float64 {
	if p.isEmpty() {
		return 0
	}
	return p.cloud.thinned.Voxel
}

// Flat reports whether the scan was taken as a 2D scan. Only flat scans can then be registered to it.
func (p *Prepared) Flat() bool { return !p.isEmpty() && p.cloud.thinned.Flat }

// Bytes returns about the most memory that the prepared scan holds.
func (p *Prepared) Bytes() int {
	if p.isEmpty() {
		return 0
	}
	const perVoxel, perHalfVoxel = 900, 60 // mostly the table of pairs; a point and its entry in a tree
	return perVoxel*p.cloud.voxels() + perHalfVoxel*len(p.cloud.halved)
}

// Register is Pair with p as the target. Options.Voxel must be zero or p's, and the scale must be known.
func (p *Prepared) Register(ctx context.Context, source Scan, options Options) (Result, error) {
	ctx, cancel := deadline.Keep(ctx)
	defer cancel()
	j, err := p.newJob(options)
	if err != nil {
		return Result{}, err
	}
	done := j.stage("thinning the scans", 0.05, &j.spent.Downsample)
	clouds := pair{target: p.cloud}
	s, err := newSurvey(ctx, source, p.Voxel())
	switch {
	case err != nil:
	case p.Flat() && !s.flat:
		err = errNotFlat
	default:
		clouds.source, err = newCloud(ctx, s, p.Voxel(), p.Flat())
	}
	done()
	if err != nil {
		return j.fail(ctx, named("source", err))
	}
	return j.registerClouds(ctx, clouds)
}

var errNotFlat = errors.New("of the two scans, one was prepared as a flat scan and the other is not flat")

// RegisterPrepared is Register for a source that was prepared with the same voxel size.
func (p *Prepared) RegisterPrepared(ctx context.Context, source *Prepared, options Options) (Result, error) {
	ctx, cancel := deadline.Keep(ctx)
	defer cancel()
	j, err := p.newJob(options)
	switch {
	case err != nil:
		return Result{}, err
	case source.isEmpty():
		return Result{}, named("source", errNotPrepared)
	case source.Voxel() != p.Voxel():
		return Result{}, fmt.Errorf("the source was prepared with the voxel size %g, and the target with %g", source.Voxel(), p.Voxel())
	case source.Flat() != p.Flat():
		return Result{}, errNotFlat
	}
	return j.registerClouds(ctx, pair{source.cloud, p.cloud})
}

func (p *Prepared) newJob(options Options) (*job, error) {
	switch {
	case p.isEmpty():
		return nil, named("target", errNotPrepared)
	case options.Scale:
		return nil, errors.New("a prepared scan cannot be used when the scale is unknown")
	case options.Voxel != 0 && options.Voxel != p.Voxel():
		return nil, fmt.Errorf("the voxel size is %g, and the target was prepared with %g", options.Voxel, p.Voxel())
	}
	return newJob(options)
}
