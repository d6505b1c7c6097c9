package plane

import "github.com/certipose/certipose/internal/simd"

func cubicLine(out []float32, values []uint8, stride int, x, y, dx, dy int64) {
	if simd.AVX2() {
		cubicLineAVX2(out, values, stride, x, y, dx, dy)
		return
	}
	cubicLineGo(out, values, stride, x, y, dx, dy)
}

//go:noescape
func cubicLineAVX2(out []float32, values []uint8, stride int, x, y, dx, dy int64)
