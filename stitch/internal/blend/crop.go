package blend

import (
	"bytes"
	"context"
	"image"
)

// Covered returns the largest rectangle that has no transparent pixel. Of a full
// turn it returns the tallest band that goes all the way round, if there is one.
// If ctx ends, the rectangle may not be the largest.
func Covered(ctx context.Context, img *image.NYCbCrA, wraps bool) image.Rectangle {
	size := img.Rect.Size()
	var best image.Rectangle
	offer := func(r image.Rectangle) {
		if r.Dx()*r.Dy() > best.Dx()*best.Dy() {
			best = r
		}
	}
	for y, top := 0, 0; wraps && y < size.Y; y++ {
		if bytes.IndexByte(img.A[y*img.AStride:][:size.X], 0) >= 0 {
			top = y + 1
		}
		offer(image.Rect(0, top, size.X, y+1))
	}
	if !best.Empty() {
		return best
	}

	// heights[x] counts the covered pixels that end at this row; a last column of zero
	// closes all rectangles. The stack holds those still open, as (left, height).
	heights := make([]int, size.X+1)
	var stack []image.Point
	for y := 0; y < size.Y && ctx.Err() == nil; y++ {
		for x, alpha := range img.A[y*img.AStride:][:size.X] {
			heights[x]++
			if alpha == 0 {
				heights[x] = 0
			}
		}
		stack = append(stack[:0], image.Point{})
		for x, height := range heights {
			left := x
			for open := stack[len(stack)-1]; open.Y > height; open = stack[len(stack)-1] {
				offer(image.Rect(open.X, y+1-open.Y, x, y+1))
				left, stack = open.X, stack[:len(stack)-1]
			}
			if height > stack[len(stack)-1].Y {
				stack = append(stack, image.Pt(left, height))
			}
		}
	}
	return best
}
