// Package polytext reads and writes polynomial problems as text:
//
//	# A comment.
//	minimize x^4 + 2/3*x^3 - 8*x^2 - 8*x*y
//	subject to
//	  (x^2 - 4)*(x^2 - 1) = 0
//	  -1 <= y <= 1
//
// A line "variables x y" before the objective fixes the names and their order. Without it the variables
// are in natural order: x2 before x10 before y. Constants and brackets are multiplied out in double
// precision. docs/polynomials.md has the whole format.
package polytext

import (
	"bytes"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/certipose/certipose/internal/input"
	"github.com/certipose/certipose/pop/polynomial"
)

// Limits of a file, besides those of package polynomial. A term of degree k counts as k+1 factors.
const (
	// MaxNesting is the deepest nesting of brackets.
	MaxNesting = 200
	// MaxFactors is the most factors in a file: twice what a dense quartic in 100 variables has.
	MaxFactors = 50_000_000
	// MaxTermExpansion is the most factors that multiplying out one term may form along the way: enough
	// for the fourth power of a sum of 60 variables. MaxFileExpansion is that for all terms together.
	MaxTermExpansion = 12_500_000
	MaxFileExpansion = 250_000_000
)

const ambiguousSign = "this line starts with a sign, so it may continue the one above or start a constraint: " +
	"to continue a line, end it with the operator or put the expression in brackets"

type parser struct {
	lexer
	problem polynomial.Problem

	names    []string
	indices  map[string]int
	firstUse []int // the line of each name
	declared bool

	stack, arena                                 []int
	depth, factors, termExpansion, fileExpansion int
}

// Read reads a problem. Errors start with name.
func Read(r io.Reader, name string) (polynomial.Problem, error) {
	stream, err := input.Open(r)
	if err != nil {
		return polynomial.Problem{}, input.Named(name, err)
	}
	p := parser{lexer: lexer{lines: input.NewLines(stream)}, indices: map[string]int{}}
	p.next()
	p.declaration()
	p.objective()
	p.constraints()
	p.nameVariables()
	if p.err == nil {
		p.err = p.problem.Check()
	}
	if p.err != nil {
		return polynomial.Problem{}, input.Named(name, p.err)
	}
	return p.problem, nil
}

func (p *parser) skipSeparators() {
	for p.kind == endOfLine || p.kind == ';' {
		p.next()
	}
}

func (p *parser) declaration() {
	if p.skipSeparators(); !p.acceptWord("variables") {
		return
	}
	for p.accept(':'); p.kind == word; {
		if known := len(p.names); p.variable() < known {
			p.failf("the variable %s is declared twice", p.found())
		}
		if p.next(); p.accept(',') {
			p.accept(endOfLine)
		}
	}
	p.declared = true
	p.endStatement()
}

func (p *parser) objective() {
	p.skipSeparators()
	p.problem.Maximize = p.acceptWord("maximize", "maximise", "max")
	if !p.problem.Maximize && !p.acceptWord("minimize", "minimise", "min") {
		p.failf("expected \"minimize\" or \"maximize\" and a polynomial, and found %s", p.found())
	}
	p.accept(':')
	continued := false
	p.problem.Objective = p.finish(p.sum(func() bool {
		signed, related := p.lineAhead()
		if signed && related && continued {
			p.line = p.lines.Number
			p.failf("%s; \"subject to\" ends the objective", ambiguousSign)
		}
		continued = signed && !related
		return continued
	}))
	if !p.atSubjectTo() {
		p.endStatement()
	}
}

// lineAhead tells, at endOfLine, whether the next line starts with a sign and whether it holds a relation.
func (p *parser) lineAhead() (signed, related bool) {
	return p.rest[0] == '+' || p.rest[0] == '-', bytes.ContainsAny(p.rest, "=<>")
}

func (p *parser) atSubjectTo() bool {
	return p.kind == word && (string(p.text) == "s.t." || strings.EqualFold(string(p.text), "subject"))
}

func (p *parser) constraints() {
	if p.skipSeparators(); p.atSubjectTo() {
		p.next()
		p.acceptWord("to")
		p.accept(':')
		if p.skipSeparators(); p.kind == endOfFile {
			p.failf("no constraint follows \"subject to\"")
		}
	}
	for ; p.kind != endOfFile; p.skipSeparators() {
		p.constraint()
		if p.kind == endOfLine {
			if signed, related := p.lineAhead(); signed && !related {
				p.line = p.lines.Number
				p.failf(ambiguousSign)
			}
		}
		p.endStatement()
	}
}

// constraint reads a chain of relations, such as -1 <= x <= 1.
func (p *parser) constraint() {
	left := p.sum(func() bool { return strings.IndexByte("+-=<>", p.rest[0]) >= 0 })
	if !p.atRelation() {
		p.failf("a constraint needs =, <= or >=, and %s was found%s", p.found(), p.hint())
	}
	for p.atRelation() {
		relation := p.kind
		p.next()
		right := p.sum(func() bool { return false })
		difference := p.finish(slices.Concat(left, right.Scaled(-1)))
		switch relation {
		case '=':
			p.problem.Equalities = append(p.problem.Equalities, difference)
		case '>':
			p.problem.Inequalities = append(p.problem.Inequalities, difference)
		default:
			p.problem.Inequalities = append(p.problem.Inequalities, difference.Scaled(-1))
		}
		left = right
	}
}

func (p *parser) atRelation() bool { return p.kind == '=' || p.kind == '<' || p.kind == '>' }

func (p *parser) endStatement() {
	if p.kind != endOfLine && p.kind != endOfFile && p.kind != ';' {
		p.failf("expected an operator or the end of the line, and found %s%s", p.found(), p.hint())
	}
}

// hint suggests why the current token is out of place.
func (p *parser) hint() string {
	switch p.kind {
	case ',':
		return " (the decimal mark is a point, and \";\" separates constraints)"
	case word, number:
		return " (a product needs *)"
	case '^':
		return " (a power of a power needs brackets)"
	}
	return ""
}

// finish adds up like terms and checks the coefficients.
func (p *parser) finish(terms polynomial.Polynomial) polynomial.Polynomial {
	if p.err != nil {
		return nil
	}
	terms = terms.Simplify()
	for _, t := range terms {
		if !(math.Abs(t.Coefficient) <= polynomial.MaxCoefficient) {
			p.failf("a coefficient is %g; the limit on its magnitude is %g", t.Coefficient, polynomial.MaxCoefficient)
		}
	}
	return terms
}
