package dense

// NEON is part of every arm64 processor. The kernels that it lacks here take little of the time.
func assemblySets() []kernelSet {
	s := portable[float32](4, 8)
	s.tile[0], s.tile[1], s.tile[2] = tile1NEONFloat32, tile2NEONFloat32, tile3NEONFloat32
	s.dot, s.axpy = dotNEONFloat32, axpyNEONFloat32
	s.dots, s.axpys, s.symv = dotsNEONFloat32, axpysNEONFloat32, symvNEONFloat32
	d := portable[float64](2, 8)
	d.tile[0], d.tile[1], d.tile[2] = tile1NEONFloat64, tile2NEONFloat64, tile3NEONFloat64
	d.dot, d.axpy = dotNEONFloat64, axpyNEONFloat64
	d.dots, d.axpys, d.symv = dotsNEONFloat64, axpysNEONFloat64, symvNEONFloat64
	return []kernelSet{{"neon", s, d}}
}

//go:noescape
func tile1NEONFloat32(depth int, alpha float32, a []float32, lda int, b []float32, ldb int, beta float32, c []float32, ldc int, ahead []float32)

//go:noescape
func tile2NEONFloat32(depth int, alpha float32, a []float32, lda int, b []float32, ldb int, beta float32, c []float32, ldc int, ahead []float32)

//go:noescape
func tile3NEONFloat32(depth int, alpha float32, a []float32, lda int, b []float32, ldb int, beta float32, c []float32, ldc int, ahead []float32)

//go:noescape
func dotNEONFloat32(x, y []float32) float32

//go:noescape
func axpyNEONFloat32(alpha float32, x, y []float32)

//go:noescape
func dotsNEONFloat32(a []float32, lda int, x, products []float32)

//go:noescape
func axpysNEONFloat32(a []float32, lda int, weights, y []float32)

//go:noescape
func symvNEONFloat32(a []float32, lda int, x, products, weights, y []float32)

//go:noescape
func tile1NEONFloat64(depth int, alpha float64, a []float64, lda int, b []float64, ldb int, beta float64, c []float64, ldc int, ahead []float64)

//go:noescape
func tile2NEONFloat64(depth int, alpha float64, a []float64, lda int, b []float64, ldb int, beta float64, c []float64, ldc int, ahead []float64)

//go:noescape
func tile3NEONFloat64(depth int, alpha float64, a []float64, lda int, b []float64, ldb int, beta float64, c []float64, ldc int, ahead []float64)

//go:noescape
func dotNEONFloat64(x, y []float64) float64

//go:noescape
func axpyNEONFloat64(alpha float64, x, y []float64)

//go:noescape
func dotsNEONFloat64(a []float64, lda int, x, products []float64)

//go:noescape
func axpysNEONFloat64(a []float64, lda int, weights, y []float64)

//go:noescape
func symvNEONFloat64(a []float64, lda int, x, products, weights, y []float64)
