// Package polyfile reads a polynomial problem from a file in any of its formats, which it tells apart by their
// content: the text of package polytext, a graph of package maxcut, or a table of package quadratic.
package polyfile

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/certipose/certipose/datasets/maxcut"
	"github.com/certipose/certipose/datasets/polytext"
	"github.com/certipose/certipose/datasets/quadratic"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/internal/input"
	"github.com/certipose/certipose/pop/bqp"
	"github.com/certipose/certipose/pop/polynomial"
	"github.com/certipose/certipose/pop/q4s"
)

// Format is one of the ways to write a problem.
type Format string

// The formats.
const (
	Text  Format = "text"
	Graph Format = "maxcut"
	Table Format = "table"
)

// Options say how to read a problem. The zero value lets the file tell.
type Options struct {
	// Format is empty if the content is to tell.
	Format Format
	// Table, Bits and Maximize apply to a table, which states neither its variables' values nor its sense. Without
	// Bits the variables are -1 or 1.
	Table          table.Options
	Bits, Maximize bool
	// OnSphere confines a text that has no constraints to the unit sphere, as a problem of package q4s.
	OnSphere bool
}

// File is a problem as it was read.
type File struct {
	Format  Format
	Problem polynomial.Problem
	// Graph is set for that format, whose Problem is its Max-Cut.
	Graph bqp.Graph
	// Square is set for a table that has no column of linear terms.
	Square bool
}

// Read reads a problem. Errors start with name.
func Read(r io.Reader, name string, options Options) (File, error) {
	if r == nil {
		return File{}, input.Named(name, errors.New("the reader is nil"))
	}
	stream, err := input.Open(r)
	if err != nil {
		return File{}, input.Named(name, err)
	}
	if options.Format == "" {
		options.Format = detect(stream, name)
	}
	switch options.Format {
	case Text:
		return readText(stream, name, options.OnSphere)
	case Graph:
		return readGraph(stream, name)
	case Table:
		return readTable(stream, name, options)
	}
	return File{}, input.Named(name, fmt.Errorf("the format is %q; it must be %s, %s or %s", options.Format, Text, Graph, Table))
}

func detect(stream *input.Stream, name string) Format {
	head, _ := stream.Peek(stream.Size()) // a short file ends early, and its reader reports any other error
	switch {
	case polytext.Detect(head):
		return Text
	case maxcut.Detect(head) || filepath.Ext(strings.TrimSuffix(strings.ToLower(name), ".gz")) == ".mc":
		return Graph
	}
	return Table
}

func readText(r io.Reader, name string, onSphere bool) (File, error) {
	problem, err := polytext.Read(r, name)
	if err != nil {
		return File{}, err
	}
	if onSphere && len(problem.Equalities)+len(problem.Inequalities) == 0 {
		problem.Equalities = []polynomial.Polynomial{polynomial.Ball(problem.Variables, 1)}
		err = q4s.Check(problem)
	}
	return File{Format: Text, Problem: problem}, input.Named(name, err)
}

func readGraph(r io.Reader, name string) (File, error) {
	graph, err := maxcut.Read(r, name)
	if err != nil {
		return File{}, err
	}
	problem, err := bqp.MaxCut(graph)
	return File{Format: Graph, Problem: problem, Graph: graph}, input.Named(name, err)
}

func readTable(r io.Reader, name string, options Options) (File, error) {
	q, e, err := quadratic.Read(r, name, options.Table)
	if err != nil {
		return File{}, err
	}
	domain := bqp.Signs
	if options.Bits {
		domain = bqp.Bits
	}
	problem, err := bqp.FromMatrix(q, e, domain)
	problem.Maximize = options.Maximize
	return File{Format: Table, Problem: problem, Square: e == nil}, input.Named(name, err)
}
