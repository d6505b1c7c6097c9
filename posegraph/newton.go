package posegraph

import (
	"context"
	"errors"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/internal/sparse"
)

const (
	// mostSteps is far more than Newton's method takes near a minimum. Gauss-Newton steps far from one can use it up.
	mostSteps = 200
	// lastGain is the share of the cost below which a step's predicted gain makes it the last. Convergence is
	// quadratic, so what is left after it is near the rounding error.
	lastGain = 1e-9
	// fastEnough is by how much an old factor must shrink the gain to serve for another step.
	fastEnough = 1e-3
	// mostHalvings ends a line search at a step a million times shorter than Newton's.
	mostHalvings = 20
)

// A pose moves by a turn w about the world's axes and a shift v: R becomes exp([w]x) R, and t becomes t + v.
// The six freedoms are w and then v, so those of the plane, (w_z, v_x, v_y), are a run.
type (
	motion [6]float64
	block  [36]float64
)

// freedoms returns the run of a motion's entries that the graph allows.
func (g Graph) freedoms() (first, count int) {
	if g.Planar {
		return 2, 3
	}
	return 0, 6
}

// descend takes at most limit steps from poses, which it takes over. Each step turns the rotations by Newton's method
// and then fits the translations exactly, which keeps long chains from tearing when they bend.
func (s *solver) descend(ctx context.Context, poses []geometry.Pose, limit int) Solution {
	s.fitTranslations(poses)
	_, count := s.freedoms()
	d := descent{
		solver: s, best: Solution{Poses: poses, Cost: s.cost(poses)}, trial: make([]geometry.Pose, s.Poses),
		gradient: make([]float64, count*s.Poses), step: make([]float64, count*s.Poses), level: len(curvatureShares) - 1,
	}
	for d.best.Iterations < limit && !d.best.Converged && ctx.Err() == nil {
		last, err := d.findStep(ctx)
		if err != nil {
			break
		}
		d.best.Iterations++
		d.best.Converged = !d.search(ctx, last) && ctx.Err() == nil || last
	}
	return d.best
}

// curvatureShares lead from the Gauss-Newton matrix, which is always definite, to the Hessian.
var curvatureShares = [...]float64{0, 0.5, 0.8, 0.95, 1}

// descent is one run of descend.
type descent struct {
	*solver
	best           Solution
	trial          []geometry.Pose
	gradient, step []float64
	// level is the index in curvatureShares to try next.
	level int
	// gain is what the last step promised.
	gain float64
}

// findStep sets the step, and reports whether what it leaves to gain is negligible.
func (d *descent) findStep(ctx context.Context) (last bool, err error) {
	previous := d.gain
	if previous > 0 {
		d.linearise(d.best.Poses, d.gradient, nil, 0)
		d.solveForStep()
		if d.gain <= fastEnough*previous {
			return d.gain*(d.gain/previous) <= lastGain*lastGain*d.best.Cost, nil
		}
	}
	if err := d.factor(ctx); err != nil {
		return false, err
	}
	d.solveForStep()
	return d.gain <= lastGain*d.best.Cost, nil
}

func (d *descent) solveForStep() {
	copy(d.step, d.gradient)
	d.hessian.Solve(d.step)
	d.gain = dense.Dot(d.step, d.gradient)
}

// factor factors the Hessian or, where that is indefinite, a matrix nearer to J'J.
func (d *descent) factor(ctx context.Context) error {
	_, count := d.freedoms()
	for ; d.level > 0; d.level -= min(d.level, 2) {
		share := curvatureShares[d.level]
		err := factorDamped(ctx, d.hessian, count, 0, func() { d.linearise(d.best.Poses, d.gradient, d.hessian, share) })
		if !errors.Is(err, dense.ErrNotPositiveDefinite) {
			d.level = min(d.level+1, len(curvatureShares)-1)
			return err
		}
	}
	d.level = 2
	return d.factorGaussNewton(ctx, d.best.Poses, d.gradient)
}

// search halves the step until it gains, and reports whether it did. A last step is tried only whole.
func (d *descent) search(ctx context.Context, last bool) bool {
	for halvings := 0; halvings < mostHalvings && ctx.Err() == nil; halvings++ {
		d.move(d.trial, d.best.Poses, d.step, -1/float64(int(1)<<halvings))
		if cost := d.cost(d.trial); cost < d.best.Cost {
			d.best.Poses, d.trial, d.best.Cost = d.trial, d.best.Poses, cost
			return true
		}
		if last || d.gain <= leastGain*d.best.Cost {
			break
		}
	}
	return false
}

// factorGaussNewton leaves the factor of J'J in s.hessian.
func (s *solver) factorGaussNewton(ctx context.Context, poses []geometry.Pose, gradient []float64) error {
	_, count := s.freedoms()
	return factorDefinite(ctx, s.hessian, count, func() { s.linearise(poses, gradient, s.hessian, 0) })
}

// move sets dst to the poses after a multiple of a step.
func (s *solver) move(dst, poses []geometry.Pose, step []float64, length float64) {
	for i := range poses {
		m := s.motionOf(step, i)
		dst[i].Rotation = s.tidy(geometry.RotationFromVector(m.turn().Mul(length)).Mul(poses[i].Rotation))
		dst[i].Translation = poses[i].Translation.Add(m.shift().Mul(length))
	}
	s.fitTranslations(dst)
}

// motionOf returns the part of a step that moves pose i.
func (g Graph) motionOf(step []float64, i int) (m motion) {
	first, count := g.freedoms()
	copy(m[first:], step[i*count:][:count])
	return m
}

func (m *motion) turn() r3.Vector  { return r3.Vector{X: m[0], Y: m[1], Z: m[2]} }
func (m *motion) shift() r3.Vector { return r3.Vector{X: m[3], Y: m[4], Z: m[5]} }

func newMotion(turn, shift r3.Vector) motion {
	return motion{turn.X, turn.Y, turn.Z, shift.X, shift.Y, shift.Z}
}

// linearise sets the gradient of half the cost. Unless hessian is nil it adds J'J to that, and a share of the rest of the Hessian.
func (s *solver) linearise(poses []geometry.Pose, gradient []float64, hessian *sparse.Blocks, share float64) {
	clear(gradient)
	first, count := s.freedoms()
	var d derivatives // every edge sets the same entries
	for k := range s.Edges {
		e := &s.Edges[k]
		d.set(e, &poses[e.From], &poses[e.To], share)
		for c := range count {
			gradient[e.From*count+c] += d.byFrom[first+c]
			gradient[e.To*count+c] += d.byTo[first+c]
		}
		if hessian != nil {
			addEdge(hessian, e, d.atFrom[7*first:], d.atTo[7*first:], d.across[7*first:], 6)
		}
	}
	clear(gradient[:count])
}

// derivatives are those of half an edge's cost, by the motions of its two poses.
type derivatives struct {
	byFrom, byTo motion
	// Of atFrom and atTo only the lower triangle is set.
	atFrom, atTo, across block
}

// set expands to second order -kappa trace(exp(-[w_j]x) exp([w_i]x) C), where C = R_i R_ij R_j', and
// tau/2 |t_j + v_j - t_i - v_i - exp([w_i]x) p|^2, where p = R_i t_ij.
func (d *derivatives) set(e *Edge, from, to *geometry.Pose, share float64) {
	kappa, tau := e.RotationWeight, e.TranslationWeight
	c := from.Rotation.Mul(e.Measurement.Rotation).Mul(to.Rotation.Inverse())
	trace := c[0][0] + c[1][1] + c[2][2]
	arm := from.Rotation.Apply(e.Measurement.Translation)
	pull := to.Translation.Sub(from.Translation).Sub(arm).Mul(tau)
	torque := r3.Vector{X: c[1][2] - c[2][1], Y: c[2][0] - c[0][2], Z: c[0][1] - c[1][0]}.Mul(kappa)
	d.byFrom, d.byTo = newMotion(pull.Cross(arm).Sub(torque), pull.Mul(-1)), newMotion(torque, pull)

	p, f := [3]float64{arm.X, arm.Y, arm.Z}, [3]float64{pull.X, pull.Y, pull.Z}
	cross := [3][3]float64{{0, -p[2], p[1]}, {p[2], 0, -p[0]}, {-p[1], p[0], 0}}
	turnDiagonal, armDiagonal := kappa*(2+share*(trace-2)), tau*arm.Norm2()+share*pull.Dot(arm)
	for i := range 3 {
		for j := range 3 {
			turn, lever := -share*kappa*(c[i][j]+c[j][i])/2, -tau*p[i]*p[j]-share*(f[i]*p[j]+f[j]*p[i])/2
			d.atFrom[6*i+j], d.atTo[6*i+j], d.across[6*i+j] = turn+lever, turn, kappa*c[i][j]
			d.atFrom[6*(i+3)+j], d.across[6*(i+3)+j] = -tau*cross[i][j], tau*cross[i][j]
		}
		d.atFrom[7*i] += turnDiagonal + armDiagonal
		d.atTo[7*i] += turnDiagonal
		d.across[7*i] -= kappa * trace
		d.atFrom[7*(i+3)], d.atTo[7*(i+3)], d.across[7*(i+3)] = tau, tau, -tau
	}
}
