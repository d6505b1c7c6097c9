package dense

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

// A kernelCall runs one kernel on four arrays, any of which it may read or write.
type kernelCall[T float] func(k *kernels[T], a, b, c, d []T)

// compareWithTwin compares whole arrays, margins included, so that it also notices stray writes.
func compareWithTwin[T float](t *testing.T, k *kernels[T], label string, call kernelCall[T]) {
	t.Helper()
	const size, margin = 4096, 37
	random := newRandom()
	var got, want [4][]T
	for i := range got {
		got[i] = randomVector[T](random, size)
		want[i] = slices.Clone(got[i])
	}
	call(k, got[0][margin:], got[1][margin:], got[2][margin:], got[3][margin:])
	call(portable[T](k.lanes, k.strip), want[0][margin:], want[1][margin:], want[2][margin:], want[3][margin:])
	for i := range got {
		for j, w := range want[i] {
			if d := math.Abs(float64(got[i][j] - w)); math.IsNaN(d) || d > sumTolerance[T](16)*max(1, math.Abs(float64(w))) {
				t.Fatalf("%s: array %d, entry %d: got %g, want %g", label, i, j-margin, got[i][j], w)
			}
		}
	}
}

func testSharedKernels[T float](t *testing.T, k *kernels[T]) {
	for _, vectors := range []int{0, 1, 3, 4, 5, 9} {
		n, stride := vectors*k.lanes, 9*k.lanes+3
		for name, call := range map[string]kernelCall[T]{
			"dot":       func(k *kernels[T], x, y, out, _ []T) { out[0] = k.dot(x[:n], y[:n]) },
			"axpy":      func(k *kernels[T], x, y, _, _ []T) { k.axpy(0.3, x[:n], y[:n]) },
			"scal":      func(k *kernels[T], x, _, _, _ []T) { k.scal(0.3, x[:n]) },
			"dots":      func(k *kernels[T], a, x, out, _ []T) { k.dots(a, stride, x[:n], out) },
			"axpys":     func(k *kernels[T], a, weights, y, _ []T) { k.axpys(a, stride, weights, y[:n]) },
			"symv":      func(k *kernels[T], a, x, out, y []T) { k.symv(a, stride, x[:n], out, x[n:], y) },
			"move":      func(k *kernels[T], src, dst, _, _ []T) { k.move(3, n, src, stride, dst, stride+2) },
			"transpose": func(k *kernels[T], src, dst, _, _ []T) { k.transpose(4*vectors, src, 41, dst, 7) },
		} {
			compareWithTwin(t, k, fmt.Sprint(name, " of ", n), call)
		}
	}
	for v := range tileVectors {
		for _, depth := range []int{0, 1, 3, 4, 5, 19} {
			for _, beta := range []T{0, 1, -0.5} {
				compareWithTwin(t, k, fmt.Sprint("tile ", v, depth, beta), func(k *kernels[T], a, b, c, _ []T) {
					if beta == 0 {
						c[0] = T(math.NaN())
					}
					k.tile[v](depth, 0.7, a, 23, b, 51, beta, c, 53, a)
				})
			}
		}
	}
}

func TestKernelsMatchTheirTwins(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		testSharedKernels(t, single)
		testSharedKernels(t, double)
		compareWithTwin(t, double, "substitute", func(k *kernels[float64], l, b, _, _ []float64) {
			for i := range k.strip {
				l[12*i] += 3
			}
			k.substitute(l, 11, b)
		})
		for _, vectors := range []int{1, 5} {
			compareWithTwin(t, double, "narrow and widen", func(k *kernels[float64], x, y, z, _ []float64) {
				n := vectors * k.lanes
				narrowed := make([]float32, 3*n+20)
				k.narrow(3, n, 0.3, x, n+5, narrowed, n+2)
				k.widen(narrowed, y[:n])
				widenGo(narrowed, z[:len(narrowed)])
			})
			compareWithTwin(t, double, "secular", func(k *kernels[float64], poles, weights, quotients, sums []float64) {
				n := vectors * k.lanes
				k.secular(poles[:n], weights[:n], 0.25, 1e-3, quotients, (*[4]float64)(sums))
			})
		}
	})
}

func TestKernelsCanBeForced(t *testing.T) {
	sets := kernelSets()
	for _, set := range sets {
		name, _, k := chooseKernels(set.name)
		require.Equal(t, set.name, name)
		require.Equal(t, set.double.lanes, k.lanes)
	}
	for _, unknown := range []string{"", "no such kernel"} {
		name, _, _ := chooseKernels(unknown)
		require.Equal(t, sets[0].name, name)
	}
}
