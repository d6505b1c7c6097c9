package proof

import "strconv"

// The kinds of proof. docs/proof-format.md gives the argument and the sections of each.
const (
	// KindTree bounds the cost of a rotation or a pose by branch and bound.
	KindTree Kind = "tree"
	// KindRotationDual bounds the cost of a rotation by the multipliers of a relaxation.
	KindRotationDual Kind = "rotation-dual"
	// KindSTLS bounds the cost of a structured low-rank fit.
	KindSTLS Kind = "stls"
	// KindBQP is a sum of squares for an objective in signs, whose squares are 1.
	KindBQP Kind = "bqp"
	// KindQ4S is a sum of squares on the unit sphere.
	KindQ4S Kind = "q4s"
	// KindPOP is a sum of squares with a multiplier for each constraint, in a box that it proves.
	KindPOP Kind = "pop"
	// KindSDP is the solution of a plain semidefinite program, or a ray that shows that it has none.
	KindSDP Kind = "sdp"
)

// The scopes: the problems that a proof can speak of.
const (
	ScopeRotation = "rotation"
	ScopePose     = "pose"
	ScopeYawPose  = "yaw_pose"
	ScopeSTLS     = "stls"
	ScopeBQP      = "bqp"
	ScopeMaxCut   = "maxcut"
	ScopeQ4S      = "q4s"
	ScopePOP      = "pop"
	ScopeSDP      = "sdp"
)

// The statuses. KindSDP has the last three, and every other kind the first three.
const (
	StatusOptimal          = "optimal"
	StatusSuboptimal       = "suboptimal"
	StatusUnknown          = "unknown"
	StatusSolved           = "solved"
	StatusPrimalInfeasible = "primal_infeasible"
	StatusDualInfeasible   = "dual_infeasible"
)

// Sections of a proof about matches.
const (
	PoseSection       = "pose"
	BetterSection     = "better"
	NoiseBoundSection = "noise_bound"
	PairsSection      = "pairs"
)

// MultipliersSection holds the dual solution of KindRotationDual, KindSTLS and KindSDP.
const MultipliersSection = "multipliers"

// ScaleSection holds a power of two: the unit of the data for KindSTLS, and a factor of a polynomial objective.
const ScaleSection = "scale"

// PrimalSection holds the matrix X of KindSDP.
const PrimalSection = "primal"

// Sections of KindSTLS. A proof has one of the first four, which state its Structure.
const (
	HankelSection     = "hankel"
	ToeplitzSection   = "toeplitz"
	SylvesterSection  = "sylvester"
	AffineSection     = "affine"
	ParametersSection = "parameters"
	KernelSection     = "kernel"
)

// Sections of a proof about polynomials.
const (
	SolutionSection  = "solution"
	SenseSection     = "sense"
	ConstantSection  = "constant"
	BoxSection       = "box"
	OriginSection    = "origin"
	LevelSection     = "level"
	ActiveSection    = "active"
	MovesSection     = "moves"
	RadiusSection    = "radius"
	ViolationSection = "violation"
	BitsSection      = "bits"
)

// BasisSection names the basis of sum of squares k. Number 0 stands alone, and k multiplies inequality k - 1.
func BasisSection(k int) string { return "basis " + strconv.Itoa(k) }

// GramSection names the Gram matrix of sum of squares k.
func GramSection(k int) string { return "gram " + strconv.Itoa(k) }

// MultiplierSection names the polynomial that multiplies equality j.
func MultiplierSection(j int) string { return "multiplier " + strconv.Itoa(j) }
