package blend

// vectorWidth is how many values the kernels take at a time.
const vectorWidth = 8

type vector = [vectorWidth]float32

// ramp is a value that changes evenly along a row.
type ramp struct{ start, slope float32 }

func (r ramp) at(i int) float32 { return r.start + float32(r.slope*float32(i)) }

// stroke says how the first count of a vector of samples go into a row.
type stroke struct {
	gain, offset, weight ramp
	count                float32
}

func (s *stroke) addGo(sums, weights, samples *vector) {
	for i, sample := range samples[:int(s.count)] {
		sums[i] += float32(s.weight.at(i) * (brighten(sample, s.gain.at(i)) + s.offset.at(i)))
		weights[i] += s.weight.at(i)
	}
}

// resolveGo sets each alpha, and then each value of a row to its weighted mean, or to uncovered if it has no weight.
func resolveGo(row, alpha []uint8, sums, weights []float32, uncovered uint8) {
	for x := range row {
		alpha[x], row[x] = 0, uncovered
		if weights[x] > 0 {
			alpha[x], row[x] = 255, uint8(min(max(int32(sums[x]/weights[x]+0.5), 0), 255))
		}
	}
}

// patchDistanceGo sums the absolute differences of patchSide rows of 2·patchSide bytes.
func patchDistanceGo(a []uint8, strideA int, b []uint8, strideB int) (sum int32) {
	for y := range patchSide {
		other := (*[2 * patchSide]uint8)(b[y*strideB:])
		for x, value := range (*[2 * patchSide]uint8)(a[y*strideA:]) {
			difference := int32(value) - int32(other[x])
			sum += max(difference, -difference)
		}
	}
	return sum
}
