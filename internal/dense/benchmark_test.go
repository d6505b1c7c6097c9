package dense

import (
	"fmt"
	"testing"
)

func BenchmarkGemm(b *testing.B) {
	for _, shape := range [][3]int{{100, 100, 100}, {400, 400, 400}, {1000, 1000, 1000}, {8, 400, 400}, {32, 400, 400}, {8, 2000, 2000}, {32, 2000, 2000}, {64, 2000, 2000}} {
		rows, cols, depth := shape[0], shape[1], shape[2]
		b.Run(fmt.Sprintf("%dx%dx%d", rows, cols, depth), func(b *testing.B) {
			x, y, c := randomMatrix(newRandom(), rows, depth), randomMatrix(newRandom(), depth, cols), New(rows, cols)
			for b.Loop() {
				Gemm(NoTrans, NoTrans, 1, x, y, 0, c)
			}
		})
	}
}

func BenchmarkCholesky(b *testing.B) {
	for _, n := range []int{100, 400, 2000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			a, l := randomPositive(newRandom(), n), New(n, n)
			for b.Loop() {
				l.CopyFrom(a.Matrix)
				if err := Cholesky(b.Context(), l); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkEigen(b *testing.B) {
	for _, n := range []int{50, 200, 400, 1000, 2000, 4000} {
		for _, count := range []int{3, n / 3, n} {
			for _, approximate := range []bool{false, true} {
				b.Run(fmt.Sprintf("n=%d/pairs=%d/approximate=%t", n, count, approximate), func(b *testing.B) {
					a, e := randomMatrix(newRandom(), n, n), Eigen{Approximate: approximate}
					for b.Loop() {
						if _, _, err := e.Smallest(b.Context(), a, count); err != nil {
							b.Fatal(err)
						}
					}
				})
			}
		}
	}
}
