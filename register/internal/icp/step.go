package icp

import (
	"math"

	"github.com/golang/geo/r3"
	"gonum.org/v1/gonum/mat"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/register/internal/motion"
)

// The parameters of a small motion about the sample's centre. Each is a length: how far it moves a point that
// is one spread from the centre.
const (
	roll = iota
	pitch
	yaw
	shiftX
	shiftY
	shiftZ
	growth
	parameters
)

func freeParameters(m motion.Model, flat bool) []int {
	free := []int{yaw, shiftX, shiftY}
	if !flat {
		free = append(free, shiftZ)
	}
	if !flat && !m.YawOnly {
		free = append(free, roll, pitch)
	}
	if m.Scale {
		free = append(free, growth)
	}
	return free
}

type (
	gradient [parameters]float64
	// form is the lower triangle of a symmetric matrix over the parameters.
	form [parameters]gradient
)

// gradientAlong returns how each parameter moves the point at the end of arm along the normal.
func gradientAlong(normal, arm r3.Vector) gradient {
	turn := arm.Cross(normal)
	return gradient{turn.X, turn.Y, turn.Z, normal.X, normal.Y, normal.Z, arm.Dot(normal)}
}

// add adds weight * g g'.
func (f *form) add(weight float64, g *gradient) {
	for i := range f {
		scaled, row := weight*g[i], &f[i]
		for j := 0; j <= i; j++ {
			row[j] += scaled * g[j]
		}
	}
}

// restrict returns the rows and columns of the given parameters, with extra added to the diagonal.
func (f *form) restrict(free []int, extra float64) *mat.SymDense {
	m := mat.NewSymDense(len(free), nil)
	for r, i := range free {
		for c, j := range free[:r] {
			m.SetSym(r, c, f[max(i, j)][min(i, j)])
		}
		m.SetSym(r, r, f[i][i]+extra)
	}
	return m
}

// normalEquations are those of the weighted least-squares problem for a step.
type normalEquations struct {
	hessian form
	descent gradient
	weight  float64
}

func (a *Alignment) linearise() (sum normalEquations) {
	parts := make([]normalEquations, (len(a.pairs)+chunk-1)/chunk)
	parallel.Chunks(len(a.pairs), chunk, func(low, high int) {
		var part normalEquations
		for k := low; k < high; k++ {
			if c := a.contact(&a.pairs[k]); c.weight > 0 {
				g := gradientAlong(c.normal, c.arm)
				part.hessian.add(c.weight, &g)
				for i := range g {
					part.descent[i] -= c.weight * c.residual * g[i]
				}
				part.weight += c.weight
			}
		}
		parts[low/chunk] = part
	})
	for k := range parts {
		for i := range parameters {
			for j := range parameters {
				sum.hessian[i][j] += parts[k].hessian[i][j]
			}
			sum.descent[i] += parts[k].descent[i]
		}
		sum.weight += parts[k].weight
	}
	return sum
}

// step takes one Gauss-Newton step, and returns about how far it moved the points.
func (a *Alignment) step() float64 {
	// The damping keeps the motion still along a direction that the surfaces leave free. It slows no direction
	// that is held well enough to trust, and does not move the point that the iteration converges to.
	const damping = 1e-4
	equations := a.linearise()
	var factor mat.Cholesky
	if !factor.Factorize(equations.hessian.restrict(a.free, damping*equations.weight)) {
		return 0
	}
	solution := mat.NewVecDense(len(a.free), nil)
	for r, i := range a.free {
		solution.SetVec(r, equations.descent[i])
	}
	if factor.SolveVecTo(solution, solution) != nil {
		return 0
	}
	var change gradient
	for r, i := range a.free {
		change[i] = solution.AtVec(r)
	}
	a.move(change)
	return solution.Norm(2)
}

func (a *Alignment) move(change gradient) {
	spread := a.spread * a.Motion.Scale
	centre := a.Motion.Apply(a.centre).Add(r3.Vector{X: change[shiftX], Y: change[shiftY], Z: change[shiftZ]})
	turn := geometry.RotationFromVector(r3.Vector{X: change[roll], Y: change[pitch], Z: change[yaw]}.Mul(1 / spread))
	const mostGrowth = 0.1 // keeps a scale that nothing holds from running to zero or infinity
	a.Motion.Scale *= math.Exp(min(max(change[growth]/spread, -mostGrowth), mostGrowth))
	a.Motion.Pose = geometry.Pose{Rotation: turn.Mul(a.Motion.Pose.Rotation)}
	a.Motion.Pose.Translation = centre.Sub(a.Motion.Apply(a.centre))
}
