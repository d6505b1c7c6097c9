package stride

import (
	"context"
	"math"

	"github.com/certipose/certipose/internal/dense"
)

// cone projects onto the positive semidefinite matrices.
type cone struct {
	eigen dense.Eigen
	// positives is the last rank of each block's projection. It picks the smaller half of the spectrum.
	positives []int
}

// project sets dst to the positive semidefinite matrix nearest to src.
func (c *cone) project(ctx context.Context, dst, src *Matrix) error {
	for k, b := range src.blocks {
		if b.Diagonal || b.Size == 1 {
			out := dst.Block(k)
			for i, v := range src.Block(k) {
				out[i] = max(v, 0)
			}
		} else if err := c.projectBlock(ctx, k, dst.square(k), src.square(k)); err != nil {
			return err
		}
	}
	return nil
}

func (c *cone) projectBlock(ctx context.Context, k int, dst, src dense.Matrix) error {
	if 2*c.positives[k] <= src.Rows {
		values, vectors, err := c.eigen.Above(ctx, src, 0)
		if err != nil {
			return err
		}
		c.positives[k] = len(values)
		addSpectrum(dst, 0, values, vectors)
		return nil
	}
	values, vectors, err := c.eigen.Below(ctx, src, 0)
	if err != nil {
		return err
	}
	c.positives[k] = src.Rows - len(values)
	dst.CopyFrom(src)
	addSpectrum(dst, 1, values, vectors)
	return nil
}

// addSpectrum sets dst to keep times dst, for keep 0 or 1, plus the sum of |value| v v' over
// the eigenpairs. It spoils the vectors.
func addSpectrum(dst dense.Matrix, keep float64, values []float64, vectors dense.Matrix) {
	if len(values) == 0 {
		if keep == 0 {
			dst.Zero()
		}
		return
	}
	for i, value := range values {
		dense.Scal(math.Sqrt(math.Abs(value)), vectors.Row(i))
	}
	dense.Syrk(dense.Trans, 1, vectors, keep, dst)
	dense.MirrorLower(dst)
}

// project counts an eigendecomposition and projects src onto the cone.
func (s *solver) project(ctx context.Context, dst, src *Matrix) error {
	if err := s.tick(ctx); err != nil {
		return err
	}
	return s.cone.project(ctx, dst, src)
}
