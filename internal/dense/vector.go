package dense

import "math"

// Dot returns xᵀy.
func Dot(x, y []float64) float64 {
	mustFit(len(x) == len(y), "Dot")
	return double.dotAny(x, y)
}

// Axpy adds alpha·x to y.
func Axpy(alpha float64, x, y []float64) {
	mustFit(len(x) == len(y), "Axpy")
	double.axpyAny(alpha, x, y)
}

// Scal multiplies x by alpha.
func Scal(alpha float64, x []float64) { double.scalAny(alpha, x) }

// Norm returns the Euclidean length of x, even where its square is out of range.
func Norm(x []float64) float64 {
	// Above this, all squares that underflow are below the rounding error of the sum.
	const leastSafeSum = 0x1p-900
	if sum := double.dotAny(x, x); sum > leastSafeSum && sum <= math.MaxFloat64 {
		return math.Sqrt(sum)
	}
	largest, sum := 0.0, 0.0
	for _, v := range x {
		largest = max(largest, math.Abs(v))
	}
	if largest == 0 || math.IsInf(largest, 1) {
		return largest
	}
	for _, v := range x {
		sum += (v / largest) * (v / largest)
	}
	return largest * math.Sqrt(sum)
}

// dotAny is dot for any length; so are the other kernels with that suffix.
func (k *kernels[T]) dotAny(x, y []T) T {
	var sum T
	head := k.whole(len(x))
	if head > 0 {
		sum = k.dot(x[:head], y[:head])
	}
	y = y[:len(x)]
	for i := head; i < len(x); i++ {
		sum += x[i] * y[i]
	}
	return sum
}

func (k *kernels[T]) axpyAny(alpha T, x, y []T) {
	head := k.whole(len(x))
	if head > 0 {
		k.axpy(alpha, x[:head], y[:head])
	}
	axpyGo(alpha, x[head:], y[head:])
}

func (k *kernels[T]) scalAny(alpha T, x []T) {
	head := k.whole(len(x))
	if head > 0 {
		k.scal(alpha, x[:head])
	}
	scalGo(alpha, x[head:])
}

func widenAny(x []float32, y []float64) {
	head := double.whole(len(y))
	double.widen(x[:head], y[:head])
	widenGo(x[head:], y[head:])
}

// convert sets dst to factor·src in the precision of dst.
func convert[T float](dst []T, factor float64, src []float64) {
	switch dst := any(dst).(type) {
	case []float32:
		narrowInto(dst[:len(src)], 0, factor, src, 0, 1, len(src))
	case []float64:
		copy(dst[:len(src)], src)
		double.scalAny(factor, dst[:len(src)])
	}
}

// rescale multiplies x by beta, but for a beta of zero does not read it.
func (k *kernels[T]) rescale(beta T, x []T) {
	if beta == 0 {
		clear(x)
	} else if beta != 1 {
		k.scalAny(beta, x)
	}
}

// transposeInto writes the transpose of the rows×cols matrix src to dst.
func (k *kernels[T]) transposeInto(dst []T, ldd int, src []T, lds, rows, cols int) {
	wholeRows, wholeCols := rows&^3, cols&^3
	for i := 0; i < wholeRows; i += 4 {
		k.transpose(wholeCols, src[i*lds:], lds, dst[i:], ldd)
	}
	for j := wholeCols; j < cols; j++ {
		for i := range wholeRows {
			dst[j*ldd+i] = src[i*lds+j]
		}
	}
	for i := wholeRows; i < rows; i++ {
		for j, v := range src[i*lds:][:cols] {
			dst[j*ldd+i] = v
		}
	}
}

// copyInto writes the rows×cols matrix src to dst.
func (k *kernels[T]) copyInto(dst []T, ldd int, src []T, lds, rows, cols int) {
	if k.whole(cols) == cols {
		k.move(rows, cols, src, lds, dst, ldd)
	} else {
		moveGo(rows, cols, src, lds, dst, ldd)
	}
}

// narrowInto writes alpha times the rows×cols matrix src to dst.
func narrowInto(dst []float32, ldd int, alpha float64, src []float64, lds, rows, cols int) {
	head := double.whole(cols)
	double.narrow(rows, head, alpha, src, lds, dst, ldd)
	if head < cols {
		narrowGo(rows, cols-head, alpha, src[head:], lds, dst[head:], ldd)
	}
}
