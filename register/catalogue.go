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
	// roughlyLike lists for each scan those that are most like it by their rough likeness, the most first.
	roughlyLike []*lazy[[]Likely]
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
		c.roughlyLike = append(c.roughlyLike, newLazy(func(ctx context.Context) ([]Likely, error) { return c.rankRoughly(ctx, i) }))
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
	// The two rankings miss different pairs. The rough likeness has a true pair among its first few, or not at all.
	const perRoughlyLike = 3
	count = max(count, 0)
	roughlyLike, err := c.roughlyLike[index].get(ctx)
	if err != nil {
		return nil, err
	}
	found, wanted := c.rankByWords(index, count, among), count+count/perRoughlyLike
	for _, other := range roughlyLike {
		if len(found) >= wanted {
			break
		}
		isNew := !slices.ContainsFunc(found, func(l Likely) bool { return l.Index == other.Index })
		if isNew && (among == nil || among(other.Index)) {
			found = append(found, other)
		}
	}
	for k := range found {
		if found[k].Likeness, err = c.likeness(ctx, min(index, found[k].Index), max(index, found[k].Index)); err != nil {
			return nil, err
		}
	}
	return likeliest(found, count), nil
}

// likeliest sorts the scans, and returns a copy of the first count.
func likeliest(found []Likely, count int) []Likely {
	slices.SortFunc(found, func(a, b Likely) int { return cmp.Or(cmp.Compare(b.Likeness, a.Likeness), a.Index-b.Index) })
	return slices.Clone(found[:min(count, len(found))])
}

// rankByWords returns the scans whose bags of words are most like one's.
func (c *Catalogue) rankByWords(index, count int, among func(index int) bool) (found []Likely) {
	for other, cosine := range c.bags.Cosines(index) {
		if other != index && (among == nil || among(other)) {
			found = append(found, Likely{other, float64(cosine)})
		}
	}
	return likeliest(found, count)
}

func (c *Catalogue) rankRoughly(ctx context.Context, index int) ([]Likely, error) {
	// So many take about as long as describing the scan. In a town of 1000 scans they hold nearly every true pair.
	const compared = 512
	found := c.rankByWords(index, compared, nil)
	for k := 0; k < len(found) && ctx.Err() == nil; k++ {
		found[k].Likeness = c.bags.RoughLikeness(index, found[k].Index)
	}
	return likeliest(found, compared), ctx.Err()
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
