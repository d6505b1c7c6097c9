package polytext

import (
	"cmp"
	"slices"
	"strings"

	"github.com/certipose/certipose/pop/polynomial"
)

// MaxNameBytes is the length of the longest name of a variable.
const MaxNameBytes = 100

// variable returns the index of the name that is the current token.
func (p *parser) variable() int {
	if index, known := p.indices[string(p.text)]; known {
		return index
	}
	name := string(p.text)
	switch {
	case !isName(name):
		p.failf("%s cannot name a variable: it is a keyword, or longer than %d bytes", p.found(), MaxNameBytes)
	case p.declared:
		p.failf("%s is not among the declared variables", p.found())
	case len(p.names) == polynomial.MaxVariables:
		p.failf("there are more than the limit of %d variables", polynomial.MaxVariables)
	}
	p.indices[name] = len(p.names)
	p.names, p.firstUse = append(p.names, name), append(p.firstUse, p.line)
	return len(p.names) - 1
}

func isName(name string) bool {
	switch strings.ToLower(name) {
	case "", "variables", "minimize", "minimise", "min", "maximize", "maximise", "max", "subject":
		return false
	}
	return len(name) <= MaxNameBytes && nameLength([]byte(name)) == len(name)
}

// nameVariables gives the problem its variables, in natural order unless they were declared.
func (p *parser) nameVariables() {
	p.problem.Variables, p.problem.Names = len(p.names), slices.Clone(p.names)
	if p.declared || p.err != nil {
		return
	}
	p.refuseLookalikes()
	if slices.IsSortedFunc(p.names, naturalOrder) {
		return
	}
	slices.SortFunc(p.problem.Names, naturalOrder)
	place := make([]int, len(p.names))
	for index, name := range p.problem.Names {
		place[p.indices[name]] = index
	}
	p.factors = 0
	for _, terms := range slices.Concat([]polynomial.Polynomial{p.problem.Objective}, p.problem.Equalities, p.problem.Inequalities) {
		for k, t := range terms {
			p.stack = p.stack[:0]
			for _, i := range t.Monomial {
				p.stack = append(p.stack, place[i])
			}
			terms[k].Monomial = p.store(p.stack)
		}
		copy(terms, terms.Simplify())
	}
}

// refuseLookalikes stops at undeclared names that were probably not meant as variables.
func (p *parser) refuseLookalikes() {
	const remedy = "if it is a variable, list all variables on a first line that starts with \"variables\""
	for index, name := range p.names {
		p.line = p.firstUse[index]
		if slices.Contains([]string{"pi", "π", "nan", "inf", "infinity"}, strings.ToLower(name)) {
			p.failf("%q is no number here: write a finite one in digits; %s", name, remedy)
		}
		for cut := 1; cut < len(name); cut++ {
			_, hasHead := p.indices[name[:cut]]
			if _, hasTail := p.indices[name[cut:]]; hasHead && hasTail {
				p.failf("%q may mean %s*%s: write that; %s", name, name[:cut], name[cut:], remedy)
			}
		}
	}
}

// naturalOrder compares names by their text, and runs of digits in them by their value.
func naturalOrder(a, b string) int {
	for restA, restB := a, b; restA != "" && restB != ""; {
		var runA, runB string
		runA, restA = cutRun(restA)
		runB, restB = cutRun(restB)
		if isDigit(runA[0]) && isDigit(runB[0]) && len(runA) != len(runB) {
			return cmp.Compare(len(runA), len(runB))
		}
		if runA != runB {
			return strings.Compare(runA, runB)
		}
	}
	return cmp.Compare(len(a), len(b))
}

// cutRun splits off the first character, or the digits that text starts with.
func cutRun(text string) (run, rest string) {
	n := 1
	for isDigit(text[0]) && n < len(text) && isDigit(text[n]) {
		n++
	}
	return text[:n], text[n:]
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }
