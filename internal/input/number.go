package input

import (
	"bytes"
	"math"
	"math/bits"
	"strconv"
	"strings"
)

const (
	maxDigits     = 19 // decimal digits that always fit a uint64
	maxExactPower = 22 // 10^22 is the largest power of ten that a float64 holds exactly
	maxFivePower  = 27 // 5^27 is the largest power of five below 2^63
)

var powersOfTen, powersOfFive = func() (ten [maxExactPower + 1]float64, five [maxFivePower + 1]uint64) {
	for i := range ten {
		ten[i] = math.Pow10(i)
	}
	five[0] = 1
	for i := 1; i < len(five); i++ {
		five[i] = 5 * five[i-1]
	}
	return ten, five
}()

// ScanNumber reads the decimal number at the start of text, whose decimal mark is mark.
// It returns the correctly rounded value and the bytes used: 0 if there is no number.
func ScanNumber(text []byte, mark byte) (value float64, length int) {
	i := 0
	if len(text) > 0 && (text[0] == '-' || text[0] == '+') {
		i++
	}
	first := i
	mantissa, i := scanDigits(text, i, 0)
	digits, exponent := i-first, 0
	if i < len(text) && text[i] == mark {
		point := i + 1
		mantissa, i = scanDigits(text, point, mantissa)
		exponent = point - i
		digits -= exponent
	}
	if digits == 0 {
		return 0, 0
	}
	if digits > maxDigits {
		digits = significantDigits(text[first:i])
	}
	if i < len(text) && text[i]|0x20 == 'e' {
		power, n := scanExponent(text[i:])
		exponent, i = exponent+power, i+n
	}
	switch {
	case digits > maxDigits || exponent < -maxFivePower || exponent > 0:
		return parseRare(text[:i], mark), i
	case mantissa == 0:
	case mantissa < 1<<53 && exponent >= -maxExactPower:
		value = float64(int64(mantissa)) / powersOfTen[-exponent] // both exact, so one rounding
	default:
		value = divideByPowerOfTen(mantissa, -exponent)
	}
	// Signs are random, so setting the bit beats a branch.
	var sign uint64
	if text[0] == '-' {
		sign = 1 << 63
	}
	return math.Float64frombits(math.Float64bits(value) | sign), i
}

func scanDigits(text []byte, i int, value uint64) (uint64, int) {
	for ; i < len(text) && text[i]-'0' <= 9; i++ {
		value = value*10 + uint64(text[i]-'0')
	}
	return value, i
}

func significantDigits(number []byte) (count int) {
	for _, c := range number {
		if c-'0' <= 9 && (count > 0 || c != '0') {
			count++
		}
	}
	return count
}

// scanExponent reads "e-12". An exponent of many digits comes back large enough to be left to strconv.
func scanExponent(text []byte) (power, length int) {
	first := 1
	if len(text) > 1 && (text[1] == '-' || text[1] == '+') {
		first++
	}
	value, end := scanDigits(text, first, 0)
	switch {
	case end == first:
		return 0, 0
	case end-first > 8:
		return math.MaxInt32, end
	case text[1] == '-':
		return -int(value), end
	}
	return int(value), end
}

// divideByPowerOfTen returns mantissa / 10^k, correctly rounded. The integer quotient by 5^k has
// 62 or 63 bits; with its last bit set for a remainder, it rounds to 53 bits as the exact one does.
func divideByPowerOfTen(mantissa uint64, k int) float64 {
	up, down := bits.LeadingZeros64(mantissa), bits.LeadingZeros64(powersOfFive[k])
	mantissa <<= up
	quotient, remainder := bits.Div64(mantissa>>2, mantissa<<62, powersOfFive[k]<<down)
	if remainder != 0 {
		quotient |= 1
	}
	powerOfTwo := math.Float64frombits(uint64(1023+down-up-62-k) << 52)
	return float64(int64(quotient)) * powerOfTwo
}

func parseRare(number []byte, mark byte) float64 {
	if mark != '.' {
		number = bytes.Replace(number, []byte{mark}, []byte{'.'}, 1)
	}
	value, _ := strconv.ParseFloat(string(number), 64) // the syntax is checked; out of range gives infinity
	return value
}

var spellings = strings.NewReplacer("\u2212", "-", "D", "e", "d", "e")

// ParseNumber reads text that is one number and nothing else. Beyond ScanNumber it knows NaN and
// infinity as C libraries print them, the typographic minus sign and Fortran's "1.5D+00".
func ParseNumber(text []byte, mark byte) (value float64, ok bool) {
	if len(text) == 0 {
		return 0, false
	}
	if value, n := ScanNumber(text, mark); n == len(text) {
		return value, true
	}
	for _, word := range [...]string{"nan", "nan(ind)", "1.#qnan", "1.#ind"} {
		if isSigned(text, word) {
			return math.NaN(), true
		}
	}
	if isSigned(text, "inf") || isSigned(text, "infinity") || isSigned(text, "1.#inf") {
		if text[0] == '-' {
			return math.Inf(-1), true
		}
		return math.Inf(1), true
	}
	if !bytes.ContainsAny(text, "\u2212Dd") {
		return 0, false
	}
	plain := []byte(spellings.Replace(string(text)))
	value, n := ScanNumber(plain, mark)
	return value, n == len(plain)
}

func isSigned(text []byte, word string) bool {
	if text[0] == '-' || text[0] == '+' {
		text = text[1:]
	}
	return len(text) == len(word) && bytes.EqualFold(text, []byte(word))
}
