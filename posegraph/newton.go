package posegraph

import (
	"context"
	"errors"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/dense"
)

const (
	// mostSteps is far more than Newton's method takes near a minimum. Gauss-Newton steps far from one can use it up.
	mostSteps = 200
	// lastGain is the share of the cost below which a step's predicted gain makes it the last. Convergence is
	// quadratic, so what is left after it is near the rounding error.
	lastGain = 1e-9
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
	best := Solution{Poses: poses, Cost: s.cost(poses)}
	_, count := s.freedoms()
	gradient, step := make([]float64, count*s.Poses), make([]float64, count*s.Poses)
	trial := make([]geometry.Pose, s.Poses)
	for best.Iterations < limit && !best.Converged {
		err := factorDamped(ctx, s.hessian, count, 0, func() { s.linearise(best.Poses, gradient, true) })
		if errors.Is(err, dense.ErrNotPositiveDefinite) {
			err = s.factorGaussNewton(ctx, best.Poses, gradient)
		}
		if err != nil {
			break
		}
		copy(step, gradient)
		s.hessian.Solve(step)
		best.Iterations++
		last := dense.Dot(step, gradient) <= lastGain*best.Cost
		best.Converged = true // unless a step still gains
		for halvings := range mostHalvings {
			s.move(trial, best.Poses, step, -1/float64(int(1)<<halvings))
			cost := s.cost(trial)
			if cost < best.Cost {
				best.Poses, trial = trial, best.Poses
				best.Cost, best.Converged = cost, last
				break
			}
			if last || ctx.Err() != nil {
				best.Converged = last
				break
			}
		}
	}
	return best
}

// factorGaussNewton leaves the factor of J'J in s.hessian.
func (s *solver) factorGaussNewton(ctx context.Context, poses []geometry.Pose, gradient []float64) error {
	_, count := s.freedoms()
	return factorDefinite(ctx, s.hessian, count, func() { s.linearise(poses, gradient, false) })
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

// linearise sets the gradient of half the cost, and adds to s.hessian its Hessian or, unless exact, J'J.
func (s *solver) linearise(poses []geometry.Pose, gradient []float64, exact bool) {
	clear(gradient)
	first, count := s.freedoms()
	var d derivatives // every edge sets the same entries
	for k := range s.Edges {
		e := &s.Edges[k]
		d.set(e, &poses[e.From], &poses[e.To], exact)
		for c := range count {
			gradient[e.From*count+c] += d.byFrom[first+c]
			gradient[e.To*count+c] += d.byTo[first+c]
		}
		addEdge(s.hessian, e, d.atFrom[7*first:], d.atTo[7*first:], d.across[7*first:], 6)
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
func (d *derivatives) set(e *Edge, from, to *geometry.Pose, exact bool) {
	kappa, tau := e.RotationWeight, e.TranslationWeight
	c := from.Rotation.Mul(e.Measurement.Rotation).Mul(to.Rotation.Inverse())
	trace := c[0][0] + c[1][1] + c[2][2]
	arm := from.Rotation.Apply(e.Measurement.Translation)
	pull := to.Translation.Sub(from.Translation).Sub(arm).Mul(tau)
	torque := r3.Vector{X: c[1][2] - c[2][1], Y: c[2][0] - c[0][2], Z: c[0][1] - c[1][0]}.Mul(kappa)
	d.byFrom, d.byTo = newMotion(pull.Cross(arm).Sub(torque), pull.Mul(-1)), newMotion(torque, pull)

	p, f := [3]float64{arm.X, arm.Y, arm.Z}, [3]float64{pull.X, pull.Y, pull.Z}
	cross := [3][3]float64{{0, -p[2], p[1]}, {p[2], 0, -p[0]}, {-p[1], p[0], 0}}
	turnDiagonal, armDiagonal := 2*kappa, tau*arm.Norm2()
	if exact {
		turnDiagonal, armDiagonal = kappa*trace, armDiagonal+pull.Dot(arm)
	}
	for i := range 3 {
		for j := range 3 {
			turn, lever := 0.0, -tau*p[i]*p[j]
			if exact {
				turn, lever = -kappa*(c[i][j]+c[j][i])/2, lever-(f[i]*p[j]+f[j]*p[i])/2
			}
			d.atFrom[6*i+j], d.atTo[6*i+j], d.across[6*i+j] = turn+lever, turn, kappa*c[i][j]
			d.atFrom[6*(i+3)+j], d.across[6*(i+3)+j] = -tau*cross[i][j], tau*cross[i][j]
		}
		d.atFrom[7*i] += turnDiagonal + armDiagonal
		d.atTo[7*i] += turnDiagonal
		d.across[7*i] -= kappa * trace
		d.atFrom[7*(i+3)], d.atTo[7*(i+3)], d.across[7*(i+3)] = tau, tau, -tau
	}
}
