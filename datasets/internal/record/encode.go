package record

import (
	"math"
	"math/bits"
)

// Nearest returns the whole number of an integer type that is nearest to value.
func (t Type) Nearest(value float64) float64 {
	low, high := 0.0, math.Ldexp(1, 8*t.Size)
	if t.Kind == Signed {
		low, high = -high/2, high/2
	}
	return min(max(math.Round(value), low), math.Floor(math.Nextafter(high, 0))) + 0 // the sum turns -0 into 0
}

// Append appends value as a number of type t, which is not a half float.
func (t Type) Append(data []byte, value float64) []byte {
	var word uint64
	switch {
	case t.Kind == Unsigned:
		word = uint64(t.Nearest(value))
	case t.Kind == Signed:
		word = uint64(int64(t.Nearest(value)))
	case t.Size == 4:
		word = uint64(math.Float32bits(float32(value)))
	default:
		word = math.Float64bits(value)
	}
	if t.BigEndian {
		word = bits.ReverseBytes64(word) >> (64 - 8*t.Size)
	}
	for range t.Size {
		data, word = append(data, byte(word)), word>>8
	}
	return data
}

// halfFloat decodes IEEE 754's binary16: a sign, five bits of exponent and ten of fraction.
func halfFloat(word uint64) float64 {
	exponent, fraction := int(word>>10&31), float64(word&1023)
	value := math.Ldexp(1024+fraction, exponent-25)
	switch {
	case exponent == 0:
		value = math.Ldexp(fraction, -24)
	case exponent == 31 && fraction == 0:
		value = math.Inf(1)
	case exponent == 31:
		value = math.NaN()
	}
	if word>>15 != 0 {
		return -value
	}
	return value
}
