package sensor

import (
	"math"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/register/internal/shape"
	"github.com/certipose/certipose/register/internal/surface"
)

// roughest is the roughness above which a point is foliage or noise, and neither hides nor is hidden.
const roughest = 0.3

// witnesses are samples of a scan that a place is tested on.
type witnesses struct {
	*shape.Shape
	inner, rim []*shape.Point
	// even has each voxel equally often, and measured as often as the sensor hit it.
	even, measured []*shape.Point
	centre         r3.Vector
	radius         float64
}

// newWitnesses returns nil if the scan is too small to tell anything.
func newWitnesses(s *shape.Shape, measured []r3.Vector) *witnesses {
	// These sizes measure a share to a percent or two.
	const rays, densitySamples, fewest = 400, 1200, 10
	w := &witnesses{Shape: s}
	var inner, rim []*shape.Point
	for _, i := range surface.Sample(len(s.Points), 20*rays) {
		switch p := &s.Points[i]; {
		case p.Roughness > roughest:
		case p.OnRim:
			rim = append(rim, p)
		default:
			inner = append(inner, p)
		}
	}
	w.inner, w.rim = surface.SamplePoints(inner, rays), surface.SamplePoints(rim, rays)
	for _, i := range surface.Sample(len(s.Points), densitySamples) {
		w.even = append(w.even, &s.Points[i])
		w.centre = w.centre.Add(s.Points[i].At.Mul(1 / float64(min(len(s.Points), densitySamples))))
	}
	for _, p := range w.even {
		w.radius += p.At.Distance(w.centre) / float64(len(w.even))
	}
	for _, p := range surface.SamplePoints(measured, densitySamples) {
		if q := s.Nearest(s.Local(p)); q != nil {
			w.measured = append(w.measured, q)
		}
	}
	if min(len(w.inner), len(w.measured)) < fewest {
		return nil
	}
	return w
}

// cues say how well a place explains a scan.
type cues struct {
	// density is how far the measured points lean to where a sensor there puts most rays, in standard deviations.
	density float64
	// hidden and glancing are the shares of the surface that it could not see, and could hardly see.
	hidden, glancing float64
	// shadows is the share of the rim that lies in line with a nearer rim.
	shadows float64
}

// examine reads the cues on every stride-th witness.
func (w *witnesses) examine(eye r3.Vector, stride int) (c cues) {
	const glancingCosine = 0.1
	for i := 0; i < len(w.inner); i += stride {
		p, share := w.inner[i], float64(stride)/float64(len(w.inner))
		if blocked, _ := w.march(p, eye); blocked {
			c.hidden += share
		}
		if math.Abs(p.Normal.Dot(eye.Sub(p.At).Normalize())) < glancingCosine {
			c.glancing += share
		}
	}
	for i := 0; i < len(w.rim); i += stride {
		if _, grazed := w.march(w.rim[i], eye); grazed {
			c.shadows += float64(stride) / float64(len(w.rim))
		}
	}
	even, spread := w.meanRate(w.even, eye, stride)
	measured, _ := w.meanRate(w.measured, eye, stride)
	c.density = (measured - even) / max(spread, 1e-9)
	return c
}

// meanRate returns the mean and the standard deviation of the logarithm of the rays that fall on a voxel.
func (w *witnesses) meanRate(points []*shape.Point, eye r3.Vector, stride int) (mean, spread float64) {
	// Noise gives an edge-on surface some points, and no sensor measures what touches it.
	const leastSlant, leastRange = 0.1, 5
	var sum, squares, count float64
	for i := 0; i < len(points); i += stride {
		ray := points[i].At.Sub(eye)
		squared := ray.Norm2() + leastRange*leastRange
		distance := math.Sqrt(squared)
		rate := (math.Abs(points[i].Normal.Dot(ray))/distance + leastSlant) / distance
		if !w.Flat {
			rate /= distance
		}
		rate = math.Log(rate)
		sum, squares, count = sum+rate, squares+rate*rate, count+1
	}
	mean = sum / count
	return mean, math.Sqrt(max(squares/count-mean*mean, 0))
}

// march follows the ray from a point to the eye. It reports whether a surface blocks it, and if not, whether it
// passes within a voxel of a rim.
func (w *witnesses) march(p *shape.Point, eye r3.Vector) (blocked, grazed bool) {
	const (
		step    = shape.Reach / 2
		longest = 120 // Beyond this, a ray has nearly always left the scan.
		// ownPlane is how far from the point's plane a surface is another one.
		ownPlane = 1.5
		// leastCosine keeps out surfaces that the ray runs along, where noise decides whether it crosses.
		leastCosine = 0.25
		// halfDiagonal is how far a place on a surface can be from the nearest of its points.
		halfDiagonal = 0.75
	)
	ray := eye.Sub(p.At)
	length := min(ray.Norm()-step, 3*w.radius, longest)
	ray = ray.Normalize()
	for t := shape.Reach; t < length; t += step {
		q := w.Near(p.At.Add(ray.Mul(t)))
		if q == nil {
			t += step
			continue
		}
		gap := q.At.Sub(p.At)
		switch cosine := ray.Dot(q.Normal); {
		case math.Abs(gap.Dot(p.Normal)) < ownPlane || q.Roughness > roughest:
		case q.OnRim:
			grazed = grazed || gap.Cross(ray).Norm2() < 1
		case math.Abs(cosine) > leastCosine && math.Abs(gap.Dot(q.Normal)/cosine-t) < 2:
			crossing := p.At.Add(ray.Mul(gap.Dot(q.Normal) / cosine))
			if hit := w.Nearest(crossing); hit != nil && !hit.OnRim && hit.At.Distance(crossing) < halfDiagonal {
				return true, false
			}
		}
	}
	return false, grazed
}

// bulge returns how far, in the mean, the surface curves away from the eye round a point.
func (w *witnesses) bulge(eye r3.Vector) (sum float64) {
	const span = 6 // voxels to each side: wide enough that a curve stands out from noise
	for _, p := range w.even {
		normal := p.Normal.Mul(math.Copysign(1, p.Normal.Dot(eye.Sub(p.At))))
		across := normal.Ortho()
		for _, side := range []r3.Vector{across, normal.Cross(across)} {
			left, right := w.Nearest(p.At.Add(side.Mul(span))), w.Nearest(p.At.Sub(side.Mul(span)))
			if left != nil && right != nil {
				sum += normal.Dot(p.At.Mul(2).Sub(left.At).Sub(right.At))
			}
		}
	}
	return sum / float64(len(w.even))
}
