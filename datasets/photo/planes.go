package photo

import (
	"image"
	"image/color"
	"image/draw"
)

// toYCbCr returns the image as planes that start at (0, 0) and whose chroma is at
// full or half resolution along each axis.
func toYCbCr(img image.Image) *image.YCbCr {
	bounds := img.Bounds()
	if planes, ok := img.(*image.YCbCr); ok && bounds.Min == (image.Point{}) &&
		planes.SubsampleRatio != image.YCbCrSubsampleRatio411 && planes.SubsampleRatio != image.YCbCrSubsampleRatio410 {
		return planes
	}
	out := image.NewYCbCr(image.Rectangle{Max: bounds.Size()}, image.YCbCrSubsampleRatio444)
	row := image.NewRGBA(image.Rect(0, 0, bounds.Dx(), 1))
	for y := range bounds.Dy() {
		draw.Draw(row, row.Rect, img, bounds.Min.Add(image.Pt(0, y)), draw.Src)
		for x := range bounds.Dx() {
			at := y*out.YStride + x
			out.Y[at], out.Cb[at], out.Cr[at] = color.RGBToYCbCr(row.Pix[4*x], row.Pix[4*x+1], row.Pix[4*x+2])
		}
	}
	return out
}

// upright returns the picture as an EXIF orientation from 2 to 8 says it is to be shown.
func upright(in *image.YCbCr, orientation int) *image.YCbCr {
	size, ratio := in.Rect.Size(), in.SubsampleRatio
	if orientation >= 5 {
		size.X, size.Y = size.Y, size.X
		switch ratio {
		case image.YCbCrSubsampleRatio422:
			ratio = image.YCbCrSubsampleRatio440
		case image.YCbCrSubsampleRatio440:
			ratio = image.YCbCrSubsampleRatio422
		default:
		}
	}
	out := image.NewYCbCr(image.Rectangle{Max: size}, ratio)
	turnPlane(out.Y, out.YStride, in.Y, in.YStride, orientation)
	turnPlane(out.Cb, out.CStride, in.Cb, in.CStride, orientation)
	turnPlane(out.Cr, out.CStride, in.Cr, in.CStride, orientation)
	return out
}

// turnPlane fills dst, whose rows have no padding, from the stored plane src.
func turnPlane(dst []uint8, width int, src []uint8, stride, orientation int) {
	const band = 64 // columns at a time, so that a transposed read stays in the cache
	height := len(dst) / width
	start, right, down := 0, 1, stride // where dst's origin lies in src, and the steps along dst's axes
	if orientation >= 5 {
		right, down = down, right
	}
	if orientation == 2 || orientation == 3 || orientation == 6 || orientation == 7 {
		start, right = start+(width-1)*right, -right
	}
	if orientation == 3 || orientation == 4 || orientation == 7 || orientation == 8 {
		start, down = start+(height-1)*down, -down
	}
	for left := 0; left < width; left += band {
		for y := range height {
			row, at := dst[y*width+left:y*width+min(left+band, width)], start+y*down+left*right
			for x := range row {
				row[x] = src[at+x*right]
			}
		}
	}
}
