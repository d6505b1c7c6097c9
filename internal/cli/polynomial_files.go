package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/datasets/maxcut"
	"github.com/certipose/certipose/datasets/polytext"
	"github.com/certipose/certipose/datasets/quadratic"
	"github.com/certipose/certipose/internal/input"
	"github.com/certipose/certipose/pop/bqp"
	"github.com/certipose/certipose/pop/polynomial"
	"github.com/certipose/certipose/pop/q4s"
)

// The layouts of a polynomial problem's file.
const (
	layoutText  = "text"
	layoutGraph = "maxcut"
	layoutTable = "table"
)

// polynomialFile is a problem as it was read.
type polynomialFile struct {
	name, layout string
	problem      polynomial.Problem
	// graph is set for layoutGraph.
	graph bqp.Graph
	// square is set for a table that has no column for e.
	square bool
}

// polynomialInput says how to read a problem.
type polynomialInput struct {
	// layout is empty if the file is to tell.
	layout string
	files  fileFlags
	// bits and maximize apply to a table, which states neither.
	bits, maximize bool
	// onSphere adds the unit sphere to a problem that has no constraints.
	onSphere bool
}

func (in *polynomialInput) read(r io.Reader, name string) (polynomialFile, error) {
	stream, err := input.Open(r)
	if err != nil {
		return polynomialFile{}, input.Named(name, err)
	}
	f := polynomialFile{name: name, layout: in.layout}
	if f.layout == "" {
		f.layout = detectPolynomialLayout(stream, name)
	}
	switch f.layout {
	case layoutGraph:
		if f.graph, err = maxcut.Read(stream, name); err != nil {
			return f, err
		}
		f.problem, err = bqp.MaxCut(f.graph)
	case layoutTable:
		err = in.readTable(stream, &f)
		return f, err
	default:
		if f.problem, err = polytext.Read(stream, name); err != nil {
			return f, err
		}
		if in.onSphere && len(f.problem.Equalities)+len(f.problem.Inequalities) == 0 {
			f.problem.Equalities = []polynomial.Polynomial{polynomial.Ball(f.problem.Variables, 1)}
			err = q4s.Check(f.problem)
		}
	}
	return f, input.Named(name, err)
}

func detectPolynomialLayout(stream *input.Stream, name string) string {
	head, _ := stream.Peek(stream.Size()) // a short file ends early, and its reader reports any other error
	switch {
	case polytext.Detect(head):
		return layoutText
	case maxcut.Detect(head) || filepath.Ext(strings.TrimSuffix(strings.ToLower(name), ".gz")) == ".mc":
		return layoutGraph
	}
	return layoutTable
}

func (in *polynomialInput) readTable(r io.Reader, f *polynomialFile) error {
	q, e, err := quadratic.Read(r, f.name, in.files.tableOptions())
	if err != nil {
		return err
	}
	domain := bqp.Signs
	if in.bits {
		domain = bqp.Bits
	}
	f.problem, err = bqp.FromMatrix(q, e, domain)
	f.problem.Maximize, f.square = in.maximize, e == nil
	return input.Named(f.name, err)
}

// recheckPolynomial takes from the proof what a table does not state. Its hash covers both choices.
func (a *app) recheckPolynomial(ctx context.Context, path string, p *proof.Proof, flags *verifyFlags) error {
	in := polynomialInput{
		layout: layoutText, files: flags.files, onSphere: p.Scope == string(certify.ScopeQ4S),
		bits: p.Numbers[bitsSection] != nil, maximize: maximises(p),
	}
	switch certify.Scope(p.Scope) {
	case certify.ScopeMaxCut:
		in.layout = layoutGraph
	case certify.ScopeBQP:
		in.layout = ""
	}
	file, err := readInput(a, path, in.read)
	if err != nil {
		return err
	}
	if in.bits && file.layout != layoutTable {
		return fmt.Errorf("%w: it was made for a table", verify.ErrRejected)
	}
	if err = verify.Polynomial(ctx, file.problem, p); errors.Is(err, verify.ErrRejected) {
		return fmt.Errorf("%s: %w", file.name, err)
	}
	return err
}

// bitsSection is in the proof for a table that was read with --bits.
const bitsSection = "bits"

func maximises(p *proof.Proof) bool { return slices.Equal(p.Numbers["sense"], []float64{-1}) }

// restatePolynomial adds to a certificate what only a proof about polynomials claims.
func restatePolynomial(c *certify.Certificate, p *proof.Proof) {
	if !slices.Contains([]proof.Kind{"bqp", "q4s", "pop"}, p.Kind) {
		return
	}
	c.Maximise, c.Assumption = maximises(p), certify.PolynomialAssumption(p)
	if p.Numbers[bitsSection] != nil {
		c.Assumption = strings.TrimSuffix("that the table's variables are 0 or 1, and "+c.Assumption, ", and ")
	}
}
