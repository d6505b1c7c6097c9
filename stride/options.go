package stride

// Defaults of [Options].
const (
	// DefaultTolerance is the tolerance of the STRIDE paper's experiments.
	DefaultTolerance = 1e-8
	// DefaultMaxIterations is the default limit on eigendecompositions.
	DefaultMaxIterations = 100_000
)

// Options tunes [Solve]. The zero value is ready to use.
type Options struct {
	// Tolerance applies to the three KKT residuals and, where there is a candidate and a trace
	// bound, to Result.Gap. Zero means DefaultTolerance.
	Tolerance float64
	// AbsoluteGap, if positive, also ends the solve, as Solved, once the candidate's cost is less
	// than this above the lower bound. For whole-numbered costs, 1 proves optimality.
	AbsoluteGap float64
	// MaxIterations limits the eigendecompositions and interior-point steps. Zero means DefaultMaxIterations.
	MaxIterations int
	// Starts are points of the original problem, from a heuristic. Each goes through local search,
	// and the best is the first candidate. Give every known global minimum if there are several.
	Starts [][]float64
	// DualStart, if not nil, holds multipliers y. They are judged first, together with the best start,
	// so a certificate found elsewhere is only checked. Otherwise ADMM starts from them.
	DualStart []float64
	// NoFaceSearch leaves the dual start to ADMM, as in the paper: it turns off face search and the
	// interior-point method. With no Starts it is a cold start.
	NoFaceSearch bool
	// Progress, if not nil, receives each record of Result.History as it is made.
	Progress func(Progress)
}

// Status says what [Solve] reached.
type Status int

// The statuses. Primal and dual refer to the forms in [Problem].
const (
	// Stopped means that the context ended or MaxIterations was reached.
	Stopped Status = iota
	// Solved means that the KKT residuals are within the tolerance. If the relaxation is not tight,
	// Result.Gap stays open all the same.
	Solved
	// AlmostSolved means that progress ended with residuals within the square root of the tolerance.
	AlmostSolved
	// PrimalInfeasible means that Result.Y is a ray with B'y = 1 and -A*y positive semidefinite.
	PrimalInfeasible
	// DualInfeasible means that Result.X is a positive semidefinite ray with <C, X> = -1 and A(X) = 0.
	DualInfeasible
	// Stalled means that progress ended far from a solution.
	Stalled
)

// String returns the status in lower case, with underscores.
func (s Status) String() string {
	switch s {
	case Stopped:
		return "stopped"
	case Solved:
		return "solved"
	case AlmostSolved:
		return "almost_solved"
	case PrimalInfeasible:
		return "primal_infeasible"
	case DualInfeasible:
		return "dual_infeasible"
	case Stalled:
		return "stalled"
	}
	return "invalid"
}

// Residuals are the three relative KKT residuals. In a plain SDP with no trace bounds and no DualStart, a B or
// C of norm below 1/16 is first scaled up to about 1, which makes them stricter; to count as solved, each
// constraint must then also hold in its own units.
type Residuals struct {
	// Primal is |A(X) - B| / (1 + |B|).
	Primal float64
	// Dual is |A*y + S - C| / (1 + |C|).
	Dual float64
	// Gap is |<C, X> - B'y| / (1 + |<C, X>| + |B'y|).
	Gap float64
}

// Max returns the largest of the three.
func (r Residuals) Max() float64 { return max(r.Primal, r.Dual, r.Gap) }

// Phase names the algorithm that is running.
type Phase string

// The phases.
const (
	// PhaseFace is face search. Its records hold only a dual residual: the relative distance between
	// the face and the cone.
	PhaseFace Phase = "face"
	// PhaseADMM is the semi-proximal ADMM.
	PhaseADMM Phase = "admm"
	// PhaseAPG is the first half of a projection, by the accelerated proximal gradient method.
	PhaseAPG Phase = "apg"
	// PhaseLBFGS is the second half of a projection, by limited-memory BFGS.
	PhaseLBFGS Phase = "lbfgs"
	// PhaseInterior is the interior-point method, for SDPs with few constraints or few free entries.
	PhaseInterior Phase = "interior"
	// PhaseCheck is the test of a whole iterate, with its lower bound.
	PhaseCheck Phase = "check"
)

// Progress is the state of a solve after some iteration.
type Progress struct {
	Phase Phase
	// Iteration counts the eigendecompositions so far.
	Iteration int
	Residuals Residuals
	// Cost is that of the best candidate, or +Inf. LowerBound is the best so far, or -Inf.
	Cost, LowerBound float64
}

// Result is the outcome of [Solve].
type Result struct {
	Status Status
	Stop   Stop
	// X, Y and S are the best primal-dual iterate, and Residuals are theirs.
	X, S      *Matrix
	Y         []float64
	Residuals Residuals
	// PrimalValue is <C, X> and DualValue is B'y. Neither is a bound.
	PrimalValue, DualValue float64
	// Accuracy is zero unless the accuracy is reduced, and then estimates the values' relative error. For AlmostSolved
	// it is the worst residual. A plain SDP with no strictly feasible point may also be Solved with reduced accuracy:
	// its multipliers are so large that the residuals move the values by <X, S>, which is far above the tolerance.
	Accuracy float64

	// Point is the best candidate of the original problem and Cost its cost: nil and +Inf if none.
	Point []float64
	Cost  float64
	// LowerBound holds whatever the status, rounding errors included. It is -Inf where the trace
	// bounds do not allow one. Proof holds the multipliers y that it follows from, or nil.
	LowerBound float64
	Proof      []float64
	// Gap is (Cost - LowerBound) / (1 + |Cost| + |LowerBound|), or 1 if either is infinite.
	Gap float64

	// Iterations counts the eigendecompositions, full and partial, and the interior-point steps.
	Iterations int
	// History records the convergence.
	History []Progress
}
