package dense

import "math"

// secularEquation is the eigenproblem of diag(poles) + weights·weightsᵀ. Its
// eigenvalues are the roots of 1 + Σ weight²/(pole - x): one above each pole.
type secularEquation struct {
	size           int
	poles, weights []float64 // padded with far poles of no weight
	// Root j is origins[j] + shifts[j], where the origin is the nearest pole. In this
	// form its distance to every pole has a small relative error.
	origins, shifts []float64
}

func (e *secularEquation) resize(size, room int) {
	const far = 0x1p100 // the matrix has unit scale
	padded, room := roundUp(size, double.lanes), roundUp(room, padding)
	e.size, e.poles, e.weights = size, grow(e.poles, room)[:padded], grow(e.weights, room)[:padded]
	e.origins, e.shifts = grow(e.origins, room)[:size], grow(e.shifts, room)[:size]
	for i := size; i < padded; i++ {
		e.poles[i], e.weights[i] = far, 0
	}
}

// secularScratch is the working memory for one root.
type secularScratch struct {
	quotients []float64
	sums      [4]float64
}

// direction leaves eigenvector j in s.quotients, and returns the factor that gives it unit length.
func (e *secularEquation) direction(j int, s *secularScratch) float64 {
	double.secular(e.poles, e.weights, e.origins[j], e.shifts[j], s.quotients, &s.sums)
	return 1 / math.Sqrt(s.sums[2]+s.sums[3])
}

// secularTasks is how many pieces a loop over the roots is cut into, if it is cut at all.
const secularTasks = 16

// rootLoop runs a step for each of count roots, on all cores if that pays.
type rootLoop struct {
	team    team
	step    rootStep
	count   int
	scratch [secularTasks]secularScratch
}

type rootStep interface {
	visit(j int, s *secularScratch)
}

// run visits 0 to count-1, each of which makes about that many passes over the poles.
func (l *rootLoop) run(step rootStep, count, poles, passes int) {
	const divisionCost = 10 // in multiply-adds of a matrix product
	l.step, l.count = step, count
	for i := range l.scratch {
		l.scratch[i].quotients = grow(l.scratch[i].quotients, roundUp(poles, padding))
	}
	l.team.run(l, secularTasks, workersFor(divisionCost*count*poles*passes))
}

func (l *rootLoop) runTask(task int) {
	for j, end := task*l.count/secularTasks, (task+1)*l.count/secularTasks; j < end; j++ {
		l.step.visit(j, &l.scratch[task])
	}
}

// secularSolver is the state of the three steps of a merge.
type secularSolver struct {
	loop     rootLoop
	equation *secularEquation
	roundoff float64
	sizes    []float64    // of the weights
	ends     [2][]float64 // what transform multiplies by the eigenvectors
	results  [2][]float64
}

type (
	findRoots     secularSolver
	refitWeights  secularSolver
	transformEnds secularSolver
)

// solve finds the roots. It then replaces the weights by those for which the
// computed roots are exact, which makes the eigenvectors orthogonal.
func (s *secularSolver) solve(e *secularEquation, roundoff float64) {
	s.equation, s.roundoff, s.sizes = e, roundoff, grow(s.sizes, cap(e.weights))[:len(e.weights)]
	for i, weight := range e.weights {
		s.sizes[i] = math.Abs(weight)
	}
	s.loop.run((*findRoots)(s), e.size, cap(e.poles), 5)
	s.loop.run((*refitWeights)(s), e.size, cap(e.poles), 2)
}

// transform replaces the first e.size entries of two vectors by their products with the eigenvectors.
func (s *secularSolver) transform(e *secularEquation, first, last []float64) {
	s.results = [2][]float64{first, last}
	for i, x := range s.results {
		s.ends[i] = grow(s.ends[i], cap(e.poles))[:len(e.poles)]
		clear(s.ends[i][copy(s.ends[i], x[:e.size]):])
	}
	s.loop.run((*transformEnds)(s), e.size, cap(e.poles), 2)
}

func (t *transformEnds) visit(j int, s *secularScratch) {
	scale := t.equation.direction(j, s)
	for i, x := range t.ends {
		t.results[i][j] = scale * double.dot(x, s.quotients)
	}
}

// visit applies Löwner's formula: weight² = Π(root - pole) / Π(other pole - pole).
func (r *refitWeights) visit(i int, _ *secularScratch) {
	e := r.equation
	pole := e.poles[i]
	squared := (e.origins[i] - pole + e.shifts[i]) * e.ratios(pole, 0, i) * e.ratios(pole, i+1, e.size)
	e.weights[i] = math.Copysign(math.Sqrt(squared), e.weights[i])
}

// ratios returns Π (root j - pole)/(pole j - pole) for j from low to high-1. Four factors share
// a division; deflation keeps each far enough from zero that their product cannot underflow.
func (e *secularEquation) ratios(pole float64, low, high int) float64 {
	poles, origins, shifts, product := e.poles[low:high], e.origins[low:high], e.shifts[low:high], 1.0
	j := 0
	for ; j+4 <= len(poles); j += 4 {
		p, o, s := poles[j:j+4], origins[j:j+4], shifts[j:j+4]
		product *= (o[0] - pole + s[0]) * (o[1] - pole + s[1]) * ((o[2] - pole + s[2]) * (o[3] - pole + s[3])) /
			((p[0] - pole) * (p[1] - pole) * ((p[2] - pole) * (p[3] - pole)))
	}
	for ; j < len(poles); j++ {
		product *= (origins[j] - pole + shifts[j]) / (poles[j] - pole)
	}
	return product
}

// A probe is the secular function at one point, with the slopes of its terms below and above that point.
type probe struct {
	value, belowSlope, aboveSlope float64
	isRoot                        bool // the value is within its rounding error of zero
}

func (f *findRoots) probe(origin, shift float64, s *secularScratch) probe {
	double.secular(f.equation.poles, f.sizes, origin, shift, s.quotients, &s.sums)
	below, above := s.sums[0], s.sums[1]
	value := 1 + below + above
	return probe{value, s.sums[2], s.sums[3], math.Abs(value) <= 4*f.roundoff*(1+above-below)}
}

// A rootSearch holds offsets from the origin: of the poles next to the root, of a bracket round it, and of the guess.
type rootSearch struct{ below, above, low, high, shift float64 }

func (f *findRoots) visit(j int, s *secularScratch) {
	// Interpolation needs about four steps. After this many, bisection takes over, and always ends.
	const maxInterpolations = 40
	e := f.equation
	origin, search := f.start(j, s)
	for step := 0; ; step++ {
		p := f.probe(origin, search.shift, s)
		if p.isRoot {
			break
		}
		if p.value < 0 {
			search.low = search.shift
		} else {
			search.high = search.shift
		}
		next := search.interpolate(p, j == e.size-1)
		if next == search.shift {
			break
		}
		if step >= maxInterpolations || !search.contains(next) {
			next = (search.low + search.high) / 2
			if !search.contains(next) {
				break
			}
		}
		search.shift = next
	}
	e.origins[j], e.shifts[j] = origin, search.shift
}

// start finds the pole nearest to root j, and a first guess that takes the other poles' terms as constant.
func (f *findRoots) start(j int, s *secularScratch) (origin float64, search rootSearch) {
	e := f.equation
	if j == e.size-1 {
		reach := double.dot(f.sizes, f.sizes)
		return e.poles[j], rootSearch{high: 2 * reach, shift: reach}
	}
	gap := e.poles[j+1] - e.poles[j]
	middle := f.probe(e.poles[j], gap/2, s).value
	origin, search = e.poles[j], rootSearch{above: gap, high: gap / 2, shift: gap / 2}
	if middle < 0 {
		origin, search = e.poles[j+1], rootSearch{below: -gap, low: -gap / 2, shift: -gap / 2}
	}
	if guess := search.modelRoot(middle, f.sizes[j]*f.sizes[j], f.sizes[j+1]*f.sizes[j+1]); search.contains(guess) {
		search.shift = guess
	}
	return origin, search
}

func (r *rootSearch) contains(shift float64) bool { return r.low < shift && shift < r.high }

// interpolate gives each neighbouring pole the slope of all terms on its side (Li's "middle way").
func (r *rootSearch) interpolate(p probe, last bool) float64 {
	toBelow, toAbove := r.below-r.shift, r.above-r.shift
	if last {
		return toBelow * toBelow * p.belowSlope / (p.value - toBelow*p.belowSlope)
	}
	return r.modelRoot(p.value, toBelow*toBelow*p.belowSlope, toAbove*toAbove*p.aboveSlope)
}

// modelRoot returns the root between the poles of c + u/(below - x) + v/(above - x),
// where c gives that model the stated value at the guess. No step cancels but that for c.
func (r *rootSearch) modelRoot(value, u, v float64) float64 {
	c, gap, sign := value-u/(r.below-r.shift)-v/(r.above-r.shift), r.above-r.below, 1.0
	if r.above == 0 { // mirror, so that the origin is the lower pole
		c, u, v, sign = -c, v, u, -1
	}
	linear, skew := c*gap+u+v, c*gap-u+v
	root := math.Sqrt(skew*skew + 4*u*v)
	if linear > 0 {
		return sign * 2 * u * gap / (linear + root)
	}
	return sign * (linear - root) / (2 * c)
}
