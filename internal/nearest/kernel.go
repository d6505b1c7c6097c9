package nearest

import (
	"math"
	"slices"

	"github.com/certipose/certipose/internal/simd"
)

const (
	lanes = 64            // queries in a panel
	noKey = math.MinInt32 // below the key of every real candidate
)

// ranking holds the largest and the second largest key of each lane.
type ranking [2][lanes]int32

// kernel updates top with the key dot<<shift + bias[i] of each lane of the
// panel and each row i. The number of rows is even and not zero.
type kernel func(top *ranking, panel, rows []uint8, bias []int32, shift int)

// namedKernel has the name that CERTIPOSE_KERNEL knows it by.
type namedKernel struct {
	name string
	scan kernel
}

// kernels lists those that this processor runs, fastest first.
func kernels() []namedKernel { return append(vectorKernels(), namedKernel{"go", scanPlain}) }

// chosenKernel is the fastest, unless CERTIPOSE_KERNEL names another.
var chosenKernel = func() kernel {
	available := kernels()
	named := slices.IndexFunc(available, func(k namedKernel) bool { return k.name == simd.Requested() })
	return available[max(named, 0)].scan
}()

// scanPlain is the twin of the assembly kernels. It keeps two lanes in the
// halves of a uint64, so that one multiplication serves both.
func scanPlain(top *ranking, panel, rows []uint8, bias []int32, shift int) {
	stride := len(panel) / lanes
	var onStack [128][4]uint64
	wide := onStack[:min(stride, len(onStack))]
	if stride > len(wide) {
		wide = make([][4]uint64, stride)
	}
	for first := 0; first < lanes; first += 8 {
		for d := range wide {
			entries := panel[(d&^3)*lanes+4*first+d&3:]
			for k := range wide[d] {
				wide[d][k] = uint64(entries[8*k]) | uint64(entries[8*k+4])<<32
			}
		}
		for i, offset := range bias {
			for k, pair := range dotWide(wide, rows[i*stride:]) {
				top.offer(first+2*k, int32(pair)<<shift+offset)
				top.offer(first+2*k+1, int32(pair>>32)<<shift+offset)
			}
		}
	}
}

func dotWide(wide [][4]uint64, row []uint8) [4]uint64 {
	var a, b, c, d uint64
	for k, entry := range row[:len(wide)] {
		value, w := uint64(entry), &wide[k]
		a, b, c, d = a+value*w[0], b+value*w[1], c+value*w[2], d+value*w[3]
	}
	return [4]uint64{a, b, c, d}
}

func (r *ranking) offer(lane int, key int32) {
	if key > r[1][lane] {
		r[0][lane], r[1][lane] = max(r[0][lane], key), min(r[0][lane], key)
	}
}
