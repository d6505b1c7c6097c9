package polycmd

import (
	"io"
	"path/filepath"
	"strings"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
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
	LayoutText  = "text"
	LayoutGraph = "maxcut"
	LayoutTable = "table"
)

// polynomialFile is a problem as it was read.
type polynomialFile struct {
	Name, Layout string
	Problem      polynomial.Problem
	// graph is set for LayoutGraph.
	graph bqp.Graph
	// square is set for a table that has no column for e.
	square   bool
	warnings []string
}

// PolynomialInput says how to read a problem.
type PolynomialInput struct {
	// Layout is empty if the file is to tell.
	Layout string
	Files  app.FileFlags
	// Bits and Maximize apply to a table, which states neither.
	Bits, Maximize bool
	// OnSphere adds the unit sphere to a problem that has no constraints.
	OnSphere bool
}

// Read reads a problem in any of the layouts.
func (in *PolynomialInput) Read(r io.Reader, name string) (polynomialFile, error) {
	stream, err := input.Open(r)
	if err != nil {
		return polynomialFile{}, input.Named(name, err)
	}
	f := polynomialFile{Name: name, Layout: in.Layout}
	if f.Layout == "" {
		f.Layout = detectPolynomialLayout(stream, name)
	}
	switch f.Layout {
	case LayoutGraph:
		if f.graph, err = maxcut.Read(stream, name); err != nil {
			return f, err
		}
		f.Problem, err = bqp.MaxCut(f.graph)
	case LayoutTable:
		err = in.readTable(stream, &f)
		return f, err
	default:
		if f.Problem, err = polytext.Read(stream, name); err != nil {
			return f, err
		}
		if in.OnSphere && len(f.Problem.Equalities)+len(f.Problem.Inequalities) == 0 {
			f.Problem.Equalities = []polynomial.Polynomial{polynomial.Ball(f.Problem.Variables, 1)}
			err = q4s.Check(f.Problem)
		}
	}
	return f, input.Named(name, err)
}

func detectPolynomialLayout(stream *input.Stream, name string) string {
	head, _ := stream.Peek(stream.Size()) // a short file ends early, and its reader reports any other error
	switch {
	case polytext.Detect(head):
		return LayoutText
	case maxcut.Detect(head) || filepath.Ext(strings.TrimSuffix(strings.ToLower(name), ".gz")) == ".mc":
		return LayoutGraph
	}
	return LayoutTable
}

func (in *PolynomialInput) readTable(r io.Reader, f *polynomialFile) error {
	options := in.Files.TableOptions()
	options.Warn = func(warning string) { f.warnings = append(f.warnings, warning) }
	q, e, err := quadratic.Read(r, f.Name, options)
	if err != nil {
		return err
	}
	domain := bqp.Signs
	if in.Bits {
		domain = bqp.Bits
	}
	f.Problem, err = bqp.FromMatrix(q, e, domain)
	f.Problem.Maximize, f.square = in.Maximize, e == nil
	return input.Named(f.Name, err)
}
