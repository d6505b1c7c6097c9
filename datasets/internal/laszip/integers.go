package laszip

import "math"

// maxContexts is the most that an integer has: those of a point's y.
const maxContexts = 22

// integers reads corrections to predictions. A correction is its number of bits, k, and then its place among
// the numbers of that size, of which the top eight bits have a model.
type integers struct {
	sizes  [maxContexts]model
	small  bitModel
	places [32]model
	// k is the size of the last correction, which tells later fields how rough the data is.
	k uint32
}

// correction reads the difference from a prediction, for a field of width bits. The sum wraps round.
func (c *integers) correction(d *decoder, width, context uint32) int32 {
	const modelled = 8
	k := d.symbol(&c.sizes[context], width+1)
	c.k = k
	var place uint32
	switch {
	case k == 0:
		return int32(d.bit(&c.small))
	case k == 32:
		return math.MinInt32
	case k <= modelled:
		place = d.symbol(&c.places[k], 1<<k)
	default:
		place = d.symbol(&c.places[k], 1<<modelled) << (k - modelled)
		place |= d.raw(k - modelled)
	}
	// The upper half stands for 2^(k-1)+1 to 2^k, and the lower for -(2^k-1) to -2^(k-1).
	inLowerHalf := uint32(int32(place-1<<(k-1)) >> 31)
	return int32(place + 1 - inLowerHalf&(1<<k))
}
