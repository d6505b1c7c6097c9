package polytext

import (
	"math"
	"slices"

	"github.com/certipose/certipose/internal/memory"
	"github.com/certipose/certipose/pop/polynomial"
)

// arenaSize is the number of variable indices that are allocated at a time.
const arenaSize = 1 << 14

// product is a product being read. Numbers and variables, which are nearly all that a large file
// holds, are collected without allocating.
type product struct {
	coefficient float64
	// from is where its variables start on the parser's stack.
	from int
	// brackets is the product of the bracketed factors, if bracketed is set.
	brackets  polynomial.Polynomial
	bracketed bool
}

// sum reads terms joined by + and -. At the end of a line, outside brackets, it goes on if continues says so.
func (p *parser) sum(continues func() bool) polynomial.Polynomial {
	var terms polynomial.Polynomial
	for {
		terms = p.product(terms)
		if p.kind == endOfLine && (p.depth > 0 || continues()) {
			p.next()
		}
		if p.kind != '+' && p.kind != '-' {
			return terms
		}
	}
}

// product reads signed factors joined by * and /, and appends the terms that they make.
func (p *parser) product(terms polynomial.Polynomial) polynomial.Polynomial {
	f := product{coefficient: 1, from: len(p.stack)}
	if p.depth == 0 {
		p.termExpansion = 0
	}
	for operator := kind('*'); p.err == nil; {
		f.coefficient *= p.sign()
		last := p.kind
		p.factor(&f, operator == '/')
		if p.depth > 0 {
			p.accept(endOfLine)
		}
		if operator = p.kind; p.accept('*') || p.accept('/') {
			continue
		}
		// 2x, 2(x+1) and (x+1)(x-1) need no sign, but f(x) and "x y" are more likely to be mistakes.
		if last == word || (p.kind != '(' && p.kind != word) || p.atSubjectTo() {
			break
		}
	}
	term := polynomial.Term{Coefficient: f.coefficient, Monomial: p.store(p.stack[f.from:])}
	p.stack = p.stack[:f.from]
	if f.bracketed {
		expanded := p.times(f.brackets, polynomial.Polynomial{term})
		if p.depth == 0 {
			p.count(len(expanded) * (1 + expanded.Degree()))
		}
		return append(terms, expanded...)
	}
	if len(terms) == cap(terms) {
		terms = slices.Grow(terms, len(terms)+1) // append alone grows a long slice in small steps
	}
	return append(terms, term)
}

// sign reads any signs and line ends where an operand is due.
func (p *parser) sign() float64 {
	for sign := 1.0; ; {
		if p.accept('-') {
			sign = -sign
		} else if !p.accept('+') && !p.accept(endOfLine) {
			return sign
		}
	}
}

// factor reads a number, a variable or a bracket, with its power, into f.
func (p *parser) factor(f *product, divides bool) {
	switch p.kind {
	case number:
		value := p.value
		p.next()
		p.scale(f, value, divides)
	case word:
		index := p.variable()
		if p.next(); p.kind == '(' {
			p.failf("%q is followed by a bracket: there are no functions, and a product needs *", p.names[index])
		}
		for range p.degree(divides) {
			p.stack = append(p.stack, index)
		}
		p.checkDegree(len(p.stack) - f.from)
	case '(':
		inner := p.bracket()
		if inner.Degree() == 0 {
			p.scale(f, inner.At(nil), divides)
			return
		}
		for range p.degree(divides) {
			if f.bracketed {
				f.brackets = p.times(f.brackets, inner)
			} else {
				f.brackets, f.bracketed = inner, true
			}
		}
	default:
		p.failf("expected a number, a variable or a bracket, and found %s", p.found())
	}
}

func (p *parser) bracket() polynomial.Polynomial {
	if p.depth++; p.depth > MaxNesting {
		p.failf("brackets are nested deeper than the limit of %d", MaxNesting)
		return nil
	}
	opened := p.line
	p.next()
	inner := p.sum(nil)
	if p.depth--; !p.accept(')') {
		p.failf("the bracket opened on line %d is not closed before %s", opened, p.found())
		return nil
	}
	return inner.Simplify()
}

// scale multiplies or divides f by a constant, raised to the power that follows it.
func (p *parser) scale(f *product, value float64, divides bool) {
	value = math.Pow(value, p.exponent())
	switch {
	case !divides:
		f.coefficient *= value
	case value == 0:
		p.failf("division by zero")
	default:
		f.coefficient /= value
	}
}

// exponent reads "^ number", or returns 1.
func (p *parser) exponent() float64 {
	if !p.accept('^') {
		return 1
	}
	bracketed := p.accept('(')
	exponent := p.sign() * p.value
	if !p.accept(number) || bracketed && !p.accept(')') {
		p.failf("an exponent must be one number, and %s was found", p.found())
	}
	return exponent
}

// degree reads the power of a factor that holds variables.
func (p *parser) degree(divides bool) int {
	exponent := p.exponent()
	switch {
	case divides:
		p.failf("only a number can divide: a quotient of variables is no polynomial")
	case exponent < 0 || exponent != math.Trunc(exponent):
		p.failf("the exponent %g of a variable must be a whole number, zero or more", exponent)
	case exponent > polynomial.MaxDegree:
		p.failf("the exponent is above the limit of %d", polynomial.MaxDegree)
	}
	if p.err != nil {
		return 0
	}
	return int(exponent)
}

func (p *parser) checkDegree(degree int) {
	if degree > polynomial.MaxDegree {
		p.failf("a term has degree %d; the limit is %d", degree, polynomial.MaxDegree)
	}
}

// times multiplies out, unless that would pass a limit.
func (p *parser) times(a, b polynomial.Polynomial) polynomial.Polynomial {
	if len(b) == 1 && len(b[0].Monomial) == 0 {
		return a.Scaled(b[0].Coefficient)
	}
	degree := a.Degree() + b.Degree()
	p.checkDegree(degree)
	work := len(a) * len(b) * (1 + degree)
	p.termExpansion, p.fileExpansion = p.termExpansion+work, p.fileExpansion+work
	if p.termExpansion > MaxTermExpansion || p.fileExpansion > MaxFileExpansion {
		p.failf("multiplying out the brackets takes more than the limit of %d factors for a term, or %d for a file",
			MaxTermExpansion, MaxFileExpansion)
	}
	if p.checkMemory(work); p.err != nil {
		return nil
	}
	return a.Times(b)
}

func (p *parser) count(factors int) {
	if p.factors += factors; p.factors > MaxFactors {
		p.failf("the file has more than the limit of %d factors", MaxFactors)
	}
	const checkEvery = 1 << 18 // asking the system takes several file reads
	if p.factors/checkEvery > (p.factors-factors)/checkEvery {
		p.checkMemory(p.factors)
	}
}

func (p *parser) checkMemory(factors int) {
	const bytesPerFactor = 40 // in the terms, and in the copies that growing and simplifying them make
	if err := memory.Check("the polynomial", bytesPerFactor*float64(factors)); err != nil {
		p.failf("%v", err)
	}
}

// store returns a sorted copy of the variables.
func (p *parser) store(variables []int) polynomial.Monomial {
	p.count(1 + len(variables))
	if len(variables) == 0 {
		return nil
	}
	if len(p.arena) < len(variables) {
		p.arena = make([]int, arenaSize)
	}
	n := copy(p.arena, variables)
	m := p.arena[:n:n]
	p.arena = p.arena[n:]
	slices.Sort(m)
	return m
}
