package polycmd

import (
	"io"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/datasets/polyfile"
)

// The layouts of a polynomial problem's file, as --format names them.
const (
	LayoutText  = string(polyfile.Text)
	LayoutGraph = string(polyfile.Graph)
	LayoutTable = string(polyfile.Table)
)

// polynomialFile is a problem as it was read.
type polynomialFile struct {
	polyfile.File
	Name, Layout string
	warnings     []string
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
	f := polynomialFile{Name: name}
	options := polyfile.Options{
		Format: polyfile.Format(in.Layout), Table: in.Files.TableOptions(), Bits: in.Bits, Maximize: in.Maximize, OnSphere: in.OnSphere,
	}
	options.Table.Warn = func(warning string) { f.warnings = append(f.warnings, warning) }
	file, err := polyfile.Read(r, name, options)
	f.File, f.Layout = file, string(file.Format)
	return f, err
}
