package verify

import (
	"math"
	"math/big"
)

// exact returns x as a number whose sums and products never round. It takes only the digits that it needs.
func exact(x float64) *big.Float { return new(big.Float).SetPrec(big.MaxPrec).SetFloat64(x) }

// exactTimes returns a b as a new exact number.
func exactTimes(a, b *big.Float) *big.Float { return new(big.Float).SetPrec(big.MaxPrec).Mul(a, b) }

// nearest returns the double nearest to x, which is infinite if x is out of range.
func nearest(x *big.Float) float64 {
	f, _ := x.Float64()
	return f
}

// roundUp returns the least double that is not below x.
func roundUp(x *big.Float) float64 {
	f, accuracy := x.Float64()
	if accuracy == big.Below {
		return next(f)
	}
	return f
}

func roundDown(x *big.Float) float64 { return -roundUp(new(big.Float).Neg(x)) }

// magnitudeUp returns a double that is not below |x|.
func magnitudeUp(x *big.Float) float64 { return roundUp(new(big.Float).Abs(x)) }

// widen returns x in twice the precision.
func widen(x *big.Float) wide {
	hi := nearest(x)
	if math.IsInf(hi, 0) {
		return wide{hi: hi}
	}
	rest := exact(-hi)
	return wide{hi, nearest(rest.Add(rest, x))}
}

func next(x float64) float64 { return math.Nextafter(x, math.Inf(1)) }

// sumUp returns a double that is not below a + b. It is a + b if that is a double.
func sumUp(a, b float64) float64 {
	sum := exactSum(a, b)
	if !(sum.lo <= 0) {
		return next(sum.hi)
	}
	return sum.hi
}

// productUp returns a double that is not below a b. Zero times infinity is zero.
func productUp(a, b float64) float64 {
	const leastExact = 0x1p-960 // the low part of a smaller product may underflow
	if a == 0 || b == 0 {
		return 0
	}
	product := exactProduct(a, b)
	if !(product.lo <= 0) || math.Abs(product.hi) < leastExact {
		return next(product.hi)
	}
	return product.hi
}

// powerUp returns a double that is not below c t^k, for a t that is not negative.
func powerUp(c, t float64, k int) float64 {
	for range k {
		c = productUp(c, t)
	}
	return c
}
