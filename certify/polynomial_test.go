package certify_test

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"math"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/datasets/polytext"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/internal/realdata"
	"github.com/certipose/certipose/pop"
	"github.com/certipose/certipose/pop/bqp"
	"github.com/certipose/certipose/pop/polynomial"
)

func ExamplePolynomial() {
	problem, _ := polytext.Read(strings.NewReader("maximize x*y; x^2 + 4y^2 <= 8"), "example")
	r, err := certify.Polynomial(context.Background(), problem, certify.PolynomialOptions{})
	fmt.Println(r.Cost, r.Certificate.Status, err)
	// Output: 2 optimal <nil>
}

func parsePolynomial(tb testing.TB, text string) polynomial.Problem {
	tb.Helper()
	problem, err := polytext.Read(strings.NewReader(text), "test")
	require.NoError(tb, err)
	return problem
}

// provePolynomial also requires that any proof survives saving and is accepted.
func provePolynomial(tb testing.TB, text string, options certify.PolynomialOptions) certify.PolynomialResult {
	tb.Helper()
	options.KeepProof = true
	r, err := certify.Polynomial(tb.Context(), parsePolynomial(tb, text), options)
	require.NoError(tb, err, text)
	if r.Proof != nil {
		var file bytes.Buffer
		require.NoError(tb, r.Proof.Write(&file))
		r.Proof, err = proof.Read(&file, "proof")
		require.NoError(tb, err)
		require.NoError(tb, verify.Polynomial(tb.Context(), parsePolynomial(tb, text), r.Proof), text)
	}
	return r
}

func TestPolynomialOptimaAreKnownValues(t *testing.T) {
	for text, want := range map[string]float64{
		"min x^4 + 2/3*x^3 - 8*x^2 - 8*x":                           -80.0 / 3,
		"min (x*y)^2; x^2 + y^2 = 1":                                0,
		"max (x*y)^2; x^2 + y^2 = 1":                                0.25,
		"max (x*y)^2; x^2 + y^2 = 3":                                2.25,
		"min (x^2 + y^2 - 1)^2":                                     0,
		"min x + y; x^2 + x*y + y^2 <= 1":                           -2 / math.Sqrt(3),
		"max 3x + 2y; x + y <= 4; x + 3y <= 6; 0 <= x <= 3; y >= 0": 11,
		"min x*y + y*z + x*z - 0.3z; x^2 = 1; y^2 = 1; z^2 = z":     -1.3,
		"min 1e-12*(x^4 - 2x^2)":                                    -1e-12,
		"max y; x^2 + y^2 = 2; x*y >= 0; x >= 0":                    math.Sqrt2,
		// The six-hump camel, and problem 71 of Hock and Schittkowski.
		"min 4x^2 - 2.1x^4 + x^6/3 + x*y - 4y^2 + 4y^4":                                                -1.0316284535,
		"min a*d*(a+b+c) + c; a*b*c*d >= 25; a^2+b^2+c^2+d^2 = 40; 1<=a<=5; 1<=b<=5; 1<=c<=5; 1<=d<=5": 17.0140172892,
	} {
		r := provePolynomial(t, text, certify.PolynomialOptions{})
		require.Equal(t, certify.Optimal, r.Certificate.Status, "%s: %s", text, r.Certificate.Reason)
		require.Equal(t, "optimal", r.Proof.Status, text)
		require.InDelta(t, want, r.Cost, 1e-10*math.Abs(want)+1e-20, text)
		require.Empty(t, r.Certificate.Assumption)
	}
}

func TestPolynomialRefusesToCallOptimal(t *testing.T) {
	for text, reason := range map[string]string{
		"min x*y + y*z + x*z; x^2 <= 1; y^2 <= 1; z^2 <= 1":         "order 1 is not tight",
		"min 1e-12*(x*y + y*z + x*z); x^2 <= 1; y^2 <= 1; z^2 <= 1": "only because the objective is",
		"min (x - y)^2": "not rigorous",
		"min x*y":       "appears to be unbounded",
		"min x + y; x^2 + y^2 = 3; 2x^2 + 2y^2 = 6":   "no exactly feasible point",
		"min y; (x - 0.1)^2 + 1e-15 <= 0; y^2 <= 1":   "misses a constraint",
		"min y^2; x^2 = 2; x^2 = 2.00000000000000045": "",
	} {
		r, err := certify.Polynomial(t.Context(), parsePolynomial(t, text), certify.PolynomialOptions{Options: pop.Options{Order: 1}})
		require.NoError(t, err, text)
		require.Equal(t, certify.Unknown, r.Certificate.Status, text)
		require.Contains(t, r.Certificate.Reason, reason, text)
	}
	r := provePolynomial(t, "min x*y + y*z + x*z; x^2 <= 1; y^2 <= 1; z^2 <= 1", certify.PolynomialOptions{Options: pop.Options{Order: 1}})
	require.InDelta(t, -1.5, r.Certificate.Bound, 1e-6)
	require.Equal(t, "unknown", r.Proof.Status)
}

func TestBoundWithoutRelaxationStaysOptimalInTheProof(t *testing.T) {
	r := provePolynomial(t, "min 0.5a*b + 0.3b*c; a^2 = 1; b^2 = 1; c^2 = 1", certify.PolynomialOptions{})
	require.Zero(t, r.Order)
	require.Equal(t, "optimal", r.Proof.Status)
	require.LessOrEqual(t, r.Proof.Bound, -0.8)
}

func TestPolynomialAssumptionsAreStated(t *testing.T) {
	r := provePolynomial(t, "min (1 - x)^2 + 100(y - x^2)^2", certify.PolynomialOptions{Options: pop.Options{Radius: 3}})
	require.Equal(t, certify.Optimal, r.Certificate.Status)
	require.Contains(t, r.Certificate.Assumption, "radius 3")

	const text = "min x + y; x^2 + y^2 = 3; 2x^2 + 2y^2 = 6"
	r = provePolynomial(t, text, certify.PolynomialOptions{AcceptViolation: 1e-12})
	require.Equal(t, certify.Optimal, r.Certificate.Status)
	require.Contains(t, r.Certificate.Assumption, "counts as feasible")
	delete(r.Proof.Numbers, "violation")
	require.ErrorIs(t, verify.Polynomial(t.Context(), parsePolynomial(t, text), r.Proof), verify.ErrRejected)
}

// savedPolynomials has a problem for each kind of proof. Each has a proof of format version 1 in testdata.
var savedPolynomials = map[proof.Kind]string{
	"bqp": "min 1.1a*b + 0.9b*c + 1.3a*c + 0.2a - 0.7c*d; a^2 = 1; b^2 = 1; c^2 = 1; d^2 = d",
	"q4s": "max x^3*y - y*z^2 + 0.5x; x^2 + y^2 + z^2 = 1",
	"pop": "min x^3*y - x + z^2; x^2 + 2y^2 = 3; x + y >= -1",
}

func TestSavedPolynomialProofsStillHold(t *testing.T) {
	for kind, text := range savedPolynomials {
		file, err := os.ReadFile("testdata/" + string(kind) + "_v1.proof")
		require.NoError(t, err)
		p, err := proof.Read(bytes.NewReader(file), string(kind))
		require.NoError(t, err)
		require.Equal(t, kind, p.Kind)
		require.Equal(t, "optimal", p.Status)
		require.NoError(t, verify.Polynomial(t.Context(), parsePolynomial(t, text), p))
	}
}

func clonePolynomialProof(p *proof.Proof) *proof.Proof {
	clone := *p
	clone.Numbers = maps.Clone(p.Numbers)
	for name, numbers := range p.Numbers {
		clone.Numbers[name] = slices.Clone(numbers)
	}
	return &clone
}

func TestChangedPolynomialProofsAreRejected(t *testing.T) {
	changes := map[string]func(p *proof.Proof){
		"bound":    func(p *proof.Proof) { p.Bound = p.Cost + 1e-9*p.Numbers["sense"][0] },
		"cost":     func(p *proof.Proof) { p.Cost += 1e-9 },
		"solution": func(p *proof.Proof) { p.Numbers["solution"][0] += 1e-7 },
		"gram":     func(p *proof.Proof) { p.Numbers["gram 0"][0] += 1e-4 },
		"no gram":  func(p *proof.Proof) { delete(p.Numbers, "gram 0") },
		"basis":    func(p *proof.Proof) { p.Numbers["basis 0"] = append(p.Numbers["basis 0"], 1, 1, 99) },
		"sense":    func(p *proof.Proof) { p.Numbers["sense"][0] *= -1 },
		"scale":    func(p *proof.Proof) { p.Numbers["scale"][0] = -1 },
		"scope":    func(p *proof.Proof) { p.Scope = "pose" },
		"kind": func(p *proof.Proof) {
			p.Kind = map[proof.Kind]proof.Kind{"bqp": "q4s", "q4s": "pop", "pop": "bqp"}[p.Kind]
		},
	}
	for kind, text := range savedPolynomials {
		made, problem := provePolynomial(t, text, certify.PolynomialOptions{}).Proof, parsePolynomial(t, text)
		require.Equal(t, kind, made.Kind)
		for name, change := range changes {
			p := clonePolynomialProof(made)
			change(p)
			require.ErrorIs(t, verify.Polynomial(t.Context(), problem, p), verify.ErrRejected, "%s: %s", kind, name)
		}
		problem.Objective[0].Coefficient += 1e-15
		require.ErrorContains(t, verify.Polynomial(t.Context(), problem, made), "another problem")
	}
}

// Each forgery has a true identity, or none is needed, and fails on one check alone.
func TestForgedPolynomialProofsAreRejected(t *testing.T) {
	const text = "min x^4 + 2/3*x^3 - 8*x^2 - 8*x; (x^2 - 4)*(x^2 - 1) = 0"
	problem, made := parsePolynomial(t, text), provePolynomial(t, text, certify.PolynomialOptions{}).Proof
	for message, forge := range map[string]func(p *proof.Proof){
		"not positive definite": func(p *proof.Proof) { // the local minimum, by taking the difference off the Gram matrix
			p.Numbers["solution"][0], p.Cost = -2, problem.Objective.At([]float64{-2})
			p.Numbers["gram 0"][0] -= p.Cost - p.Bound
			p.Numbers["constant"][0] += p.Cost - p.Bound
			p.Bound = p.Cost - 1e-9
		},
		"without cause":      func(p *proof.Proof) { p.Numbers["box"] = []float64{1, 2, 0, 1.9, 1, 1.9} },
		"variable unbounded": func(p *proof.Proof) { p.Numbers["box"] = []float64{} },
		"proves the bound":   func(p *proof.Proof) { p.Numbers["level"][0] = -27 },
		"no feasible point": func(p *proof.Proof) { // the objective is flat there, so the cost hardly changes
			p.Numbers["solution"][0] += 1e-9
			p.Cost = problem.Objective.At(p.Numbers["solution"])
		},
	} {
		p := clonePolynomialProof(made)
		forge(p)
		require.ErrorContains(t, verify.Polynomial(t.Context(), problem, p), message)
	}
}

// FuzzPolynomialProof changes one number of a proof, and claims more than is true.
func FuzzPolynomialProof(f *testing.F) {
	var proofs []*proof.Proof
	kinds := slices.Sorted(maps.Keys(savedPolynomials))
	for k, kind := range kinds {
		proofs = append(proofs, provePolynomial(f, savedPolynomials[kind], certify.PolynomialOptions{}).Proof)
		f.Add(uint(k), uint(k), uint(1), 3.0, false)
	}
	f.Fuzz(func(t *testing.T, kind, section, place uint, value float64, cut bool) {
		p := clonePolynomialProof(proofs[kind%3])
		names := slices.Sorted(maps.Keys(p.Numbers))
		name := names[section%uint(len(names))]
		if numbers := p.Numbers[name]; len(numbers) > 0 {
			if numbers[place%uint(len(numbers))] = value; cut {
				p.Numbers[name] = numbers[:place%uint(len(numbers))]
			}
		}
		p.Status, p.Bound = "unknown", p.Cost+1e-10*proofs[kind%3].Numbers["sense"][0]
		require.ErrorIs(t, verify.Polynomial(t.Context(), parsePolynomial(t, savedPolynomials[kinds[kind%3]]), p), verify.ErrRejected)
	})
}

func TestConcurrentPolynomialCallsAgree(t *testing.T) {
	q, e, err := synthetic.BQP(14, 1)
	require.NoError(t, err)
	binary, err := bqp.FromMatrix(q, e, bqp.Bits)
	require.NoError(t, err)
	for _, problem := range []polynomial.Problem{binary, parsePolynomial(t, savedPolynomials["q4s"]), parsePolynomial(t, savedPolynomials["pop"])} {
		proofs, errs := make([]*proof.Proof, 3), make([]error, 3)
		var group sync.WaitGroup
		for k := range proofs {
			group.Go(func() {
				var r certify.PolynomialResult
				if r, errs[k] = certify.Polynomial(t.Context(), problem, certify.PolynomialOptions{KeepProof: true}); errs[k] == nil {
					proofs[k], errs[k] = r.Proof, verify.Polynomial(t.Context(), problem, r.Proof)
				}
			})
		}
		group.Wait()
		for k := range proofs {
			require.NoError(t, errs[k])
			require.Equal(t, proofs[0], proofs[k])
		}
	}
}

// Random problems of several shapes and scales: every proof must be accepted, and no sampled point may beat its bound.
func TestRandomPolynomialProofsHold(t *testing.T) {
	shapes := []string{
		"x^2 + 2y^2 + 0.7x*y - x <= 3", "-1 <= x <= 2; -2 <= y <= 0.5", "x >= 0; y >= 0; 2x + y <= 2", "y >= x^2 - 1; x^2 <= 2; y <= 1",
		"x^4 + y^4 - x*y^2 <= 2; x*y >= 0.1", "x^3 - x >= y^2; x^2 + y^2 <= 3", "",
	}
	seeds := uint64(14)
	if realdata.IsLong() {
		seeds = 210
	}
	optimal := 0
	for seed := range seeds {
		random, shape := synthetic.NewRandom(seed), shapes[seed%7]
		unit, text := []float64{1, 1e-2, 300}[seed%3], "min x^4 + y^4"
		for _, monomial := range []string{"x", "y", "x*y", "x^2", "y^2", "x^2*y", "y^3"} {
			text += fmt.Sprintf(" + %g*%s", 2*random.NormFloat64(), monomial)
		}
		text = strings.NewReplacer("x", fmt.Sprintf("(x/%g)", unit)).Replace(text + "; " + shape)
		r, problem := provePolynomial(t, text, certify.PolynomialOptions{Options: pop.Options{Order: 3}}), parsePolynomial(t, text)
		require.NotNil(t, r.Proof, text)
		for range 5000 {
			if x := []float64{unit * (6*random.Float64() - 3), 6*random.Float64() - 3}; problem.Violation(x) == 0 {
				require.LessOrEqual(t, r.Certificate.Bound, problem.Objective.At(x), text)
			}
		}
		if r.Proof.Status == "optimal" {
			optimal++
		} else {
			t.Log(text, r.Certificate.Gap, r.Certificate.Reason)
		}
	}
	require.GreaterOrEqual(t, optimal, int(seeds)*3/4)
}
