package app

import (
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/result"
)

// Output is what a command prints: the result that it embeds with --json, and its description without.
type Output interface {
	result.Document
	Describe(t *Text)
}

// Text collects the lines that a person reads.
type Text struct{ strings.Builder }

// Linef adds a line.
func (t *Text) Linef(format string, args ...any) { _, _ = fmt.Fprintf(t, format+"\n", args...) }

// Fieldf adds a line whose label stands in a column of its own. An empty label continues the field above.
func (t *Text) Fieldf(label, format string, args ...any) {
	t.Linef("%-12s %s", label, fmt.Sprintf(format, args...))
}

// Rotation adds the matrix, and the quaternion with its order.
func (t *Text) Rotation(label string, r geometry.Rotation) {
	for _, row := range r {
		t.Fieldf(label, "%12.9f %12.9f %12.9f", row[0], row[1], row[2])
		label = ""
	}
	q := r.Quaternion()
	t.Fieldf("", "quaternion (x y z w) %.9f %.9f %.9f %.9f, a turn of %.3f degrees", q.X, q.Y, q.Z, q.W, q.Angle().Degrees())
}

// Transform adds a 4x4 matrix.
func (t *Text) Transform(label string, m [4][4]float64) {
	// Nine decimals would move a point at map coordinates by millimetres.
	decimals := 9
	if max(math.Abs(m[0][3]), math.Abs(m[1][3]), math.Abs(m[2][3])) > 1e3 {
		decimals = 13
	}
	entry := func(x float64) string { return fmt.Sprintf("%*.*f", decimals+3, decimals, x) }
	for _, row := range m {
		t.Fieldf(label, "%s %s %s %15.6f", entry(row[0]), entry(row[1]), entry(row[2]), row[3])
		label = ""
	}
}

// Motion adds a pose's matrix, or only its rotation.
func (t *Text) Motion(label string, m result.Motion, isPose bool) {
	if isPose {
		t.Transform(label, m.Transform)
	} else {
		t.Rotation(label, m.Rotation)
	}
}

// Print writes a result to standard output.
func (a *App) Print(r Output) error {
	if a.json {
		return result.Write(a.Stdout, r)
	}
	var t Text
	r.Describe(&t)
	_, err := io.WriteString(a.Stdout, t.String())
	return err
}

// Finish prints a result, and returns ErrUntrusted unless it is trusted.
func (a *App) Finish(r Output, trusted bool) error {
	if err := a.Print(r); err != nil || trusted {
		return err
	}
	return ErrUntrusted
}

// Warnf writes a warning to standard error, unless --quiet is set.
func (a *App) Warnf(format string, args ...any) {
	if !a.Quiet {
		_, _ = fmt.Fprintf(a.Stderr, "warning: "+format+"\n", args...)
	}
}

// logf writes a line to standard error if --verbose is set.
func (a *App) logf(format string, args ...any) {
	if a.verbose && !a.Quiet {
		_, _ = fmt.Fprintf(a.Stderr, format+"\n", args...)
	}
}
