//go:build !amd64

package dct

func inverse(out []uint8, stride int, b *Block, scales *Scales) { inverseGo(out, stride, b, scales) }

func forward(b *Block, pixels []uint8, stride int, scales *Scales) {
	forwardGo(b, pixels, stride, scales)
}
