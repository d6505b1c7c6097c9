package posegraph

import (
	"context"
	"math"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/dense"
)

// At a minimum, with H = J'J, an edge whose weighted residual is r and whose Jacobian is A has C = A inv(H) A'.
// To first order, adding the edge raises the minimum by r' inv(I + C) r, and if it is in the graph, leaving it out
// lowers the minimum by r' inv(I - C) r. Its own cost r'r tells less: a long loop bends to fit any edge.

// influence is what an edge does to the minimum.
type influence struct {
	// cost is by how much the minimum is higher with the edge than without.
	cost float64
	// leverage, for an edge of the graph, is trace(C) over the number of freedoms. It is 1 if no other edge checks it.
	leverage float64
	// room, for an edge outside the graph, is log det(I + C). The more there is, the more false edges would fit as well.
	room float64
}

// residualOf returns an edge's weighted residual, whose squared length is its cost, as a turn and a shift.
func residualOf(e *Edge, from, to *geometry.Pose) motion {
	q := to.Rotation.Mul(from.Rotation.Mul(e.Measurement.Rotation).Inverse()).Quaternion()
	miss := to.Translation.Sub(from.Translation).Sub(from.Rotation.Apply(e.Measurement.Translation))
	turn, shift := 2*math.Sqrt(2*e.RotationWeight), math.Sqrt(e.TranslationWeight)
	return motion{turn * q.X, turn * q.Y, turn * q.Z, shift * miss.X, shift * miss.Y, shift * miss.Z}
}

// changeOf returns how the weighted residual changes, to first order, when the edge's poses move.
func changeOf(e *Edge, from *geometry.Pose, ofFrom, ofTo motion) motion {
	arm := from.Rotation.Apply(e.Measurement.Translation)
	return newMotion(ofTo.turn().Sub(ofFrom.turn()).Mul(math.Sqrt(2*e.RotationWeight)),
		ofTo.shift().Sub(ofFrom.shift()).Sub(ofFrom.turn().Cross(arm)).Mul(math.Sqrt(e.TranslationWeight)))
}

// samples is how many draws of the poses' errors estimate C for an edge outside the graph. The cost that follows
// is within about a fifth.
const samples = 64

// influences returns the influence of each edge that is not trusted. The solver's graph is the kept ones, and the
// poses are its minimum.
func (s *solver) influences(ctx context.Context, edges []Edge, kept []bool, poses []geometry.Pose) ([]influence, error) {
	_, count := s.freedoms()
	if err := s.factorGaussNewton(ctx, poses, make([]float64, count*s.Poses)); err != nil {
		return nil, err
	}
	var outside []int
	for k := range edges {
		if !kept[k] {
			outside = append(outside, k)
		}
	}
	spreads := make([]block, len(outside))
	for draw := 0; draw < samples && len(outside) > 0; draw++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		errs := normalVector(count*s.Poses, uint64(draw))
		clear(errs[:count])
		s.hessian.Backward(errs) // whose covariance is then inv(H)
		for j, k := range outside {
			e := &edges[k]
			change := changeOf(e, &poses[e.From], s.motionOf(errs, e.From), s.motionOf(errs, e.To))
			spreads[j].addOuter(1.0/samples, change, change)
		}
	}
	if err := s.hessian.Invert(ctx); err != nil {
		return nil, err
	}
	all := make([]influence, len(edges))
	for j, k := range outside {
		e := &edges[k]
		all[k].cost, all[k].room = spreads[j].weigh(1, residualOf(e, &poses[e.From], &poses[e.To]))
	}
	for k := range edges {
		if kept[k] && !edges[k].Trusted {
			all[k] = s.ownInfluence(&edges[k], poses)
		}
	}
	return all, nil
}

// leastRedundancy is added to I - C, which is singular for an edge that nothing checks.
const leastRedundancy = 1e-4

// ownInfluence is that of an edge of the graph, once s.hessian holds inv(H).
func (s *solver) ownInfluence(e *Edge, poses []geometry.Pose) influence {
	first, count := s.freedoms()
	covariance := func(i, j int) (b block) {
		if i != 0 && j != 0 {
			s.hessian.Block(i, j, b[7*first:], 6)
		}
		return b
	}
	atFrom, atTo, across, back := covariance(e.From, e.From), covariance(e.To, e.To), covariance(e.From, e.To), covariance(e.To, e.From)
	from := &poses[e.From]
	var negated block // -C, as the sum over the twelve freedoms of A's column times that of A inv(H)
	for c := first; c < first+count; c++ {
		var unit motion
		unit[c] = 1
		negated.addOuter(-1, changeOf(e, from, unit, motion{}), changeOf(e, from, atFrom.row(c), across.row(c)))
		negated.addOuter(-1, changeOf(e, from, motion{}, unit), changeOf(e, from, back.row(c), atTo.row(c)))
	}
	trace := 0.0
	for c := range 6 {
		trace -= negated[7*c]
	}
	cost, _ := negated.weigh(1+leastRedundancy, residualOf(e, from, &poses[e.To]))
	return influence{cost: cost, leverage: trace / float64(count)}
}

func (b *block) row(i int) motion { return motion(b[6*i:]) }

func (b *block) addOuter(scale float64, x, y motion) {
	for i := range x {
		for j := range i + 1 {
			b[6*i+j] += scale * x[i] * y[j]
		}
	}
}

// weigh returns r' inv(m) r and log det(m) for m = shift I + b. Where rounding has left m indefinite, it takes I.
func (b block) weigh(shift float64, r motion) (cost, logDeterminant float64) {
	for c := range 6 {
		b[7*c] += shift
	}
	m, solved, root := dense.View(6, 6, b[:]), r, 1.0
	if dense.Cholesky(context.Background(), m) == nil {
		dense.CholeskySolve(m, solved[:])
		for c := range 6 {
			root *= b[7*c]
		}
	}
	return dense.Dot(r[:], solved[:]), 2 * math.Log(root)
}
