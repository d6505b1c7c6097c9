package dense

// portable returns the plain Go twins of the kernels with the given geometry.
// lanes is even and strip is a multiple of four.
func portable[T float](lanes, strip int) *kernels[T] {
	g := geometry[T]{lanes, strip}
	k := &kernels[T]{
		lanes: lanes, strip: strip, blockCols: 96,
		substitute: g.substitute, move: moveGo[T], transpose: transposeGo[T],
		dot: dotGo[T], axpy: axpyGo[T], scal: scalGo[T],
		dots: g.dots, axpys: g.axpys, symv: g.symv, secular: secularGo[T],
		narrow: narrowGo[T], widen: widenGo[T],
	}
	for v := range k.tile {
		k.tile[v] = func(depth int, alpha T, a []T, lda int, b []T, ldb int, beta T, c []T, ldc int, _ []T) {
			for i := 0; i < strip; i += 4 {
				for j := 0; j < (v+1)*lanes; j += 2 {
					tileGo(depth, alpha, a[i*lda:], lda, b[j:], ldb, beta, c[i*ldc+j:], ldc)
				}
			}
		}
	}
	return k
}

type geometry[T float] struct{ lanes, strip int }

func fourRows[T float](a []T, stride, n int) (a0, a1, a2, a3 []T) {
	return a[:n], a[stride:][:n], a[2*stride:][:n], a[3*stride:][:n]
}

// tileGo is a 4×2 tile, whose sums fit the registers of any processor.
func tileGo[T float](depth int, alpha T, a []T, lda int, b []T, ldb int, beta T, c []T, ldc int) {
	var s00, s01, s10, s11, s20, s21, s30, s31 T
	a0, a1, a2, a3 := fourRows(a, lda, depth)
	for k, at := 0, 0; k < len(a0); k, at = k+1, at+ldb {
		b0, b1 := b[at], b[at+1]
		s00, s01 = s00+a0[k]*b0, s01+a0[k]*b1
		s10, s11 = s10+a1[k]*b0, s11+a1[k]*b1
		s20, s21 = s20+a2[k]*b0, s21+a2[k]*b1
		s30, s31 = s30+a3[k]*b0, s31+a3[k]*b1
	}
	for i, sum := range [8]T{s00, s01, s10, s11, s20, s21, s30, s31} {
		entry := &c[i/2*ldc+i%2]
		if beta == 0 {
			*entry = alpha * sum
		} else {
			*entry = alpha*sum + beta**entry
		}
	}
}

func (g geometry[T]) substitute(l []T, ldl int, b []T) {
	width := tileVectors * g.lanes
	for i := range g.strip {
		row := b[i*width:][:width]
		for k := range i {
			axpyGo(-l[i*ldl+k], b[k*width:][:width], row)
		}
		for j := range row {
			row[j] /= l[i*ldl+i]
		}
	}
}

func moveGo[T float](rows, cols int, src []T, lds int, dst []T, ldd int) {
	for i := range rows {
		copy(dst[i*ldd:][:cols], src[i*lds:][:cols])
	}
}

func transposeGo[T float](cols int, src []T, lds int, dst []T, ldd int) {
	a0, a1, a2, a3 := fourRows(src, lds, cols)
	for j := range a0 {
		row := dst[j*ldd:][:4]
		row[0], row[1], row[2], row[3] = a0[j], a1[j], a2[j], a3[j]
	}
}

func dotGo[T float](x, y []T) T {
	var even, odd T
	y = y[:len(x)]
	for i := 1; i < len(x); i += 2 {
		even += x[i-1] * y[i-1]
		odd += x[i] * y[i]
	}
	return even + odd
}

func axpyGo[T float](alpha T, x, y []T) {
	y = y[:len(x)]
	for i, v := range x {
		y[i] += alpha * v
	}
}

func scalGo[T float](alpha T, x []T) {
	for i := range x {
		x[i] *= alpha
	}
}

func narrowGo[T float](rows, cols int, alpha T, src []T, lds int, dst []float32, ldd int) {
	for i := range rows {
		row := dst[i*ldd:][:cols]
		for j, v := range src[i*lds:][:cols] {
			row[j] = float32(alpha * v)
		}
	}
}

func widenGo[T float](x []float32, y []T) {
	x = x[:len(y)]
	for i, v := range x {
		y[i] = T(v)
	}
}

func (g geometry[T]) dots(a []T, lda int, x, products []T) {
	for i := 0; i < g.strip; i += 4 {
		var s0, s1, s2, s3 T
		a0, a1, a2, a3 := fourRows(a[i*lda:], lda, len(x))
		for j, v := range x {
			s0, s1, s2, s3 = s0+a0[j]*v, s1+a1[j]*v, s2+a2[j]*v, s3+a3[j]*v
		}
		products[i], products[i+1], products[i+2], products[i+3] = s0, s1, s2, s3
	}
}

func (g geometry[T]) axpys(a []T, lda int, weights, y []T) {
	for i := 0; i < g.strip; i += 4 {
		w0, w1, w2, w3 := weights[i], weights[i+1], weights[i+2], weights[i+3]
		a0, a1, a2, a3 := fourRows(a[i*lda:], lda, len(y))
		for j, v := range y {
			y[j] = v + a0[j]*w0 + a1[j]*w1 + a2[j]*w2 + a3[j]*w3
		}
	}
}

func (g geometry[T]) symv(a []T, lda int, x, products, weights, y []T) {
	g.dots(a, lda, x, products)
	g.axpys(a, lda, weights, y[:len(x)])
}

func secularGo[T float](poles, weights []T, origin, shift T, quotients []T, sums *[4]T) {
	var below, above, belowSlope, aboveSlope T
	weights, quotients = weights[:len(poles)], quotients[:len(poles)]
	for i, pole := range poles {
		q := weights[i] / (pole - origin - shift)
		quotients[i] = q
		if q < 0 {
			below, belowSlope = below+weights[i]*q, belowSlope+q*q
		} else {
			above, aboveSlope = above+weights[i]*q, aboveSlope+q*q
		}
	}
	*sums = [4]T{below, above, belowSlope, aboveSlope}
}
