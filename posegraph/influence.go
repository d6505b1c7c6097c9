package posegraph

import (
	"context"
	"math"

	"github.com/golang/geo/r3"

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
	// room is log det(I + C) for the graph without the edge. The more there is, the more false edges would fit as well.
	room float64
}

// residualOf returns an edge's weighted residual, whose squared length is its cost, as a turn and a shift.
func residualOf(e *Edge, from, to *geometry.Pose) motion {
	q := to.Rotation.Mul(from.Rotation.Mul(e.Measurement.Rotation).Inverse()).Quaternion()
	miss := to.Translation.Sub(from.Translation).Sub(from.Rotation.Apply(e.Measurement.Translation))
	turn, shift := 2*math.Sqrt(2*e.RotationWeight), math.Sqrt(e.TranslationWeight)
	return motion{turn * q.X, turn * q.Y, turn * q.Z, shift * miss.X, shift * miss.Y, shift * miss.Z}
}

// jacobian is A, for a small residual.
type jacobian struct {
	arm         r3.Vector
	turn, shift float64 // the roots of the weights
}

func newJacobian(e *Edge, from *geometry.Pose) jacobian {
	return jacobian{from.Rotation.Apply(e.Measurement.Translation), math.Sqrt(2 * e.RotationWeight), math.Sqrt(e.TranslationWeight)}
}

// times returns how the weighted residual changes when the edge's poses move.
func (a *jacobian) times(ofFrom, ofTo motion) motion {
	return newMotion(ofTo.turn().Sub(ofFrom.turn()).Mul(a.turn), ofTo.shift().Sub(ofFrom.shift()).Sub(ofFrom.turn().Cross(a.arm)).Mul(a.shift))
}

const (
	// samples is how many draws of the poses' errors estimate C for an edge outside the graph. The cost that follows
	// is within about a fifth.
	samples = 64
	// samplesAtOnce keeps their memory near that of the factor.
	samplesAtOnce = 32
)

// influences returns the influence of each edge that is not trusted. The solver's graph is the kept ones, and the
// poses are its minimum.
func (s *solver) influences(ctx context.Context, edges []Edge, kept []bool, poses []geometry.Pose) ([]influence, error) {
	_, count := s.freedoms()
	if err := s.factorGaussNewton(ctx, poses, make([]float64, count*s.Poses)); err != nil {
		return nil, err
	}
	var outside []*Edge
	for k := range edges {
		if !kept[k] {
			outside = append(outside, &edges[k])
		}
	}
	spreads, err := s.sampleSpreads(ctx, outside, poses)
	if err != nil {
		return nil, err
	}
	if err := s.hessian.Invert(ctx); err != nil {
		return nil, err
	}
	all := make([]influence, len(edges))
	for k := range edges {
		switch e := &edges[k]; {
		case !kept[k]:
			all[k].cost, all[k].room = spreads[0].weigh(1, residualOf(e, &poses[e.From], &poses[e.To]))
			spreads = spreads[1:]
		case !e.Trusted:
			all[k] = s.ownInfluence(e, poses)
		}
	}
	return all, nil
}

// sampleSpreads estimates C for any edges, while s.hessian holds the factor L of H. Standard normal numbers times
// inv(L') have the covariance inv(H).
func (s *solver) sampleSpreads(ctx context.Context, edges []*Edge, poses []geometry.Pose) ([]block, error) {
	first, count := s.freedoms()
	spreads := make([]block, len(edges))
	for done := 0; done < samples && len(edges) > 0; done += samplesAtOnce {
		draws := dense.View(count*s.Poses, samplesAtOnce, normalVector(count*s.Poses*samplesAtOnce, uint64(done)))
		clear(draws.Data[:count*samplesAtOnce])
		s.hessian.Backward(draws)
		for k, e := range edges {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			jacobian := newJacobian(e, &poses[e.From])
			for draw := range samplesAtOnce {
				var ofFrom, ofTo motion
				for c := range count {
					ofFrom[first+c], ofTo[first+c] = draws.Data[(e.From*count+c)*samplesAtOnce+draw], draws.Data[(e.To*count+c)*samplesAtOnce+draw]
				}
				change := jacobian.times(ofFrom, ofTo)
				spreads[k].addOuter(1.0/samples, change, change)
			}
		}
	}
	return spreads, nil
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
	a := newJacobian(e, from)
	var negated block // -C, as the sum over the twelve freedoms of A's column times that of A inv(H)
	for c := first; c < first+count; c++ {
		var unit motion
		unit[c] = 1
		negated.addOuter(-1, a.times(unit, motion{}), a.times(atFrom.row(c), across.row(c)))
		negated.addOuter(-1, a.times(motion{}, unit), a.times(back.row(c), atTo.row(c)))
	}
	trace := 0.0
	for c := range 6 {
		trace -= negated[7*c]
	}
	cost, logDeterminant := negated.weigh(1+leastRedundancy, residualOf(e, from, &poses[e.To]))
	return influence{cost: cost, leverage: trace / float64(count), room: -logDeterminant}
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
