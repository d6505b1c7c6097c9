//go:build !amd64

package plane

func cubicLine(out []float32, values []uint8, stride int, x, y, dx, dy int64) {
	cubicLineGo(out, values, stride, x, y, dx, dy)
}
