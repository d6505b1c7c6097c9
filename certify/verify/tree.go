package verify

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"math"
	"runtime"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/geometry"
)

const (
	// deepestTree is several times what halving six axes down to the last bit takes.
	deepestTree = 4096
	// Subtrees that start above helpedDepth may be checked side by side. Each check keeps lists of the terms, so
	// mostTermsInParallel limits how many run.
	helpedDepth         = 24
	mostTermsInParallel = 1 << 21
	// A centre may lie well beyond the largest coordinate, 1e30, and the reach beyond that. Over the least bound,
	// 1e-30, the fourth powers that a range forms then stay finite.
	farthestCentre, longestReach = 1e32, 1e34
	// The steps between leafStep and branchStep halve the box along one of its six axes.
	leafStep, branchStep = 0, 7
	// A byte is a step plus one of these tests, which settle matches. The first version has only the first two.
	byRanges, byCone, bySurrogates, byNothing = 0, 8, 16, 24
	// A halving with inThree added cuts off a quarter at each end instead, and has three subtrees.
	inThree = 32
	// colouringLeaf is followed by a colour for each term.
	colouringLeaf = byNothing + leafStep
)

// term is a match in the proof's frame and in one chart, divided by its bound.
type term struct {
	row            int
	source, target r3.Vector
	scale          float64 // 1/bound
	// size is at least |source| + |target|. Rounding errors are proportional to it.
	size float64
}

func newTerm(row int, source, target r3.Vector, scale float64) term {
	return term{row, source, target, scale, math.Sqrt(2 * (source.Dot(source) + target.Dot(target)))}
}

// region is a box of motions, with what is known of each match throughout it. A motion is the rotation of the
// quaternion (turn, 1), then the shift.
type region struct {
	turn, turnHalf, shift, shiftHalf r3.Vector
	isFirstRoot                      bool
	outliers                         int
	inliers                          sums
	undecided                        []*term
}

// treeWalk reads a tree's steps in preorder.
type treeWalk struct {
	steps    []byte
	lastByte byte    // the highest that the proof's version allows
	terms    []*term // all, in the order of their rows
	rows     int     // of all the matches
	bound    float64
	sumError float64
	lists    [][]*term     // the undecided terms at each depth
	byColour [][]coloured  // the matches of the last colouring
	helpers  chan struct{} // holds a token for each goroutine that helps
}

// checkTree checks a proof by branch and bound: the removals, that the roots cover all motions with an
// inlier, and that the cost is at least the bound in every leaf.
func checkTree(ctx context.Context, matches []geometry.Match, p *proof.Proof) error {
	if p.Bound > float64(len(matches)) || p.Bound < 0 {
		return reject("its bound %g is not between 0 and the number of matches", p.Bound)
	}
	rows, err := p.Removed()
	if err != nil {
		return reject("%w", err)
	}
	if p.Scope == proof.ScopeRotation && len(rows) > 0 {
		return reject("it removes matches, which only a proof about a pose may do")
	}
	removed, err := checkRemovals(ctx, matches, p, rows)
	if err != nil {
		return err
	}
	terms, err := framedTerms(matches, removed, p)
	if err != nil {
		return err
	}
	root, charts, err := rootRegion(terms, p)
	if err != nil {
		return err
	}
	root.outliers = len(matches) - len(terms)
	walk := treeWalk{steps: p.Bytes[proof.TreeSection], rows: len(matches), bound: p.Bound, sumError: (12*float64(len(terms)) + 256) * unitRoundoff}
	walk.lastByte, err = lastByteOf(p)
	if err != nil {
		return err
	}
	walk.helpers = make(chan struct{}, min(4*(runtime.GOMAXPROCS(0)-1), mostTermsInParallel/(len(terms)+1)))
	for chart, sign := range charts {
		root.undecided = make([]*term, len(terms))
		for i, t := range terms {
			t.source = vector(sign.X*t.source.X, sign.Y*t.source.Y, sign.Z*t.source.Z)
			root.undecided[i] = &t
		}
		walk.terms, root.isFirstRoot = root.undecided, chart == 0
		if err := walk.check(ctx, root, 0); err != nil {
			return err
		}
	}
	if len(walk.steps) > 0 {
		return reject("its tree goes on after the last leaf")
	}
	return nil
}

func lastByteOf(p *proof.Proof) (byte, error) {
	if !p.Has(proof.TreeVersionSection) {
		return byCone + branchStep, nil
	}
	version, err := p.Number(proof.TreeVersionSection)
	if err != nil || version != proof.LatestVersion {
		return 0, reject("its tree is of a version that is not known")
	}
	return inThree + byNothing + branchStep, nil
}

// framedTerms moves the matches that are left into the proof's frame. Any rigid frame leaves the least cost as it is.
func framedTerms(matches []geometry.Match, removed []bool, p *proof.Proof) ([]term, error) {
	moveSource, err := frameOf(p, proof.SourceFrameSection)
	if err != nil {
		return nil, err
	}
	moveTarget, err := frameOf(p, proof.TargetFrameSection)
	if err != nil {
		return nil, err
	}
	var terms []term
	for row, m := range matches {
		if scale := 1 / m.Bound; !removed[row] {
			terms = append(terms, newTerm(row, moveSource(m.Source).Mul(scale), moveTarget(m.Target).Mul(scale), scale))
		}
	}
	return terms, nil
}

// frameOf returns the map that subtracts a centre and turns by a quaternion.
func frameOf(p *proof.Proof, section string) (func(r3.Vector) r3.Vector, error) {
	frame, err := p.Frame(section)
	if err != nil {
		return nil, reject("%w", err)
	}
	x, y, z, w, centre := frame.Turn.X, frame.Turn.Y, frame.Turn.Z, frame.Turn.W, frame.Centre
	n := x*x + y*y + z*z + w*w
	leavesScope := p.Scope == proof.ScopeRotation && centre != (r3.Vector{}) || p.Scope == proof.ScopeYawPose && (x != 0 || y != 0)
	if n < 0.5 || n > 2 || centre.Norm() > farthestCentre || leavesScope {
		return nil, reject("its section %q is no frame for the scope %q", section, p.Scope)
	}
	rows := [3]r3.Vector{
		vector((w*w+x*x-y*y-z*z)/n, 2*(x*y-z*w)/n, 2*(x*z+y*w)/n),
		vector(2*(x*y+z*w)/n, (w*w-x*x+y*y-z*z)/n, 2*(y*z-x*w)/n),
		vector(2*(x*z-y*w)/n, 2*(y*z+x*w)/n, (w*w-x*x-y*y+z*z)/n),
	}
	return func(v r3.Vector) r3.Vector {
		v = v.Sub(centre)
		return vector(rows[0].Dot(v), rows[1].Dot(v), rows[2].Dot(v))
	}, nil
}

// rootRegion returns the box that covers each chart, and the charts: half turns of the sources. The largest
// coordinate of any quaternion picks a chart in which its turn lies in [-1, 1]^3.
func rootRegion(terms []term, p *proof.Proof) (region, []r3.Vector, error) {
	root, charts := region{turnHalf: vector(1, 1, 1)}, []r3.Vector{vector(1, 1, 1), vector(1, -1, -1), vector(-1, 1, -1), vector(-1, -1, 1)}
	if p.Scope == proof.ScopeRotation {
		return root, charts, nil
	}
	if p.Scope == proof.ScopeYawPose {
		root.turnHalf, charts = vector(0, 0, 1), []r3.Vector{charts[0], charts[3]}
	}
	reach, err := p.Number(proof.ReachSection)
	if err != nil {
		return root, nil, reject("%w", err)
	}
	if fraction, _ := math.Frexp(reach); fraction != 0.5 || reach > longestReach {
		return root, nil, reject("its reach %g is not a power of two within range", reach)
	}
	// A longer shift leaves no inlier, and so costs N.
	for _, t := range terms {
		if (t.source.Norm()+t.target.Norm()+1)*(1+64*unitRoundoff) > reach*t.scale {
			return root, nil, reject("match %d can be an inlier beyond its reach %g", t.row, reach)
		}
	}
	root.shiftHalf = vector(reach, reach, reach)
	return root, charts, nil
}

// check reads one subtree, which covers the region.
func (w *treeWalk) check(ctx context.Context, r region, depth int) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if len(w.steps) == 0 || depth > deepestTree {
		return reject("its tree ends early, or is too deep")
	}
	step, test, subtrees := w.decode(w.steps[0])
	if subtrees < 0 {
		return reject("its tree has a step that is not allowed")
	}
	w.steps = w.steps[1:]
	if step == leafStep {
		return w.checkLeaf(ctx, &r, test, depth)
	}
	w.settle(&r, test, depth)
	if step == branchStep {
		return w.checkBranch(ctx, r, depth+1)
	}
	parts, ok := r.halve(step)
	if !ok {
		return reject("its tree has a step that is not allowed")
	}
	if subtrees == 3 {
		// The outer half of each half is a quarter, and the two inner ones make up the middle.
		lower, lowerOK := parts[0].halve(step)
		upper, upperOK := parts[1].halve(step)
		if !lowerOK || !upperOK {
			return reject("its tree has a step that is not allowed")
		}
		if err := w.check(ctx, lower[0], depth+1); err != nil {
			return err
		}
		parts[0].turn, parts[0].shift, parts[1] = r.turn, r.shift, upper[1]
	}
	return w.checkBoth(ctx, parts, depth+1)
}

// decode returns the parts of a byte of the tree, and how many subtrees follow it: -1 if it is not allowed.
func (w *treeWalk) decode(code byte) (step, test byte, subtrees int) {
	step, test = code%byCone, code%inThree/byCone*byCone
	switch {
	case code > w.lastByte || code >= inThree && (step == leafStep || step == branchStep):
		return step, test, -1
	case code >= inThree:
		return step, test, 3
	case step == leafStep:
		return step, test, 0
	}
	return step, test, 2
}

// settle applies a test to the region, and keeps the terms that stay undecided in the list of this depth.
func (w *treeWalk) settle(r *region, test byte, depth int) {
	for depth >= len(w.lists) {
		w.lists = append(w.lists, nil)
	}
	undecided := w.lists[depth][:0]
	switch test {
	case byRanges:
		r.decide(func(t *term, _, _ float64) { undecided = append(undecided, t) })
	case byCone:
		undecided = r.sift(undecided)
	case bySurrogates:
		undecided = r.siftByLines(undecided)
	default:
		return
	}
	r.undecided, w.lists[depth] = undecided, undecided
}

func (w *treeWalk) checkLeaf(ctx context.Context, r *region, test byte, depth int) error {
	if test == byNothing {
		return w.checkColouring(ctx, r)
	}
	if test == byCone {
		w.settle(r, test, depth)
	}
	if float64(r.outliers) >= w.bound || test == byRanges && r.costsAtLeast(w.bound, w.sumError) ||
		test == bySurrogates && r.surrogatesReach(w.bound, len(w.terms)) {
		return nil
	}
	return reject("a leaf of its tree, near the turn %.6g and the shift %.6g, may cost less than the bound", r.turn, r.shift)
}

// checkBranch reads a row and two subtrees: in the first that match costs 1, and in the second its residual.
func (w *treeWalk) checkBranch(ctx context.Context, r region, depth int) error {
	row, size := binary.Uvarint(w.steps)
	if size <= 0 || row >= uint64(w.rows) {
		return reject("its tree branches on a match that does not exist")
	}
	w.steps = w.steps[size:]
	i := slices.IndexFunc(r.undecided, func(t *term) bool { return uint64(t.row) == row })
	if i < 0 {
		return w.checkEither(ctx, r, depth)
	}
	parts, rest := [2]region{r, r}, slices.Delete(slices.Clone(r.undecided), i, i+1)
	parts[0].undecided, parts[1].undecided = rest, rest
	parts[0].outliers++
	parts[1].inliers.add(r.undecided[i], 1)
	return w.checkBoth(ctx, parts, depth)
}

// checkEither reads the subtrees of a branch on a match that is settled. Each covers the whole region, and the
// one that was made for the match's other cost need not hold.
func (w *treeWalk) checkEither(ctx context.Context, r region, depth int) error {
	first := w.steps
	second, _ := w.skipSubtree(first)
	rest, whole := w.skipSubtree(second)
	if !whole {
		return reject("its tree ends early, or has a step that is not allowed")
	}
	err := w.check(ctx, r, depth)
	if errors.Is(err, ErrRejected) {
		w.steps = second
		err = w.check(ctx, r, depth)
	}
	w.steps = rest
	return err
}

// checkBoth reads two subtrees, the first on a goroutine of its own if one is to be had.
func (w *treeWalk) checkBoth(ctx context.Context, parts [2]region, depth int) error {
	if depth < helpedDepth {
		select {
		case w.helpers <- struct{}{}:
			helper, first := *w, make(chan error)
			helper.lists, helper.byColour = nil, nil
			go func(r region) {
				err := helper.check(ctx, r, depth)
				<-helper.helpers
				first <- err
			}(parts[0])
			w.steps, _ = w.skipSubtree(w.steps) // the helper rejects one that is not whole
			second := w.check(ctx, parts[1], depth)
			return cmp.Or(<-first, second)
		default:
		}
	}
	if err := w.check(ctx, parts[0], depth); err != nil {
		return err
	}
	return w.check(ctx, parts[1], depth)
}

// skipSubtree returns the steps that follow the first subtree. If that is malformed it returns none, and false.
func (w *treeWalk) skipSubtree(steps []byte) (rest []byte, whole bool) {
	for open := 1; open > 0; {
		if len(steps) == 0 {
			return nil, false
		}
		step, _, subtrees := w.decode(steps[0])
		if subtrees < 0 {
			return nil, false
		}
		varints := 0
		if step == branchStep {
			varints = 1
		} else if steps[0] == colouringLeaf {
			varints = len(w.terms)
		}
		steps = steps[1:]
		for range varints {
			_, size := binary.Uvarint(steps)
			if size <= 0 {
				return nil, false
			}
			steps = steps[size:]
		}
		open += subtrees - 1
	}
	return steps, true
}

// halve returns the lower and the upper half of the region along the axis of a step.
func (r *region) halve(step byte) (parts [2]region, ok bool) {
	parts = [2]region{*r, *r}
	axis := [3]r3.Vector{{X: 1}, {Y: 1}, {Z: 1}}[(step-1)%3]
	for side := range parts {
		centre, half := &parts[side].turn, &parts[side].turnHalf
		if step > 3 {
			centre, half = &parts[side].shift, &parts[side].shiftHalf
		}
		// Halves are powers of two, so the new centres are exact while they keep within the digits.
		width := half.Dot(axis)
		if width < 0x1p-48*math.Abs(centre.Dot(axis)) || width < 0x1p-200 {
			return parts, false
		}
		*half, *centre = half.Sub(axis.Mul(width/2)), centre.Add(axis.Mul((float64(side)-0.5)*width))
	}
	return parts, true
}
