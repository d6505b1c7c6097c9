// Package twist is the linear algebra of small rigid motions. It allocates nothing, because a search on the
// surfaces solves tens of thousands of these systems.
package twist

import (
	"math"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
)

// The parameters of a small motion about a pivot. Each is a length: a turn counts by how far it moves a point at
// the end of the lever.
const (
	roll = iota
	pitch
	yaw
	shiftX
	shiftY
	shiftZ
	parameters
)

// Twist is a small motion, or the gradient of a distance with respect to one.
type Twist [parameters]float64

// Freedom lists the parameters that may change, in ascending order.
type Freedom []int

// The motions of a scan in space, of one that stays upright, and of a flat scan in its plane.
var (
	Rigid   = Freedom{roll, pitch, yaw, shiftX, shiftY, shiftZ}
	Upright = Freedom{yaw, shiftX, shiftY, shiftZ}
	Planar  = Freedom{yaw, shiftX, shiftY}
)

// Shifts returns the motions without a turn, in the plane or in space.
func Shifts(flat bool) Freedom {
	if flat {
		return Planar[1:]
	}
	return Upright[1:]
}

// Tilts reports whether the motions may turn the z axis.
func (f Freedom) Tilts() bool { return f[0] == roll }

// Along returns how each parameter moves a point along a normal. The arm runs from the pivot to the point, in levers.
func Along(normal, arm r3.Vector) Twist {
	turn := arm.Cross(normal)
	return Twist{turn.X, turn.Y, turn.Z, normal.X, normal.Y, normal.Z}
}

// Dot returns the inner product.
func (t *Twist) Dot(u *Twist) float64 {
	return t[0]*u[0] + t[1]*u[1] + t[2]*u[2] + t[3]*u[3] + t[4]*u[4] + t[5]*u[5]
}

// Pose returns the rigid motion that amount times the twist stands for.
func (t *Twist) Pose(amount float64, pivot r3.Vector, lever float64) geometry.Pose {
	turn := geometry.RotationFromVector(r3.Vector{X: t[roll], Y: t[pitch], Z: t[yaw]}.Mul(amount / lever))
	shift := r3.Vector{X: t[shiftX], Y: t[shiftY], Z: t[shiftZ]}.Mul(amount)
	return geometry.Pose{Rotation: turn, Translation: pivot.Add(shift).Sub(turn.Apply(pivot))}
}

// Form is a quadratic form in a twist: the lower triangle of a symmetric matrix.
type Form [parameters]Twist

// Add adds weight * g g'.
func (f *Form) Add(weight float64, g *Twist) {
	a, b, c, d, e, h := g[0], g[1], g[2], g[3], g[4], g[5]
	f[0][0] += weight * a * a
	w := weight * b
	f[1][0], f[1][1] = f[1][0]+w*a, f[1][1]+w*b
	w = weight * c
	f[2][0], f[2][1], f[2][2] = f[2][0]+w*a, f[2][1]+w*b, f[2][2]+w*c
	w = weight * d
	f[3][0], f[3][1], f[3][2], f[3][3] = f[3][0]+w*a, f[3][1]+w*b, f[3][2]+w*c, f[3][3]+w*d
	w = weight * e
	f[4][0], f[4][1], f[4][2], f[4][3], f[4][4] = f[4][0]+w*a, f[4][1]+w*b, f[4][2]+w*c, f[4][3]+w*d, f[4][4]+w*e
	w = weight * h
	f[5][0], f[5][1], f[5][2] = f[5][0]+w*a, f[5][1]+w*b, f[5][2]+w*c
	f[5][3], f[5][4], f[5][5] = f[5][3]+w*d, f[5][4]+w*e, f[5][5]+w*h
}

// between returns t' f u.
func (f *Form) between(t, u *Twist) (value float64) {
	for i := range f {
		value += f[i][i] * t[i] * u[i]
		for j := range i {
			value += f[i][j] * (t[i]*u[j] + t[j]*u[i])
		}
	}
	return value
}

// Solve returns the free twist x with (f + damping I) x = b. It fails unless that matrix is positive definite.
func (f *Form) Solve(free Freedom, damping float64, b *Twist) (x Twist, ok bool) {
	var l Form // the Cholesky factor, with its diagonal inverted
	for r, i := range free {
		for c, j := range free[:r+1] {
			sum := f[i][j]
			for k := range c {
				sum -= l[r][k] * l[c][k]
			}
			switch {
			case c < r:
				l[r][c] = sum * l[c][c]
			case sum+damping > 0:
				l[r][r] = 1 / math.Sqrt(sum+damping)
			default:
				return x, false
			}
		}
	}
	var y Twist
	for r, i := range free {
		y[r] = (b[i] - l[r].Dot(&y)) * l[r][r]
	}
	for r := len(free) - 1; r >= 0; r-- {
		y[r] *= l[r][r]
		for k := range r {
			y[k] -= l[r][k] * y[r]
		}
		x[free[r]] = y[r]
	}
	return x, true
}

// Least returns the least eigenvalue among the free twists, and its unit eigenvector, by Jacobi's rotations.
func (f *Form) Least(free Freedom) (value float64, direction Twist) {
	// Jacobi's method converges quadratically, so a few sweeps give more digits than any evidence has.
	const sweeps, negligible = 6, 1e-4
	n := len(free)
	var a, vectors [parameters]Twist
	for r, i := range free {
		for c, j := range free[:r+1] {
			a[r][c], a[c][r] = f[i][j], f[i][j]
		}
		vectors[r][i] = 1
	}
	for range sweeps {
		for p := range n {
			for q := range p {
				if math.Abs(a[p][q]) > negligible*math.Abs(a[p][p]-a[q][q]) {
					rotate(&a, &vectors, p, q)
				}
			}
		}
	}
	least := 0
	for r := range n {
		if a[r][r] < a[least][least] {
			least = r
		}
	}
	return a[least][least], vectors[least]
}

// rotate makes the entry p, q of a zero, and turns the rows of vectors alike.
func rotate(a, vectors *[parameters]Twist, p, q int) {
	ratio := (a[q][q] - a[p][p]) / (2 * a[p][q])
	tan := math.Copysign(1, ratio) / (math.Abs(ratio) + math.Sqrt(ratio*ratio+1))
	cos := 1 / math.Sqrt(tan*tan+1)
	sin := tan * cos
	for k := range parameters {
		a[k][p], a[k][q] = cos*a[k][p]-sin*a[k][q], sin*a[k][p]+cos*a[k][q]
	}
	for k := range parameters {
		a[p][k], a[q][k] = cos*a[p][k]-sin*a[q][k], sin*a[p][k]+cos*a[q][k]
		vectors[p][k], vectors[q][k] = cos*vectors[p][k]-sin*vectors[q][k], sin*vectors[p][k]+cos*vectors[q][k]
	}
}

// Moves returns the form of the mean squared distance that a twist moves points, given the mean of arm * arm' over
// them. The pivot must be their mean.
func Moves(moments [3][3]float64) (f Form) {
	trace := moments[0][0] + moments[1][1] + moments[2][2]
	for i := range 3 {
		for j := 0; j <= i; j++ {
			f[i][j] = -moments[i][j]
		}
		f[i][i] += trace
		f[shiftX+i][shiftX+i] = 1
	}
	return f
}

// LeastAgainst returns the least value of f among the free twists at which the metric is 1, and that twist.
// It returns zeros unless the metric is positive definite.
func (f *Form) LeastAgainst(metric *Form, free Freedom) (value float64, direction Twist) {
	// Gram and Schmidt's method gives a basis in which the metric is the identity.
	var basis [parameters]Twist
	var whitened Form
	for r, i := range free {
		b := &basis[i]
		b[i] = 1
		for _, j := range free[:r] {
			b.add(-metric.between(b, &basis[j]), &basis[j])
		}
		length := metric.between(b, b)
		if !(length > 0) {
			return 0, Twist{}
		}
		b.add(1/math.Sqrt(length)-1, b)
		for _, j := range free[:r+1] {
			whitened[i][j] = f.between(b, &basis[j])
		}
	}
	value, mix := whitened.Least(free)
	for _, i := range free {
		direction.add(mix[i], &basis[i])
	}
	return value, direction
}

func (t *Twist) add(weight float64, u *Twist) {
	for i := range t {
		t[i] += weight * u[i]
	}
}
