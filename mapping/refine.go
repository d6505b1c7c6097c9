package mapping

import (
	"context"
	"math"

	"github.com/golang/geo/r3"
	"gonum.org/v1/gonum/mat"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/sparse"
)

// A motion is small: a rotation vector, and then a translation.
const motionSize = 6

// spring is a link as the refinement sees it.
type spring struct {
	*link
	from, to int // the places of the target and the source among the map's scans
	// stiffness is the link's, made positive semidefinite. Floor is what a join keeps however badly it fits,
	// so that every motion of every scan is held by something.
	stiffness, floor *mat.Dense
}

// refine moves all poses together, so that the squared distances between all overlapping surfaces are least. Each
// link stands for its surfaces by its stiffness (Lu and Milios, 1997). So a pair that shares only a floor holds the
// scans level and lets them slide, which the graph, with one weight for all directions, cannot say.
func (b *builder) refine(ctx context.Context, m *layout) {
	// Each step weighs the links by how they fit, on a scale in voxels that narrows to the noise of a surface.
	scales := []float64{4, 2, 1, 0.7, 0.5, 0.4, 0.3, 0.3}
	if len(m.loops)+len(m.overlaps) == 0 || ctx.Err() != nil {
		return
	}
	place := map[int]int{}
	for k, i := range m.scans {
		place[i] = k
	}
	var springs []spring
	var ends [][2]int
	for _, l := range m.links() {
		springs, ends = append(springs, b.newSpring(l, place)), append(ends, [2]int{place[l.target], place[l.source]})
	}
	pattern, err := sparse.NewPattern(ctx, len(m.scans), ends)
	if b.failed(err) {
		return
	}
	hessian, err := sparse.NewBlocks(pattern, motionSize)
	if b.failed(err) {
		return
	}
	for _, scale := range scales {
		hessian.Clear()
		step := make([]float64, motionSize*len(m.scans))
		for _, s := range springs {
			b.pull(m, s, scale, hessian, step)
		}
		hessian.MapDiagonal(func(index int, value float64) float64 {
			if index < motionSize { // Moving all scans together changes nothing, so the first is held.
				return 2 * value
			}
			return value
		})
		if hessian.Factor(ctx) != nil { // The poses so far stand.
			return
		}
		hessian.Solve(step)
		for k, i := range m.scans {
			move := step[motionSize*k:]
			centre := m.poses[i].Apply(b.scans[i].centre).Add(r3.Vector{X: move[3], Y: move[4], Z: move[5]})
			m.poses[i].Rotation = geometry.RotationFromVector(r3.Vector{X: move[0], Y: move[1], Z: move[2]}).Mul(m.poses[i].Rotation)
			m.poses[i].Translation = centre.Sub(m.poses[i].Rotation.Apply(b.scans[i].centre))
		}
	}
}

func (b *builder) newSpring(l *link, place map[int]int) spring {
	// floorPoints is the stiffness of a join that nothing else holds, as so many points that face each way.
	const floorPoints = 1
	lever := b.lever(l)
	units := mat.NewDiagDense(motionSize, []float64{lever, lever, lever, 1, 1, 1})
	scaled := mat.NewSymDense(motionSize, nil)
	for i := range motionSize {
		for j := range i + 1 {
			scaled.SetSym(i, j, l.fit.Stiffness[i][j]/(units.At(i, i)*units.At(j, j)))
		}
	}
	s := spring{l, place[l.target], place[l.source], mat.NewDense(motionSize, motionSize, nil), mat.NewDense(motionSize, motionSize, nil)}
	var eigen mat.EigenSym
	if eigen.Factorize(scaled, true) {
		var vectors mat.Dense
		eigen.VectorsTo(&vectors)
		values := eigen.Values(nil)
		for i := range values {
			values[i] = max(values[i], 0)
		}
		s.stiffness.Product(units, &vectors, mat.NewDiagDense(motionSize, values), vectors.T(), units)
	}
	if l.kind != Overlapping {
		s.floor.Mul(units, units)
		s.floor.Scale(floorPoints, s.floor)
	}
	return s
}

// pull adds a spring to the normal equations of a Gauss-Newton step. The unknowns are the motions of the scans about
// their centres, in the map's frame.
func (b *builder) pull(m *layout, s spring, scale float64, hessian *sparse.Blocks, descent []float64) {
	// The residual is the motion from the link's pose to the map's, as the stiffness takes it.
	off := between(m.poses, s.pair).Mul(s.pose().Inverse())
	q, shift := off.Rotation.Quaternion(), off.Apply(s.fit.Centre).Sub(s.fit.Centre)
	twice := math.Copysign(2, q.W)
	residual := mat.NewVecDense(motionSize, []float64{twice * q.X, twice * q.Y, twice * q.Z, shift.X, shift.Y, shift.Z})

	points := float64(max(s.fit.Source.Agreeing+s.fit.Target.Agreeing, 1))
	strain := mat.Inner(residual, s.stiffness, residual) / points / (scale * scale * b.Voxel * b.Voxel)
	var stiffness mat.Dense
	stiffness.Scale(1/(1+strain), s.stiffness) // Cauchy's weight
	stiffness.Add(&stiffness, s.floor)

	shared, back := m.poses[s.target].Apply(off.Apply(s.fit.Centre)), m.poses[s.target].Rotation.Inverse()
	nodes := [2]int{s.from, s.to}
	jacobians := [2]*mat.Dense{
		jacobian(back, shared.Sub(m.poses[s.target].Apply(b.scans[s.target].centre)), -1),
		jacobian(back, shared.Sub(m.poses[s.source].Apply(b.scans[s.source].centre)), 1),
	}
	for i, node := range nodes {
		var force, block mat.Dense
		force.Mul(jacobians[i].T(), &stiffness)
		for row := range motionSize {
			descent[motionSize*node+row] -= mat.Dot(force.RowView(row), residual)
		}
		for j := range i + 1 {
			block.Mul(&force, jacobians[j])
			hessian.Add(node, nodes[j], block.RawMatrix().Data, motionSize)
		}
	}
}

// jacobian returns sign times how a scan's motion moves the point at the end of an arm, in the frame that back turns to.
func jacobian(back geometry.Rotation, arm r3.Vector, sign float64) *mat.Dense {
	j := mat.NewDense(motionSize, motionSize, nil)
	for row, entries := range back {
		along := r3.Vector{X: entries[0], Y: entries[1], Z: entries[2]}.Mul(sign)
		turn := arm.Cross(along)
		j.SetRow(row, []float64{along.X, along.Y, along.Z, 0, 0, 0})
		j.SetRow(3+row, []float64{turn.X, turn.Y, turn.Z, along.X, along.Y, along.Z})
	}
	return j
}
