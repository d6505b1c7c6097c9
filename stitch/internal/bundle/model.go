package bundle

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/golang/geo/r2"
	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
)

// lens holds a camera's intrinsics in a form whose parts are nearly independent:
// lengths are in radii (half diagonals) of the photo, so the distortion terms do not
// change with the focal length.
type lens [lensSize]float64

const (
	logFocal = iota
	bend1
	bend2
	centreX
	centreY
	lensSize

	turnSize = 3
	viewSize = turnSize + lensSize // a view's unknowns: a small turn, then its lens

	// minFocal and maxFocal, in radii, span diagonal fields of view from 160 degrees to half of one.
	minFocal, maxFocal = 0.18, 230
)

// The standard deviations of the priors on a lens. They hold what the matches
// leave open, such as the focal length of a narrow panorama.
var (
	unknownLens = lens{logFocal: 0.7, bend1: 0.05, bend2: 0.02, centreX: 0.01, centreY: 0.01}
	// EXIF rounds the focal length and ignores focusing.
	statedFocal = 0.07
)

// usualK1 is the deviation of the prior on K1: the barrel distortion of an action camera is about -0.3.
const usualK1 = 0.4

// priorWeight counts the priors as if a match's error were three units, since
// neighbouring matches share their parallax and are worth less than their number.
const priorWeight = 3 * 3

func square(x float64) float64 { return x * x }

func (v *View) radius() float64 {
	if v.Size.X == 0 {
		return v.Camera.Focal
	}
	return math.Hypot(float64(v.Size.X), float64(v.Size.Y)) / 2
}

func (v *View) lens() lens {
	c, radius := v.Camera, v.radius()
	s := square(radius / c.Focal)
	return lens{math.Log(c.Focal / radius), c.K1 * s, c.K2 * s * s, c.PrincipalPoint.X / radius, c.PrincipalPoint.Y / radius}
}

// setLens changes the parts of the camera that are not fixed. It reports false if
// the lens is out of range or folds the photo's corners back.
func (v *View) setLens(l lens) bool {
	c, radius := &v.Camera, v.radius()
	ok := true
	if !v.FixFocal {
		c.Focal = radius * math.Exp(l[logFocal])
		ok = c.Focal >= minFocal*radius && c.Focal <= maxFocal*radius
	}
	if !v.FixCentre {
		c.PrincipalPoint = r2.Point{X: l[centreX] * radius, Y: l[centreY] * radius}
	}
	if v.FixDistortion {
		return ok
	}
	s := square(c.Focal / radius)
	c.K1, c.K2 = l[bend1]*s, l[bend2]*s*s
	const beyondCorner = 1.1 // room for a principal point off the middle
	_, sees := c.Bearing(c.PrincipalPoint.Add(r2.Point{X: beyondCorner * radius}))
	return ok && sees
}

// model is the state of a refinement.
type model struct {
	// given holds the views as they came, and views as they are now.
	given, views []View
	used         []int // ascending; the first keeps its rotation
	links        []Link
	// lenses are the unknowns; priors and deviations say what is expected of them.
	lenses, priors, deviations []lens
	// focalOf is equal for views that share a focal length.
	focalOf []int
}

func newModel(ctx context.Context, views []View, tree []Link) *model {
	n := len(views)
	m := &model{given: views, views: views, links: slices.Clone(tree), lenses: make([]lens, n), deviations: make([]lens, n), focalOf: make([]int, n)}
	if len(tree) == 0 {
		return m
	}
	m.views = startCameras(ctx, views, tree)
	for _, l := range tree {
		m.used = append(m.used, l.First, l.Second)
	}
	slices.Sort(m.used)
	m.used = slices.Compact(m.used)
	for _, v := range m.used {
		m.lenses[v], m.deviations[v], m.focalOf[v] = m.views[v].lens(), unknownLens, v
		if views[v].Camera.Focal > 0 {
			m.deviations[v][logFocal] = statedFocal
		}
	}
	m.priors = slices.Clone(m.lenses)
	return m
}

func (m *model) clone() *model {
	c := *m
	c.views, c.links, c.lenses, c.focalOf = slices.Clone(m.views), slices.Clone(m.links), slices.Clone(m.lenses), slices.Clone(m.focalOf)
	return &c
}

func (m *model) hasFreeLens() bool {
	return slices.ContainsFunc(m.views, func(v View) bool { return !v.FixFocal || !v.FixCentre || !v.FixDistortion })
}

// fixed stands for an unknown that has no column.
const fixed = -1

// columns numbers the unknowns. Views that share one get the same column.
func (m *model) columns() (columns [][viewSize]int, count int) {
	columns = make([][viewSize]int, len(m.views))
	numbers := map[[2]int]int{}
	for _, v := range m.used {
		view := &m.views[v]
		for k := range viewSize {
			owner, isFixed := view.Group, view.FixCentre
			switch {
			case k < turnSize:
				owner, isFixed = v, v == m.used[0]
			case k-turnSize == logFocal:
				owner, isFixed = m.focalOf[v], view.FixFocal
			case k-turnSize <= bend2:
				isFixed = view.FixDistortion || view.onlyK1 && k-turnSize == bend2
			}
			if isFixed {
				columns[v][k] = fixed
				continue
			}
			if _, seen := numbers[[2]int{k, owner}]; !seen {
				numbers[[2]int{k, owner}] = len(numbers)
			}
			columns[v][k] = numbers[[2]int{k, owner}]
		}
	}
	return columns, len(numbers)
}

// moved returns the model after a step, or false if a lens would become impossible.
func (m *model) moved(columns [][viewSize]int, step []float64) (*model, bool) {
	next := m.clone()
	for _, v := range m.used {
		var change [viewSize]float64
		for k, column := range columns[v] {
			if column != fixed {
				change[k] = step[column]
			}
		}
		view := &next.views[v]
		view.Rotation = geometry.RotationFromVector(r3.Vector{X: change[0], Y: change[1], Z: change[2]}).Mul(view.Rotation)
		for k := range lensSize {
			next.lenses[v][k] += change[turnSize+k]
		}
		if !view.setLens(next.lenses[v]) {
			return nil, false
		}
	}
	return next, true
}

// Check returns an error if the camera, whose focal length may be unknown, is one
// that no lens could have made the photo with.
func (v *View) Check() error {
	c, radius := v.Camera, v.radius()
	if c.Focal == 0 {
		c.Focal = maxFocal * radius // under which any distortion is mild
	}
	if err := c.Check(); err != nil {
		return err
	}
	if c.Focal < minFocal*radius || c.Focal > maxFocal*radius {
		return fmt.Errorf("a focal length of %g does not suit a photo of %d x %d: it is counted in pixels, not millimetres, and must be from %.0f to %.0f",
			c.Focal, v.Size.X, v.Size.Y, minFocal*radius, maxFocal*radius)
	}
	const farthest = 20 // radii: a small crop from a corner of a larger photo
	if p := c.PrincipalPoint; p.Norm() > farthest*radius {
		return fmt.Errorf("the principal point (%g, %g) is far outside a photo of %d x %d", p.X, p.Y, v.Size.X, v.Size.Y)
	}
	if _, sees := c.Bearing(c.PrincipalPoint.Add(r2.Point{X: radius})); !sees {
		return fmt.Errorf("the distortion (%g, %g) folds the photo's corners back", c.K1, c.K2)
	}
	return nil
}
