package dct

import "github.com/certipose/certipose/internal/simd"

// factors are the constants of the two transforms, in the order in which the assembly reads them.
var factors = [...]float32{2 * cos4, 2 * cos2, 2 * (cos2 + cos6), 2 * (cos2 - cos6), cos4, cos2, cos6, levelShift}

func inverse(out []uint8, stride int, b *Block, scales *Scales) {
	if simd.AVX2() {
		inverseAVX2(&out[0], stride, b, scales, &factors)
		return
	}
	inverseGo(out, stride, b, scales)
}

func forward(b *Block, pixels []uint8, stride int, scales *Scales) {
	if simd.AVX2() {
		forwardAVX2(b, &pixels[0], stride, scales, &factors)
		return
	}
	forwardGo(b, pixels, stride, scales)
}

//go:noescape
func inverseAVX2(out *uint8, stride int, b *Block, scales *Scales, factors *[8]float32)

//go:noescape
func forwardAVX2(b *Block, pixels *uint8, stride int, scales *Scales, factors *[8]float32)
