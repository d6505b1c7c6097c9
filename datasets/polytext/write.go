package polytext

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/internal/input"
	"github.com/certipose/certipose/pop/polynomial"
)

// termsPerLine is the most terms that are written on one line. A longer polynomial stands in
// brackets, so that a file which is cut short inside it does not read.
const termsPerLine = 4

// Write writes a problem so that Read returns the same polynomials, simplified.
func Write(w io.Writer, problem polynomial.Problem) error {
	if w == nil {
		return points.ErrNoWriter
	}
	if err := problem.Check(); err != nil {
		return err
	}
	out := writer{Writer: bufio.NewWriter(w)}
	if err := out.declare(problem); err != nil {
		return err
	}
	sense := "minimize "
	if problem.Maximize {
		sense = "maximize "
	}
	out.statement(sense, problem.Objective, "\n")
	if len(problem.Equalities)+len(problem.Inequalities) > 0 {
		out.put("subject to\n")
	}
	for _, h := range problem.Equalities {
		out.statement("  ", h, " = 0\n")
	}
	for _, g := range problem.Inequalities {
		out.statement("  ", g, " >= 0\n")
	}
	return out.Flush()
}

type writer struct {
	*bufio.Writer
	names []string
}

// put leaves any error for Flush to return.
func (w *writer) put(text string) { _, _ = w.WriteString(text) }

func (w *writer) declare(problem polynomial.Problem) error {
	seen := map[string]bool{}
	for i := range problem.Variables {
		name := problem.Name(i)
		if !isName(name) || seen[name] {
			return fmt.Errorf("variable %d is called %s, which is repeated or is no name in this format", i+1, input.Quote(name))
		}
		seen[name], w.names = true, append(w.names, name)
	}
	w.put("variables")
	for _, name := range w.names {
		w.put(" " + name)
	}
	w.put("\n")
	return nil
}

func (w *writer) statement(before string, p polynomial.Polynomial, after string) {
	long := len(p) > termsPerLine
	switch {
	case long:
		before, after = before+"(", "\n)"+after
	case len(p) == 0:
		before += "0"
	}
	w.put(before)
	for k, t := range p {
		if long && k%termsPerLine == 0 {
			w.put("\n ")
		}
		switch first := k == 0 && !long; {
		case first && t.Coefficient < 0:
			w.put("-")
		case t.Coefficient < 0:
			w.put(" - ")
		case !first:
			w.put(" + ")
		}
		_, _ = w.Write(w.appendTerm(w.AvailableBuffer(), math.Abs(t.Coefficient), t.Monomial)) // as in put
	}
	w.put(after)
}

func (w *writer) appendTerm(text []byte, coefficient float64, m polynomial.Monomial) []byte {
	if coefficient != 1 || len(m) == 0 {
		text = strconv.AppendFloat(text, coefficient, 'g', -1, 64)
	}
	for len(m) > 0 {
		power := 1
		for power < len(m) && m[power] == m[0] {
			power++
		}
		if len(text) > 0 {
			text = append(text, '*')
		}
		if text = append(text, w.names[m[0]]...); power > 1 {
			text = strconv.AppendInt(append(text, '^'), int64(power), 10)
		}
		m = m[power:]
	}
	return text
}
