package search

import (
	"math"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register/internal/shape"
	"github.com/certipose/certipose/register/internal/twist"
)

// schedule says how to polish a pose by ICP.
type schedule struct {
	// points is the most points to use, of those near the target.
	points int
	// whole takes them from all of the source, and not from its keypoints.
	whole bool
	// softness lists, for each step, the residual at which a pair's weight has fallen to a quarter.
	softness []float64
}

var (
	// glance takes a pose from the coarse bins of a vote to where the evidence can be read.
	glance = schedule{160, false, []float64{1.5, 1, 0.6, 0.4}}
	// approach starts wider, for a pose that is as far off as the field reaches.
	approach = schedule{250, false, []float64{3, 2.5, 2, 1.5, 1.2, 1, 0.6, 0.4}}
	// settle ends on a narrow kernel, because a wide one lets surface that is not shared drag the pose away.
	settle = schedule{1500, true, []float64{0.8, 0.6, 0.5, 0.4, 0.3, 0.3, 0.25, 0.25, 0.25, 0.25}}
)

// polisher is one goroutine's ICP between two shapes.
type polisher struct {
	source, target *shape.Shape
	free           twist.Freedom
	near           []*shape.Point
}

// polish moves the pose to a nearby one at which the source lies closest to the target.
func (p *polisher) polish(pose geometry.Pose, plan schedule) geometry.Pose {
	const (
		// lever is about the radius of a small overlap, so that turns and shifts are damped alike.
		lever = 20
		// damping holds the pose still along a direction that less than a tenth of a point resists.
		damping = 0.1
		// leastCosine pairs only points whose normals are within 37 degrees.
		leastCosine = 0.8
	)
	pivot := p.gather(&pose, plan)
	for _, softness := range plan.softness {
		var hessian twist.Form
		var descent twist.Twist
		centre, sideways := pose.Apply(pivot), 1+softness*softness
		for _, from := range p.near {
			at := shape.Move(&pose, from.At)
			to := p.target.Near(at)
			if to == nil || from.Roughness == shape.Shapeless || to.Roughness == shape.Shapeless {
				continue
			}
			normal := shape.Turn(&pose.Rotation, from.Normal)
			cosine := normal.Dot(to.Normal)
			if cosine < leastCosine && (from.Sided && to.Sided || cosine > -leastCosine) {
				continue
			}
			normal = normal.Add(to.Normal.Mul(math.Copysign(1, cosine))).Mul(0.5)
			gap := at.Sub(to.At)
			residual := gap.Dot(normal)
			if gap.Norm2()-residual*residual > sideways { // past the target's rim
				continue
			}
			weight := softness * softness / (softness*softness + residual*residual)
			weight *= weight // Geman-McClure
			g := twist.Along(normal, at.Sub(centre).Mul(1.0/lever))
			hessian.Add(weight, &g)
			for i := range g {
				descent[i] -= weight * residual * g[i]
			}
		}
		step, ok := hessian.Solve(p.free, damping, &descent)
		if !ok {
			break
		}
		pose = step.Pose(1, centre, lever).Mul(pose)
		const still = 0.01 // voxels
		if step.Dot(&step) < still*still && softness == plan.softness[len(plan.softness)-1] {
			break
		}
	}
	return pose
}

// gather picks points that the pose brings near the target, and returns their mean.
func (p *polisher) gather(pose *geometry.Pose, plan schedule) (mean r3.Vector) {
	p.near = p.near[:0]
	points, limit := p.source.Keys, plan.points
	if plan.whole {
		points = p.source.Points
	}
	for i := range points {
		if p.target.Near(shape.Move(pose, points[i].At)) != nil {
			p.near = append(p.near, &points[i])
		}
		if !plan.whole && len(p.near) == limit { // Keypoints come in random order.
			break
		}
	}
	all := len(p.near)
	kept := min(all, limit)
	for k := range kept {
		p.near[k] = p.near[k*all/kept]
		mean = mean.Add(p.near[k].At.Mul(1 / float64(kept)))
	}
	p.near = p.near[:kept]
	return mean
}
