package register

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/certipose/certipose/register/internal/recall"
)

// Signature sums up a scan in about 60 kB, for a Catalogue.
type Signature struct {
	landmarks recall.Landmarks
	voxel     float64
}

// Signature describes the scan, if that has not been done. If ctx ends, the error is ctx's.
func (p *Prepared) Signature(ctx context.Context) (*Signature, error) {
	// landmarks leaves some dozens of right matches where half of two scans overlap.
	const landmarks = 768
	if p.isEmpty() {
		return nil, errNotPrepared
	}
	described, err := p.cloud.description.get(ctx)
	if err != nil {
		return nil, err
	}
	points, descriptors := described.features.Landmarks(landmarks)
	for i := range points {
		points[i] = points[i].Mul(1 / p.Voxel())
	}
	return &Signature{recall.Landmarks{Points: points, Descriptors: descriptors}, p.Voxel()}, nil
}

// Catalogue tells which of many scans are worth registering to each other. It is safe for several goroutines.
type Catalogue struct {
	scans []recall.Landmarks
	bags  *recall.Bags
	// known holds the likeness of each pair that has been compared, by its two indices in ascending order.
	known map[[2]int]float64
	mutex sync.Mutex
}

// NewCatalogue takes scans that were prepared with one voxel size. Apart from ctx's, its errors are about that.
func NewCatalogue(ctx context.Context, signatures []*Signature) (*Catalogue, error) {
	c := &Catalogue{known: map[[2]int]float64{}}
	for i, s := range signatures {
		switch {
		case s == nil || s.voxel == 0:
			return nil, fmt.Errorf("signature %d did not come from a prepared scan", i)
		case s.voxel != signatures[0].voxel:
			return nil, fmt.Errorf("signature %d has the voxel size %g, and the first has %g", i, s.voxel, signatures[0].voxel)
		}
		c.scans = append(c.scans, s.landmarks)
	}
	if len(c.scans) == 0 {
		return c, nil
	}
	var err error
	c.bags, err = recall.NewBags(ctx, c.scans)
	return c, err
}

// Likely is a scan that may overlap another.
type Likely struct {
	Index int
	// Likeness is about how many of their landmarks one rigid motion could match. It ranks pairs, and proves nothing.
	Likeness float64
}

// Likely returns at most count scans that may overlap the one with this index, the likeliest first. Unless among is
// nil, it says which scans to consider. Each costs about a millisecond. If ctx ends, the error is ctx's.
func (c *Catalogue) Likely(ctx context.Context, index, count int, among func(index int) bool) ([]Likely, error) {
	if c == nil || index < 0 || index >= len(c.scans) {
		return nil, fmt.Errorf("the catalogue has no scan %d", index)
	}
	var found []Likely
	for other, cosine := range c.bags.Cosines(index) {
		if other != index && (among == nil || among(other)) {
			found = append(found, Likely{other, float64(cosine)})
		}
	}
	likeliestFirst := func(a, b Likely) int { return cmp.Or(cmp.Compare(b.Likeness, a.Likeness), a.Index-b.Index) }
	slices.SortFunc(found, likeliestFirst)
	found = slices.Clone(found[:min(max(count, 0), len(found))])
	for k := range found {
		var err error
		if found[k].Likeness, err = c.likeness(ctx, min(index, found[k].Index), max(index, found[k].Index)); err != nil {
			return nil, err
		}
	}
	slices.SortFunc(found, likeliestFirst)
	return found, nil
}

func (c *Catalogue) likeness(ctx context.Context, low, high int) (float64, error) {
	c.mutex.Lock()
	likeness, ok := c.known[[2]int{low, high}]
	c.mutex.Unlock()
	if ok {
		return likeness, nil
	}
	likeness, err := recall.Likeness(ctx, c.scans[low], c.scans[high])
	if err == nil {
		c.mutex.Lock()
		c.known[[2]int{low, high}] = likeness
		c.mutex.Unlock()
	}
	return likeness, err
}
