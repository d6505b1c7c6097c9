package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"strings"
	"time"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/quaternion"
)

// schemaVersion is the version of every JSON result. New keys do not change it.
const schemaVersion = 1

// result is what a command prints: its fields with --json, and its description without.
type result interface{ describe(t *text) }

// text collects the lines that a person reads.
type text struct{ strings.Builder }

// linef adds a line.
func (t *text) linef(format string, args ...any) { _, _ = fmt.Fprintf(t, format+"\n", args...) }

// fieldf adds a line whose label stands in a column of its own. An empty label continues the field above.
func (t *text) fieldf(label, format string, args ...any) {
	t.linef("%-12s %s", label, fmt.Sprintf(format, args...))
}

// rotation adds the matrix, and the quaternion with its order.
func (t *text) rotation(label string, r geometry.Rotation) {
	for _, row := range r {
		t.fieldf(label, "%12.9f %12.9f %12.9f", row[0], row[1], row[2])
		label = ""
	}
	q := r.Quaternion()
	t.fieldf("", "quaternion (x y z w) %.9f %.9f %.9f %.9f, a turn of %.3f degrees", q.X, q.Y, q.Z, q.W, q.Angle().Degrees())
}

// transform adds a 4x4 matrix.
func (t *text) transform(label string, m [4][4]float64) {
	// Nine decimals would move a point at map coordinates by millimetres.
	decimals := 9
	if max(math.Abs(m[0][3]), math.Abs(m[1][3]), math.Abs(m[2][3])) > 1e3 {
		decimals = 13
	}
	entry := func(x float64) string { return fmt.Sprintf("%*.*f", decimals+3, decimals, x) }
	for _, row := range m {
		t.fieldf(label, "%s %s %s %15.6f", entry(row[0]), entry(row[1]), entry(row[2]), row[3])
		label = ""
	}
}

// print writes a result to standard output.
func (a *app) print(r result) error {
	if a.json {
		encoder := json.NewEncoder(a.stdout)
		encoder.SetEscapeHTML(false)
		return encoder.Encode(r)
	}
	var t text
	r.describe(&t)
	_, err := io.WriteString(a.stdout, t.String())
	return err
}

// finish prints a result, and returns errUntrusted unless it is trusted.
func (a *app) finish(r result, trusted bool) error {
	if err := a.print(r); err != nil || trusted {
		return err
	}
	return errUntrusted
}

// warnf writes a warning to standard error, unless --quiet is set.
func (a *app) warnf(format string, args ...any) {
	if !a.quiet {
		_, _ = fmt.Fprintf(a.stderr, "warning: "+format+"\n", args...)
	}
}

// logf writes a line to standard error if --verbose is set.
func (a *app) logf(format string, args ...any) {
	if a.verbose && !a.quiet {
		_, _ = fmt.Fprintf(a.stderr, format+"\n", args...)
	}
}

// motionJSON holds the keys that give a rotation or a pose. Results embed it.
type motionJSON struct {
	Rotation   geometry.Rotation     `json:"rotation"`
	Quaternion quaternion.Quaternion `json:"quaternion"`
	Transform  [4][4]float64         `json:"transform"`
}

func newMotionJSON(pose geometry.Pose) motionJSON {
	return motionJSON{Rotation: pose.Rotation, Quaternion: pose.Rotation.Quaternion(), Transform: pose.Matrix()}
}

// clockJSON holds the keys that give the time of a command with a single stage. Results embed it.
type clockJSON struct {
	Seconds float64            `json:"seconds"`
	Timings map[string]float64 `json:"timings"`
}

func newClockJSON(took time.Duration) clockJSON {
	return clockJSON{Seconds: took.Seconds(), Timings: map[string]float64{"solve": took.Seconds()}}
}

// finiteOrNil returns nil, which prints as null or is left out, for what JSON has no number for.
func finiteOrNil(x float64) *float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return &x
}
