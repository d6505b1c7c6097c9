package verify

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/certipose/certipose/certify/proof"
)

// PoseGraph re-checks a proof about a pose graph. It returns nil if the proof was made for this graph, its poses have
// the stated cost, no poses cost less than its bound, and its status follows. If ctx ends first, it returns ctx's error.
//
// A proof with proof.OutliersSection is about the graph less those edges.
func PoseGraph(ctx context.Context, g proof.Graph, p *proof.Proof) error {
	g, err := graphOf(ctx, g, p)
	if err != nil {
		return err
	}
	if err := checkStatus(p); err != nil {
		return err
	}
	if err := checkGraphCosts(ctx, g, p); err != nil {
		return err
	}
	if p.Bound <= 0 { // the cost is a sum of squares
		return nil
	}
	bound, err := graphBound(ctx, g, p)
	if err == nil && !(p.Bound <= bound) {
		return reject("its multipliers prove the bound %.17g, not %.17g", bound, p.Bound)
	}
	return err
}

// PoseGraphBound returns the lower bound that a proof's multipliers give, whatever the proof claims.
// It works in twice the precision, and so reaches graphs that are too ill-conditioned for the solver's own bound.
func PoseGraphBound(ctx context.Context, g proof.Graph, p *proof.Proof) (float64, error) {
	g, err := graphOf(ctx, g, p)
	if err != nil {
		return 0, err
	}
	return graphBound(ctx, g, p)
}

// graphOf returns the graph that the proof is about.
func graphOf(ctx context.Context, g proof.Graph, p *proof.Proof) (proof.Graph, error) {
	if ctx == nil {
		return g, errors.New("verify: the context must not be nil")
	}
	if err := checkGraph(g); err != nil {
		return g, err
	}
	if err := checkHeader(p, proof.HashGraph(g), "another graph"); err != nil {
		return g, err
	}
	if p.Kind != proof.KindPoseGraph || p.Scope != proof.ScopePoseGraph {
		return g, reject("its kind %q or its scope %q is not about a pose graph", p.Kind, p.Scope)
	}
	outliers, err := p.Outliers(g)
	if err != nil {
		return g, reject("%w", err)
	}
	kept := proof.Graph{Poses: g.Poses, Planar: g.Planar}
	for k, e := range g.Edges {
		if _, isOutlier := slices.BinarySearch(outliers, k); !isOutlier {
			kept.Edges = append(kept.Edges, e)
		}
	}
	return kept, ctx.Err()
}

// graphRange limits the weights, their reciprocals and all coordinates. Then no product of five overflows, and what
// underflow loses is far below every allowance.
const graphRange = 1e31

func checkGraph(g proof.Graph) error {
	if g.Poses < 1 || g.Poses > len(g.Edges)+1 {
		return fmt.Errorf("the graph has %d poses and %d edges, so it is empty or in pieces", g.Poses, len(g.Edges))
	}
	for k, e := range g.Edges {
		r, t := e.Measurement.Rotation, e.Measurement.Translation
		largest := max(e.RotationWeight, e.TranslationWeight, t.Norm())
		for _, row := range r {
			largest = max(largest, math.Abs(row[0]), math.Abs(row[1]), math.Abs(row[2]))
		}
		switch {
		case min(e.From, e.To) < 0 || max(e.From, e.To) >= g.Poses || e.From == e.To:
			return fmt.Errorf("edge %d does not join two poses of the graph", k)
		case !(largest <= graphRange && min(e.RotationWeight, e.TranslationWeight) >= 1/graphRange):
			return fmt.Errorf("edge %d has a weight or a measurement that is out of range", k)
		case g.Planar && (t.Z != 0 || r != [3][3]float64{{r[0][0], -r[1][0], 0}, {r[1][0], r[0][0], 0}, {0, 0, 1}}):
			return fmt.Errorf("edge %d is not in the plane, but the graph is planar", k)
		}
	}
	return nil
}

// checkGraphCosts recomputes the cost of the answer, and checks that the status follows from that.
func checkGraphCosts(ctx context.Context, g proof.Graph, p *proof.Proof) error {
	cost, err := graphCost(ctx, g, p, proof.PosesSection)
	if err != nil {
		return err
	}
	if err := checkStatedCost(p, "solution", cost.saved, cost.solverError); err != nil {
		return err
	}
	// With small weights every cost is near every bound, so the largest takes the place of the 1 in the gap.
	unit := 1 / graphRange
	for _, e := range g.Edges {
		unit = min(max(unit, e.RotationWeight), 1)
	}
	gap := func(high, low float64) float64 { return (high - low) / (unit + math.Abs(high) + math.Abs(low)) }
	if p.Status == proof.StatusOptimal && !(gap(cost.high, p.Bound) <= p.Tolerance) {
		return overstated(cost.saved, "its solution may cost %.12g, which is not within the tolerance of its bound", cost.high)
	}
	if p.Status != proof.StatusSuboptimal {
		return nil
	}
	better, err := graphCost(ctx, g, p, proof.BetterSection)
	if err == nil && !(gap(cost.low, better.high) > p.Tolerance) {
		return reject("its better solution costs %.12g, which does not beat %.12g by the tolerance", better.saved, cost.saved)
	}
	return err
}

// graphCost encloses the cost of the poses in a section.
func graphCost(ctx context.Context, g proof.Graph, p *proof.Proof, section string) (motionCost, error) {
	poses, err := p.GraphPoses(section, g)
	if err != nil {
		return motionCost{}, reject("%w", err)
	}
	rotations := make([][3][3]wide, len(poses))
	for i, pose := range poses {
		q, t := pose.Quaternion, pose.Translation
		if squared := q.X*q.X + q.Y*q.Y + q.Z*q.Z + q.W*q.W; !(squared >= 0.25 && squared <= 4 && t.Norm() <= graphRange) {
			return motionCost{}, reject("pose %d of its section %q is out of range", i, section)
		}
		if g.Planar && (q.X != 0 || q.Y != 0 || t.Z != 0) {
			return motionCost{}, reject("pose %d of its section %q is not in the plane", i, section)
		}
		rotations[i] = wideRotation([4]float64{q.X, q.Y, q.Z, q.W})
	}
	// The root of the cost is the length of the vector of weighted residuals, and reach is that of their terms' sizes.
	sum, reach := wide{}, 0.0
	for _, e := range g.Edges {
		if err := ctx.Err(); err != nil {
			return motionCost{}, err
		}
		from, to, measured := coordinates(poses[e.From].Translation), coordinates(poses[e.To].Translation), e.Measurement.Matrix()
		for c, weight := range [4]float64{e.RotationWeight, e.RotationWeight, e.RotationWeight, e.TranslationWeight} {
			column := []wide{{hi: measured[0][c]}, {hi: measured[1][c]}, {hi: measured[2][c]}}
			for r := range 3 {
				target, size := exactSum(to[r], -from[r]), math.Abs(to[r]-from[r])
				if c < 3 {
					target, size = rotations[e.To][r][c], 1
				}
				size += math.Abs(column[0].hi) + math.Abs(column[1].hi) + math.Abs(column[2].hi)
				residual := target.lessDot(rotations[e.From][r][:], column)
				sum, reach = sum.plus(residual.times(residual).times(wide{hi: weight})), reach+weight*size*size
			}
		}
	}
	// A rotation's entry errs by under 100 u^2, and lessDot by 98 u^2 of its terms; 1e-100 stands for underflow.
	root, slip := math.Sqrt(sum.hi), 256*unitRoundoff*unitRoundoff*math.Sqrt(reach)+1e-100
	low, high, solverSlip := max(root-slip, 0), root+slip, 256*unitRoundoff*math.Sqrt(reach)
	return motionCost{
		saved: sum.hi, low: low * low * (1 - 16*unitRoundoff), high: high * high * (1 + 16*unitRoundoff),
		solverError: solverSlip*(2*root+solverSlip) + float64(len(g.Edges)+32)*unitRoundoff*sum.hi,
	}, nil
}

// wideRotation returns the rotation of the quaternion (x, y, z, w), whose length is near 1.
func wideRotation(q [4]float64) (r [3][3]wide) {
	product := func(a, b int) wide { return exactProduct(q[a], q[b]) }
	squared := product(0, 0).plus(product(1, 1)).plus(product(2, 2)).plus(product(3, 3))
	twice := wide{hi: 2}.over(squared)
	for i := range 3 {
		j, k := (i+1)%3, (i+2)%3
		r[i][i] = wide{hi: 1}.plus(product(j, j).plus(product(k, k)).times(twice).negated())
		r[i][j] = product(i, j).plus(product(k, 3).negated()).times(twice)
		r[j][i] = product(i, j).plus(product(k, 3)).times(twice)
	}
	return r
}
