package register

import (
	"context"
	"fmt"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/memory"
	"github.com/certipose/certipose/register/internal/fpfh"
	"github.com/certipose/certipose/register/internal/search"
	"github.com/certipose/certipose/register/internal/sensor"
	"github.com/certipose/certipose/register/internal/shape"
	"github.com/certipose/certipose/register/internal/surface"
)

// cloud is a scan thinned to one voxel size. What the stages need of it is made on demand, and kept.
type cloud struct {
	thinned *surface.Surface
	// halved is the scan thinned to half a voxel, and measured a sample of it as it came.
	halved, measured []r3.Vector
	// height is that of a flat scan, before it was moved to z = 0.
	height float64
	// centroid is where the limits of a guess are measured.
	centroid r3.Vector
	sensor   SensorPlace // SensorUnused if it is to be found

	description *lazy[description]
	fine        *lazy[*surface.Surface]
	seen        *lazy[seenShape]
	table       *lazy[*search.Table]
	coarser     *lazy[*cloud] // at twice the voxel size
}

// description is what matching needs. Its surface is the thinned one, with the normals that describing fits.
type description struct {
	surface  *surface.Surface
	features fpfh.Features
}

// seenShape is a shape with the place that it was seen from.
type seenShape struct {
	*shape.Shape
	sensor SensorPlace
}

// newCloud thins by way of half a voxel, which the refinement needs. That also keeps the dense side of a voxel
// from pulling its point over.
func newCloud(ctx context.Context, s survey, voxel float64, flat bool) (*cloud, error) {
	// keptSample is enough to show where the scan is dense.
	const keptSample = 2000
	c := &cloud{sensor: SensorPlace{From: SensorUnused}}
	switch {
	case s.NoSensor:
		c.sensor.From = SensorNone
	case s.Sensor != nil:
		c.sensor = SensorPlace{SensorGiven, *s.Sensor}
	}
	points := s.Points
	if flat {
		points, c.height = flatten(points)
	}
	if err := refuseHuge(ctx, points, voxel); err != nil {
		return nil, err
	}
	c.measured = surface.SamplePoints(points, keptSample)
	c.centroid = geometry.Centroid(points)
	return c, c.thin(ctx, points, voxel, flat)
}

func (c *cloud) thin(ctx context.Context, points []r3.Vector, voxel float64, flat bool) (err error) {
	if c.halved, err = geometry.VoxelDownsampleContext(ctx, points, voxel/2); err != nil {
		return err
	}
	thinned, err := thinWithinLimits(ctx, c.halved, voxel)
	if err != nil {
		return err
	}
	c.description, c.seen = newLazy(c.describe), newLazy(c.see)
	c.fine = newLazy(func(ctx context.Context) (*surface.Surface, error) { return surface.New(ctx, c.halved, voxel/2, flat) })
	c.table = newLazy(func(ctx context.Context) (*search.Table, error) {
		seen, err := c.seen.get(ctx)
		if err != nil {
			return nil, err
		}
		return search.NewTable(ctx, seen.Shape)
	})
	c.coarser = newLazy(func(ctx context.Context) (*cloud, error) {
		coarser := &cloud{measured: c.measured, height: c.height, centroid: c.centroid, sensor: c.sensor}
		return coarser, coarser.thin(ctx, thinned, 2*voxel, flat)
	})
	c.thinned, err = surface.New(ctx, thinned, voxel, flat)
	return err
}

func (c *cloud) voxels() int { return len(c.thinned.Points) }

func (c *cloud) describe(ctx context.Context) (description, error) {
	own := *c.thinned // Other goroutines may be reading that one's normals.
	features, err := fpfh.Describe(ctx, &own)
	return description{&own, features}, err
}

// coarse returns the thinned surface, with its normals if they are at hand.
func (c *cloud) coarse() *surface.Surface {
	if d, ok := c.description.peek(); ok {
		return d.surface
	}
	return c.thinned
}

// see makes the shape, and settles where it was seen from.
func (c *cloud) see(ctx context.Context) (seenShape, error) {
	s, err := shape.New(ctx, c.thinned)
	if err != nil {
		return seenShape{}, err
	}
	place := c.sensor
	if place.From == SensorUnused {
		place = SensorPlace{From: SensorNone}
		switch eye, finding := sensor.Find(ctx, s, c.measured); finding {
		case sensor.AtOrigin:
			place.From = SensorOrigin
		case sensor.Elsewhere:
			place = SensorPlace{SensorFound, s.World(eye).Add(r3.Vector{Z: c.height})}
		case sensor.Nowhere:
		}
	}
	if place.From == SensorNone {
		return seenShape{s, place}, ctx.Err()
	}
	eye := s.Local(place.Place)
	if s.Flat {
		eye.Z = 0
	}
	return seenShape{s, place}, s.SeenFrom(ctx, eye, c.halved)
}

var errTooManyVoxels = fmt.Errorf("the limit is %d, so use a larger voxel size", MaxVoxels)

// refuseHuge spends little memory on a huge scan that fills too many voxels: if a sample of it does, so does the scan.
func refuseHuge(ctx context.Context, points []r3.Vector, voxel float64) error {
	const (
		sampleSize    = MaxVoxels + MaxVoxels/4
		bytesPerPoint = 300 // for both scans, if each point of the sample has a voxel to itself
	)
	if len(points) <= 2*sampleSize {
		return nil
	}
	if err := memory.Check("thinning it", bytesPerPoint*sampleSize); err != nil {
		return err
	}
	_, err := thinWithinLimits(ctx, surface.SamplePoints(points, sampleSize), voxel)
	return err
}

// thinWithinLimits refuses to give more voxels than the limit or the memory allows.
func thinWithinLimits(ctx context.Context, points []r3.Vector, voxel float64) ([]r3.Vector, error) {
	const (
		bytesPerVoxel = 2000   // for both scans, mostly in lists of neighbours
		alwaysFit     = 50_000 // voxels for which it does not pay to ask the system
	)
	thinned, err := geometry.VoxelDownsampleContext(ctx, points, voxel)
	switch {
	case err != nil || len(thinned) <= alwaysFit:
		return thinned, err
	case len(thinned) > MaxVoxels:
		return nil, fmt.Errorf("it fills too many voxels of size %g: %w", voxel, errTooManyVoxels)
	}
	return thinned, memory.Check(fmt.Sprintf("describing %d voxels of size %g", len(thinned), voxel), bytesPerVoxel*float64(len(thinned)))
}
