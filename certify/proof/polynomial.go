package proof

import (
	"fmt"
	"slices"

	"github.com/certipose/certipose/pop/polynomial"
)

// HashPolynomial returns the input hash of a proof about the problem. Names do not count.
func HashPolynomial(problem polynomial.Problem) string {
	return Hash(func(add func(...float64)) {
		add(float64(problem.Variables), EncodeSense(problem.Maximize)[0], float64(len(problem.Equalities)), float64(len(problem.Inequalities)))
		var numbers []float64
		for _, p := range slices.Concat([]polynomial.Polynomial{problem.Objective}, problem.Equalities, problem.Inequalities) {
			add(float64(len(p)))
			for _, t := range p {
				numbers = appendTerm(numbers[:0], t)
				add(numbers...)
			}
		}
	})
}

// EncodeSense returns the number of SenseSection: the factor that turns the objective into what is minimised.
func EncodeSense(maximise bool) []float64 {
	if maximise {
		return []float64{-1}
	}
	return []float64{1}
}

// Maximises reports whether SenseSection says that the objective is maximised.
func (p *Proof) Maximises() bool {
	return p != nil && slices.Equal(p.Numbers[SenseSection], EncodeSense(true))
}

// EncodePolynomial returns the numbers of a BasisSection or a MultiplierSection: for each term its coefficient,
// its degree and its variables.
func EncodePolynomial(p polynomial.Polynomial) []float64 {
	numbers := []float64{}
	for _, t := range p {
		numbers = appendTerm(numbers, t)
	}
	return numbers
}

func appendTerm(numbers []float64, t polynomial.Term) []float64 {
	numbers = append(numbers, t.Coefficient, float64(len(t.Monomial)))
	for _, i := range t.Monomial {
		numbers = append(numbers, float64(i))
	}
	return numbers
}

// Polynomial decodes a BasisSection or a MultiplierSection, in this many variables. One that is absent has no terms.
func (p *Proof) Polynomial(name string, variables int) (polynomial.Polynomial, error) {
	if p != nil && !p.Has(name) {
		return nil, nil
	}
	numbers, err := p.Section(name, -1)
	if err != nil {
		return nil, err
	}
	var terms polynomial.Polynomial
	for len(numbers) > 0 {
		t, ok := firstTerm(numbers, variables)
		if !ok {
			return nil, fmt.Errorf("term %d in section %q of the proof is malformed", len(terms)+1, name)
		}
		terms, numbers = append(terms, t), numbers[2+len(t.Monomial):]
	}
	return terms, nil
}

func firstTerm(numbers []float64, variables int) (polynomial.Term, bool) {
	if len(numbers) < 2 || !isWholeIn(numbers[1], 0, min(len(numbers)-2, polynomial.MaxDegree)) {
		return polynomial.Term{}, false
	}
	t := polynomial.Term{Coefficient: numbers[0], Monomial: make(polynomial.Monomial, int(numbers[1]))}
	for a := range t.Monomial {
		if !isWholeIn(numbers[2+a], 0, variables-1) {
			return polynomial.Term{}, false
		}
		t.Monomial[a] = int(numbers[2+a])
	}
	return t, slices.IsSorted(t.Monomial)
}

// BoxStep bounds variables by one polynomial that is not negative at any point that counts.
type BoxStep struct {
	// Source numbers that polynomial: each equality and its negative, then the inequalities, and last the level
	// less the minimand.
	Source int
	Rays   []RayReach
}

// RayReach says how far a variable goes on one side of zero.
type RayReach struct {
	// Ray is 2i for the positive side of variable i, and 2i + 1 for its negative side.
	Ray   int
	Reach float64
}

// AppendBoxStep appends a step to the numbers of BoxSection.
func AppendBoxStep(box []float64, step BoxStep) []float64 {
	box = append(box, float64(step.Source), float64(len(step.Rays)))
	for _, r := range step.Rays {
		box = append(box, float64(r.Ray), r.Reach)
	}
	return box
}

// Box decodes BoxSection, for a problem with this many sources and variables.
func (p *Proof) Box(sources, variables int) ([]BoxStep, error) {
	numbers, err := p.Section(BoxSection, -1)
	if err != nil {
		return nil, err
	}
	var steps []BoxStep
	malformed := func() error {
		return fmt.Errorf("step %d in section %q of the proof is malformed", len(steps)+1, BoxSection)
	}
	for len(numbers) > 0 {
		if len(numbers) < 2 || !isWholeIn(numbers[0], 0, sources-1) || !isWholeIn(numbers[1], 0, len(numbers)/2-1) {
			return nil, malformed()
		}
		step, end := BoxStep{Source: int(numbers[0])}, 2+2*int(numbers[1])
		for pair := range slices.Chunk(numbers[2:end], 2) {
			if !isWholeIn(pair[0], 0, 2*variables-1) || pair[1] < 0 {
				return nil, malformed()
			}
			step.Rays = append(step.Rays, RayReach{int(pair[0]), pair[1]})
		}
		steps, numbers = append(steps, step), numbers[end:]
	}
	return steps, nil
}
