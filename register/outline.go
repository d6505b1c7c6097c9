package register

import (
	"context"
	"errors"
	"fmt"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register/internal/agree"
	"github.com/certipose/certipose/register/internal/motion"
	"github.com/certipose/certipose/register/internal/search"
	"github.com/certipose/certipose/register/internal/shape"
)

// Outline is the part of a prepared scan that it takes to compare scans whose poses are about known: the surface,
// and the space that the sensor saw to be empty. It is a fifth of the size, and is safe for several goroutines.
type Outline struct {
	shape  *shape.Shape
	sensor SensorPlace
	height float64 // of a flat scan
}

// Outline returns the scan's outline, which does not keep the rest alive. If ctx ends, the error is ctx's.
func (p *Prepared) Outline(ctx context.Context) (*Outline, error) {
	if p.isEmpty() {
		return nil, errNotPrepared
	}
	seen, err := p.cloud.seen.get(ctx)
	if err != nil {
		return nil, err
	}
	if len(seen.Points) < MinPoints {
		return nil, fmt.Errorf("at a voxel size of %g it has no surface: it is too sparse, too small or a line", p.Voxel())
	}
	return &Outline{seen.Shape, seen.sensor, p.cloud.height}, nil
}

func (o *Outline) isEmpty() bool { return o == nil || o.shape == nil }

// Points returns a point for each voxel of the surface, in the scan's frame.
func (o *Outline) Points() []r3.Vector {
	if o.isEmpty() {
		return nil
	}
	points := make([]r3.Vector, len(o.shape.Points))
	for i, p := range o.shape.Points {
		points[i] = o.shape.World(p.At).Add(r3.Vector{Z: o.height})
	}
	return points
}

// Sensor returns where the sensor was taken to have stood.
func (o *Outline) Sensor() SensorPlace {
	if o.isEmpty() {
		return SensorPlace{From: SensorUnused}
	}
	return o.sensor
}

// Bytes returns about the memory that the outline holds.
func (o *Outline) Bytes() int {
	if o.isEmpty() {
		return 0
	}
	const perVoxel = 240 // a point, its cells of the grid, and its share of the keypoints and of the range image
	return perVoxel * len(o.shape.Points)
}

// Tally counts voxels in the classes of Surfaces.
type Tally struct{ Agreeing, Disagreeing, SeenThrough int }

// Comparison is what two outlines say of a pose. It is no verdict: no other pose was tried.
type Comparison struct {
	TargetFromSource geometry.Pose
	// Source and Target count each scan's voxels by what the other says of them.
	Source, Target Tally
	// Hold, SeenThrough and Score are as in SurfaceEvidence.
	Hold, SeenThrough, Score float64
	// Centre is the middle of the surface that coincides, in the target's frame.
	Centre r3.Vector
	// Stiffness is the quadratic form by which a small motion of the source raises the sum of the squared distances
	// between those surfaces. The motion is in the target's frame: a rotation vector about Centre, then a translation.
	// The noise of the normals is taken out, so it may be a little below zero along a motion that nothing resists.
	Stiffness [6][6]float64
}

// Compare measures how a source agrees with this target under a pose. It takes about a millisecond.
func (o *Outline) Compare(source *Outline, targetFromSource geometry.Pose) (Comparison, error) {
	pose, err := o.local(source, targetFromSource)
	if err != nil {
		return Comparison{}, err
	}
	return o.measure(source, pose), nil
}

// Align is Compare at the pose that ICP reaches from a start, which may be some three voxels off.
// If ctx ends, the error is ctx's.
func (o *Outline) Align(ctx context.Context, source *Outline, start geometry.Pose) (Comparison, error) {
	pose, err := o.local(source, start)
	if err = errors.Join(ctx.Err(), err); err != nil {
		return Comparison{}, err
	}
	return o.measure(source, search.Polish(source.shape, o.shape, freedomOf(motion.Model{}, o.shape.Flat), pose)), nil
}

// local checks a pair, and returns the pose between its shapes.
func (o *Outline) local(source *Outline, pose geometry.Pose) (geometry.Pose, error) {
	if o.isEmpty() || source.isEmpty() {
		return pose, errors.New("the outline did not come from a prepared scan")
	}
	if o.shape.Voxel != source.shape.Voxel || o.shape.Flat != source.shape.Flat {
		return pose, errors.New("the two outlines differ in their voxel size, or only one is flat")
	}
	flat := o.shape.Flat
	checked, err := newPrior(&Guess{TargetFromSource: pose}, source.shape.Origin, motion.Model{YawOnly: flat}, flat)
	if err != nil {
		return pose, err
	}
	return shape.LocalPose(source.shape, o.shape, checked.motion()), nil
}

func (o *Outline) measure(source *Outline, pose geometry.Pose) Comparison {
	judge := agree.NewJudge(source.shape, o.shape, freedomOf(motion.Model{}, o.shape.Flat))
	found := judge.Measure(pose)
	c := Comparison{
		TargetFromSource: shape.WorldMotion(source.shape, o.shape, pose).Pose,
		Hold:             found.Hold, SeenThrough: found.Through, Score: found.Score, Centre: o.shape.World(found.Centre).Add(r3.Vector{Z: o.height}),
	}
	c.Source.Agreeing, c.Target.Agreeing = judge.Count(agree.On)
	c.Source.Disagreeing, c.Target.Disagreeing = judge.Count(agree.Off)
	c.Source.SeenThrough, c.Target.SeenThrough = judge.Count(agree.Through)
	c.TargetFromSource.Translation.Z += o.height - source.height
	voxel, resistance := o.shape.Voxel, judge.Resistance(found.Centre)
	units := [6]float64{voxel, voxel, voxel, 1, 1, 1}
	for i := range units {
		for j := range units {
			c.Stiffness[i][j] = units[i] * units[j] * resistance[max(i, j)][min(i, j)]
		}
	}
	return c
}
