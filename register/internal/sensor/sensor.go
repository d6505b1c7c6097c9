// Package sensor works out from a scan where its sensor stood. Lengths are in voxels.
//
// Three things give the place away. Points are densest where the surface is near the sensor and faces it. No point is
// hidden behind another. And the rim of a shadow lines up with the rim of what casts it.
package sensor

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/register/internal/shape"
)

// Finding says how a place was arrived at.
type Finding int

const (
	// Nowhere means that no one place explains the scan, as for a merged map or a closed model.
	Nowhere Finding = iota
	// AtOrigin means that the origin of the scan's frame explains it about as well as any place.
	AtOrigin
	// Elsewhere means that a search found the place.
	Elsewhere
)

const (
	// clearDensity is the least lean of the density that only the sensor's own surroundings show. Depth cameras and
	// lidars give 0.4 to 0.8 there, and scans that were resampled about 0.1 anywhere.
	clearDensity = 0.3
	// mostHidden is the share of a single scan that noise and thinning hide from its own sensor.
	// A few merged frames hide up to mostHiddenIfMerged from the first one's.
	mostHidden, mostHiddenIfMerged = 0.04, 0.3
	// leastShadows is the share of the rim that lines up with another rim where there are shadows to speak of.
	leastShadows = 0.07
	// objectBulge is how much a scan of an object from outside bulges at least. Rooms and streets stay near zero.
	objectBulge = 0.7
	// originBonus is how much worse than the best place the origin may be. Nearly all sensors write their own frame.
	originBonus = 0.15
	// farRadii is the distance, in radii of the scan, from which rays are nearly parallel.
	farRadii = 4
)

// Find returns where the sensor stood. The measured points are a sample of the scan before thinning, in its own frame.
func Find(ctx context.Context, s *shape.Shape, measured []r3.Vector) (r3.Vector, Finding) {
	w := newWitnesses(s, measured)
	if w == nil {
		return r3.Vector{}, Nowhere
	}
	origin := s.Local(r3.Vector{})
	if s.Flat {
		origin.Z = 0
		if sweepsEvenly(measured) {
			return origin, AtOrigin
		}
	}
	atOrigin := w.examine(origin, 1)
	if atOrigin.density > clearDensity && atOrigin.hidden < mostHidden {
		return origin, AtOrigin
	}
	place := w.facingSide(w.search(ctx))
	best := w.examine(place, 1)
	switch {
	case best.hidden < mostHidden && atOrigin.hidden > 2*mostHidden && w.bulge(place) > objectBulge:
		return place, Elsewhere
	case atOrigin.isTelling() && atOrigin.hidden < mostHiddenIfMerged && atOrigin.merit(0.5) > best.merit(0.5)-originBonus:
		return origin, AtOrigin
	case best.isTelling() && best.hidden < mostHidden:
		return place, Elsewhere
	}
	return r3.Vector{}, Nowhere
}

// sweepsEvenly reports whether most bearings from the origin are one step apart, as a laser's are from its own place only.
func sweepsEvenly(measured []r3.Vector) bool {
	// Files round their coordinates, and rays without a return leave gaps.
	const tolerance, leastShare = 0.1, 0.8
	steps := make([]float64, len(measured))
	for i, p := range measured {
		steps[i] = math.Atan2(p.Y, p.X)
	}
	slices.Sort(steps)
	for i := range len(steps) - 1 {
		steps[i] = steps[i+1] - steps[i]
	}
	steps = steps[:len(steps)-1]
	slices.Sort(steps)
	usual := steps[len(steps)/2]
	first, _ := slices.BinarySearch(steps, usual*(1-tolerance))
	last, _ := slices.BinarySearch(steps, usual*(1+tolerance))
	return float64(last-first) > leastShare*float64(len(steps))
}

func (c cues) isTelling() bool { return c.density > clearDensity || c.shadows > leastShadows }

// merit sums the cues, each weighed so that it spans about as much between good and bad places as the others.
func (c cues) merit(perHidden float64) float64 {
	return c.density + 0.5*c.shadows - perHidden*c.hidden - 0.3*c.glancing
}

// search tries places at random, and then ever nearer to the best.
func (w *witnesses) search(ctx context.Context) (best r3.Vector) {
	const (
		scattered, closing = 100, 70
		nearest, furthest  = 0.3, 10.0 // in radii of the scan, from its centre
		perHidden          = 3
	)
	random := rand.New(rand.NewPCG(1, 2))
	direction := func() r3.Vector {
		d := r3.Vector{X: random.NormFloat64(), Y: random.NormFloat64(), Z: random.NormFloat64()}
		if w.Flat {
			d.Z = 0
		}
		return d.Normalize()
	}
	most := math.Inf(-1)
	try := func(place r3.Vector, stride int) {
		if merit := w.examine(place, stride).merit(perHidden); merit > most {
			best, most = place, merit
		}
	}
	for _, axis := range []r3.Vector{{Z: 1}, {Y: 1}, {X: 1}} { // Scanners of objects look along an axis.
		if !w.Flat {
			try(w.centre.Add(axis.Mul(furthest*w.radius)), 4)
		}
	}
	for k := 0; k < scattered && ctx.Err() == nil; k++ {
		try(w.centre.Add(direction().Mul(w.radius*nearest*math.Pow(furthest/nearest, random.Float64()))), 4)
	}
	most = math.Inf(-1)
	try(best, 2)
	for k := 0; k < closing && ctx.Err() == nil; k++ {
		step := 0.4 * math.Pow(0.05, float64(k)/closing) * (best.Distance(w.centre) + w.radius/2)
		try(best.Add(direction().Mul(step)), 2)
	}
	return best
}

// facingSide settles what parallel rays leave open: a relief can be seen as well from behind. Things bulge towards
// the sensor more often than away from it.
func (w *witnesses) facingSide(place r3.Vector) r3.Vector {
	if w.bulge(place) > 0 {
		return place
	}
	behind := w.centre.Add(w.centre.Sub(place).Normalize().Mul(max(place.Distance(w.centre), 2*farRadii*w.radius)))
	if here, there := w.examine(place, 1), w.examine(behind, 1); there.hidden < mostHidden && there.merit(3) > here.merit(3)-originBonus {
		return behind
	}
	return place
}
