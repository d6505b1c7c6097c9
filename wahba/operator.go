package wahba

import (
	"math"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/stride"
)

// operator is the constraint map that [Relaxation] describes.
type operator struct{ matches int }

func (o operator) Blocks() []stride.Block { return []stride.Block{{Size: 4*o.matches + 4}} }

func (o operator) Constraints() int { return o.crossStart(o.matches + 1) }

// arrowStart is the first of the 16 constraints on blocks (i, i) and (i, 0).
func arrowStart(i int) int { return 1 + 16*(i-1) }

// pairIndex numbers the blocks (i, j) with 1 <= j < i, row by row.
func pairIndex(i, j int) int { return (i-1)*(i-2)/2 + j - 1 }

// crossStart is the first of the constraints on the blocks (i, j) with 1 <= j < i, which have 6 each.
func (o operator) crossStart(i int) int { return arrowStart(o.matches+1) + 6*pairIndex(i, 1) }

// eachRow calls task for the block rows 1 to count, on all cores if there are enough of them.
func eachRow(count int, task func(i int)) {
	const blocksPerTask = 1024
	parallel.Chunks(count, max(1, blocksPerTask/count), func(low, high int) {
		for i := low; i < high; i++ {
			task(count - i) // the longest rows first
		}
	})
}

func (o operator) Apply(dst []float64, m *stride.Matrix) {
	x := square(m)
	dst[0] = x.At(0, 0) + x.At(1, 1) + x.At(2, 2) + x.At(3, 3)
	eachRow(o.matches, func(i int) {
		var own, other block
		own.load(x, i, i)
		other.load(x, i, 0)
		own.add(-1, &other)
		own.store(dense.View(4, 4, dst[arrowStart(i):]), 0, 0)
		out := dst[o.crossStart(i):]
		for j := 1; j < i; j++ {
			other.load(x, i, j)
			for k, p := range skewPairs {
				out[k] = 2 * (other[p[0]][p[1]] - other[p[1]][p[0]])
			}
			out = out[6:]
		}
	})
}

func (o operator) Adjoint(dst *stride.Matrix, y []float64) {
	s, head := square(dst), identity(y[0])
	head.store(s, 0, 0)
	eachRow(o.matches, func(i int) {
		var multipliers, own, edge block
		multipliers.load(dense.View(4, 4, y[arrowStart(i):]), 0, 0)
		mirrored := multipliers.transposed()
		own.add(0.5, &multipliers)
		own.add(0.5, &mirrored)
		own.store(s, i, i)
		edge.add(-0.5, &multipliers)
		edge.store(s, i, 0)
		for j := 1; j < i; j++ {
			cross := skew((*[6]float64)(y[o.crossStart(i)+6*(j-1):]))
			cross.store(s, i, j)
		}
	})
	dense.MirrorLower(s)
}

// skew returns the skew-symmetric block with the given entries above its diagonal.
func skew(w *[6]float64) block {
	return block{{0, w[0], w[1], w[2]}, {-w[0], 0, w[3], w[4]}, {-w[1], -w[3], 0, w[5]}, {-w[2], -w[4], -w[5], 0}}
}

// SolveNormal inverts A A*, which couples only the constraints (a, b) and (b, a) of one match.
func (o operator) SolveNormal(dst, r []float64) {
	dst[0] = r[0] / 4
	for i := 1; i <= o.matches; i++ {
		in, out := r[arrowStart(i):], dst[arrowStart(i):]
		for a := range 4 {
			for b := range 4 {
				out[4*a+b] = (4*in[4*a+b] - 2*in[4*b+a]) / 3
			}
		}
	}
	for k := o.crossStart(1); k < len(r); k++ {
		dst[k] = r[k] / 4
	}
}

func (o operator) Entries(dst []stride.Entry, k int) []stride.Entry {
	if k == 0 {
		for a := range 4 {
			dst = append(dst, stride.Entry{Row: a, Col: a, Value: 1})
		}
		return dst
	}
	if k < o.crossStart(1) {
		i, a, b := (k-1)/16+1, (k-1)/4%4, (k-1)%4
		own := stride.Entry{Row: 4*i + min(a, b), Col: 4*i + max(a, b), Value: 0.5}
		if a == b {
			own.Value = 1
		}
		return append(dst, own, stride.Entry{Row: b, Col: 4*i + a, Value: -0.5})
	}
	k -= o.crossStart(1)
	pair, a, b := k/6, skewPairs[k%6][0], skewPairs[k%6][1]
	i := (3 + int(math.Sqrt(float64(1+8*pair)))) / 2 // exact, as the root of a square is
	j := pair - pairIndex(i, 1) + 1
	return append(dst, stride.Entry{Row: 4*j + b, Col: 4*i + a, Value: 1}, stride.Entry{Row: 4*j + a, Col: 4*i + b, Value: -1})
}
