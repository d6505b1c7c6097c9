package plane

import "golang.org/x/sys/cpu"

func cubicLine(out []float32, values []uint8, stride int, x, y, dx, dy int64) {
	if cpu.X86.HasAVX2 {
		cubicLineAVX2(out, values, stride, x, y, dx, dy)
		return
	}
	cubicLineGo(out, values, stride, x, y, dx, dy)
}

//go:noescape
func cubicLineAVX2(out []float32, values []uint8, stride int, x, y, dx, dy int64)
