package verify

import "math"

// wide is a number in twice the precision: the unevaluated sum of hi and a lo below its last digit.
// A product, quotient or root errs by less than 16 u^2 of its size, and a sum by less than 4 u^2 of
// the sizes of its terms, where u is the unit roundoff.
type wide struct{ hi, lo float64 }

// exactSum returns a + b without error.
func exactSum(a, b float64) wide {
	sum := a + b
	part := sum - a
	return wide{sum, (a - (sum - part)) + (b - part)}
}

// exactProduct returns a b without error. The conversion keeps the product from being fused into a sum.
func exactProduct(a, b float64) wide {
	product := float64(a * b)
	return wide{product, math.FMA(a, b, -product)}
}

func (a wide) negated() wide { return wide{-a.hi, -a.lo} }

func (a wide) plus(b wide) wide {
	sum := exactSum(a.hi, b.hi)
	return exactSum(sum.hi, sum.lo+(a.lo+b.lo))
}

func (a wide) times(b wide) wide {
	product := exactProduct(a.hi, b.hi)
	return exactSum(product.hi, product.lo+(a.hi*b.lo+a.lo*b.hi))
}

func (a wide) over(b wide) wide {
	quotient := a.hi / b.hi
	rest := a.plus(b.times(wide{hi: -quotient}))
	return exactSum(quotient, rest.hi/b.hi)
}

// root returns the square root of a positive number.
func (a wide) root() wide {
	root := math.Sqrt(a.hi)
	rest := a.plus(exactProduct(root, -root))
	return exactSum(root, rest.hi/(2*root))
}

// lessDot returns a - x'y. For n terms it errs by less than 2 (n + 4)^2 u^2 (|a| + |x|'|y|).
func (a wide) lessDot(x, y []wide) wide {
	y = y[:len(x)]
	for k, xk := range x {
		product := exactProduct(xk.hi, y[k].hi)
		sum := exactSum(a.hi, -product.hi)
		a = wide{sum.hi, a.lo + (sum.lo - (product.lo + (xk.hi*y[k].lo + xk.lo*y[k].hi)))}
	}
	return exactSum(a.hi, a.lo)
}
