package bundle

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/golang/geo/r2"
	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/internal/pick"
)

// adjust minimises the reprojection error by Levenberg and Marquardt's method, with
// a pseudo-Huber loss of the given scale on at most perLink inliers of each link.
// It returns the loss of the matches.
func (m *model) adjust(ctx context.Context, scale float64, perLink int) float64 {
	const (
		maxSteps = 60
		// A step that gains less than this share of the cost moves the cameras by a
		// hundredth of the matches' error.
		settled                = 1e-4
		minDamping, maxDamping = 1e-9, 1e4
	)
	for _, v := range m.used {
		m.views[v].setLens(m.lenses[v])
	}
	columns, count := m.columns()
	samples := m.samples(perLink)
	current := m.linearise(columns, count, scale, samples)
	damping := 1e-6
	for range maxSteps {
		if damping > maxDamping || ctx.Err() != nil {
			break
		}
		var next *model
		step, ok := current.solve(ctx, damping)
		if ok {
			next, ok = m.moved(columns, step)
		}
		if !ok {
			damping *= 10
			continue
		}
		reached := next.linearise(columns, count, scale, samples)
		gain := 1 - reached.cost()/current.cost()
		if gain > 0 {
			*m, current, damping = *next, reached, max(damping/10, minDamping)
		} else {
			damping *= 10
		}
		if !(math.Abs(gain) >= settled) {
			break
		}
	}
	return current.matchCost
}

// sample is a match with its weight.
type sample struct {
	pixels [2]r2.Point
	weight float64
}

// samples returns at most perLink inliers of each link, with weights whose mean is 1.
func (m *model) samples(perLink int) [][]sample {
	samples := make([][]sample, len(m.links))
	for i, l := range m.links {
		matches, total := pick.Evenly(l.Inliers, perLink), 0.0
		for _, match := range matches {
			total += cmp.Or(l.Sharpness[match[0]], 1)
		}
		for _, match := range matches {
			samples[i] = append(samples[i], sample{match, cmp.Or(l.Sharpness[match[0]], 1) * float64(len(matches)) / total})
		}
	}
	return samples
}

// system is the Gauss-Newton approximation of the cost.
type system struct {
	hessian, gradient    []float64
	matchCost, priorCost float64
}

func (s *system) cost() float64 { return s.matchCost + s.priorCost }

func (s *system) solve(ctx context.Context, damping float64) ([]float64, bool) {
	n := len(s.gradient)
	damped, step := dense.New(n, n), make([]float64, n)
	copy(damped.Data, s.hessian)
	for i := range n {
		damped.Data[i*n+i] *= 1 + damping
		step[i] = -s.gradient[i]
	}
	if dense.Cholesky(ctx, damped) != nil {
		return nil, false
	}
	dense.CholeskySolve(damped, step)
	return step, true
}

func (m *model) linearise(columns [][viewSize]int, count int, scale float64, samples [][]sample) system {
	blocks := make([]block, len(m.links))
	parallel.For(len(blocks), func(i int) {
		l := m.links[i]
		blocks[i].add([2]*View{&m.views[l.First], &m.views[l.Second]}, samples[i], scale)
	})
	s := system{hessian: make([]float64, count*count), gradient: make([]float64, count)}
	for i, l := range m.links {
		b, at := &blocks[i], slices.Concat(columns[l.First][:], columns[l.Second][:])
		s.matchCost += b.cost
		for p, row := range at {
			if row == fixed {
				continue
			}
			s.gradient[row] += b.gradient[p]
			for q, column := range at {
				if column != fixed {
					s.hessian[row*count+column] += b.hessian[max(p, q)][min(p, q)]
				}
			}
		}
	}
	for _, v := range m.used {
		for k, column := range columns[v][turnSize:] {
			if column != fixed {
				weight, offset := priorWeight/square(m.deviations[v][k]), m.lenses[v][k]-m.priors[v][k]
				s.priorCost += weight * offset * offset
				s.gradient[column] += weight * offset
				s.hessian[column*count+column] += weight
			}
		}
		s.addK1Prior(&m.views[v], columns[v][turnSize+logFocal], columns[v][turnSize+bend1])
	}
	return s
}

// addK1Prior keeps K1 itself plausible. The prior on bend1 alone would let a focal
// length that is far too long hide behind a huge K1.
func (s *system) addK1Prior(v *View, focalColumn, bendColumn int) {
	const weight = priorWeight / (usualK1 * usualK1)
	if bendColumn == fixed {
		return
	}
	k1 := v.Camera.K1
	s.priorCost += weight * k1 * k1
	columns, slopes := [2]int{focalColumn, bendColumn}, [2]float64{2 * k1, square(v.Camera.Focal / v.radius())}
	for p, row := range columns {
		if row == fixed {
			continue
		}
		s.gradient[row] += weight * slopes[p] * k1
		for q, column := range columns {
			if column != fixed {
				s.hessian[row*len(s.gradient)+column] += weight * slopes[p] * slopes[q]
			}
		}
	}
}

// block is one link's part of the system: the first view's unknowns, then the second's.
type block struct {
	hessian  [2 * viewSize][2 * viewSize]float64 // the lower triangle
	gradient [2 * viewSize]float64
	cost     float64
}

// add measures every other match in each of the two views, which favours neither
// at half the cost of measuring all in both.
func (b *block) add(views [2]*View, matches []sample, scale float64) {
	const unseenError = 1e4 // units, for a match behind the camera: beyond any error inside a photo
	forward := views[1].Rotation.Mul(views[0].Rotation.Inverse())
	turns := [2]geometry.Rotation{forward, forward.Inverse()}
	optics := [2]optic{newOptic(views[0]), newOptic(views[1])}
	for k, match := range matches {
		from, to := k%2, 1-k%2
		var slopes [2 * viewSize]r2.Point
		pixel, ok := transfer(&optics[from], &optics[to], &turns[from], match.pixels[from], slopes[from*viewSize:], slopes[to*viewSize:])
		if !ok {
			b.cost += 2 * scale * unseenError
			continue
		}
		miss, perUnit := pixel.Sub(match.pixels[to]), 1/(views[to].Unit*views[to].Unit)
		root := math.Sqrt(1 + miss.Dot(miss)*perUnit/(scale*scale))
		b.cost += match.weight * 2 * scale * scale * (root - 1)
		for p := range slopes {
			weighted := slopes[p].Mul(match.weight * perUnit / root)
			b.gradient[p] += weighted.Dot(miss)
			for q := range p + 1 {
				b.hessian[p][q] += weighted.Dot(slopes[q])
			}
		}
	}
}

// optic is a camera with what its derivatives need.
type optic struct {
	geometry.Camera
	radius, bendScale float64
}

func newOptic(v *View) optic {
	o := optic{Camera: v.Camera, radius: v.radius()}
	if !v.FixDistortion {
		o.bendScale = square(o.Focal / o.radius)
	}
	return o
}

// slopes returns the derivatives of the pixel at which (p, 1) is seen. With respect
// to p it is the matrix stretch·I + curve·p·pᵀ.
func (o *optic) slopes(p r2.Point) (stretch, curve float64, byLens [lensSize]r2.Point) {
	s := p.Dot(p)
	stretch, curve = o.Focal*(1+s*(o.K1+s*o.K2)), 2*o.Focal*(o.K1+2*s*o.K2)
	byLens[logFocal] = p.Mul(stretch)
	if o.bendScale != 0 { // K1 and K2 then follow the focal length
		byLens[logFocal] = p.Mul(stretch + curve*s)
	}
	s *= o.bendScale
	byLens[bend1], byLens[bend2] = p.Mul(o.Focal*s), p.Mul(o.Focal*s*s)
	byLens[centreX], byLens[centreY] = r2.Point{X: o.radius}, r2.Point{Y: o.radius}
	return stretch, curve, byLens
}

// transfer carries a pixel from one camera to the other, and stores the derivatives
// of the result with respect to the unknowns of each.
func transfer(from, to *optic, turn *geometry.Rotation, pixel r2.Point, byFrom, byTo []r2.Point) (r2.Point, bool) {
	source, ok := from.Bearing(pixel)
	if !ok {
		return r2.Point{}, false
	}
	source = source.Mul(1 / source.Z)
	target := turn.Apply(source)
	pixel, ok = to.Project(target)
	if !ok {
		return r2.Point{}, false
	}
	p, q := r2.Point{X: source.X, Y: source.Y}, r2.Point{X: target.X / target.Z, Y: target.Y / target.Z}

	// rowX and rowY are the derivatives of the result with respect to target.
	stretch, curve, byLens := to.slopes(q)
	row := func(axis r2.Point) r3.Vector {
		r := axis.Mul(stretch).Add(q.Mul(curve * q.Dot(axis))).Mul(1 / target.Z)
		return r3.Vector{X: r.X, Y: r.Y, Z: -r.Dot(q)}
	}
	rowX, rowY := row(r2.Point{X: 1}), row(r2.Point{Y: 1})
	storeTurn(byTo, target.Cross(rowX), target.Cross(rowY))
	copy(byTo[turnSize:], byLens[:])

	// Now with respect to source, which moves against the first lens so that its pixel stays.
	back := turn.Inverse()
	rowX, rowY = back.Apply(rowX), back.Apply(rowY)
	storeTurn(byFrom, rowX.Cross(source), rowY.Cross(source))
	stretch, curve, byLens = from.slopes(p)
	radial := curve / (stretch + curve*p.Dot(p))
	for k, shift := range byLens {
		d := p.Mul(radial * p.Dot(shift)).Sub(shift).Mul(1 / stretch)
		byFrom[turnSize+k] = r2.Point{X: rowX.X*d.X + rowX.Y*d.Y, Y: rowY.X*d.X + rowY.Y*d.Y}
	}
	return pixel, true
}

func storeTurn(slopes []r2.Point, ofX, ofY r3.Vector) {
	slopes[0], slopes[1], slopes[2] = r2.Point{X: ofX.X, Y: ofY.X}, r2.Point{X: ofX.Y, Y: ofY.Y}, r2.Point{X: ofX.Z, Y: ofY.Z}
}
