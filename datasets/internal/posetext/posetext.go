// Package posetext finds the labelled numbers in a file that holds a pose: JSON, YAML, a table or what a program
// has printed. It knows nothing of what they mean.
package posetext

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/npy"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/internal/input"
)

// maxBytes is far more than sixteen numbers and their comments take.
const maxBytes = 64 << 10

// Document is the numbers of a file, in their order.
type Document struct {
	Entries []Entry
	IsJSON  bool
	// IsResult marks a result of the certipose program, and IsPose one that is a pose even if it has no translation.
	IsResult, IsPose bool
	// RowVectors says that the file's writer multiplies row vectors, so that its matrices are transposed.
	RowVectors bool
	// EmptyColumn tells that three rows each end in an empty fourth cell.
	EmptyColumn bool
}

// Entry is a number, a list or a matrix.
type Entry struct {
	// Label is the entry's name in the file, or empty.
	Label string
	// Table is nil if the numbers could not be read, and Err then says why. The parts x, y, z and w of one name are
	// joined in a row, with those letters as its header.
	Table *table.Table
	Err   error
	// Stray counts the numbers of a text beside a matrix, such as its title. The label is that text, and there is no table.
	Stray int
	// BesideQuaternion marks the three other numbers of a row of seven.
	BesideQuaternion bool
}

// Key returns the label in lower case and without punctuation.
func (e Entry) Key() string { return points.Key(e.Label) }

// Read reads a file whose decimal mark is '.', ',' or, to detect it, zero.
func Read(r io.Reader, decimal byte) (Document, error) {
	stream, err := input.Open(r)
	if err != nil {
		return Document{}, err
	}
	stream.Decode()
	head, _ := stream.Peek(512)
	if start := jsonObject().FindIndex(head); start != nil {
		_, _ = stream.Discard(bytes.IndexByte(head, '{')) // they are buffered
		return readJSON(stream)
	}
	data, err := io.ReadAll(io.LimitReader(stream, maxBytes+1))
	switch {
	case err != nil:
		return Document{}, err
	case len(data) > maxBytes:
		return Document{}, fmt.Errorf("the file is larger than the limit of %d bytes for a rotation or a pose", maxBytes)
	case bytes.HasPrefix(data, []byte(npy.Magic)):
		t, err := readTable(string(data), 0)
		return Document{Entries: withNamedParts(Entry{Table: t})}, err
	}
	return readText(string(data), decimal)
}

var jsonObject = input.NewPattern("^\\s*(```\\w*\\s*)?\\{\\s*[\"}]")

// readTable returns errors that leave the file for the caller to name.
func readTable(text string, decimal byte) (*table.Table, error) {
	t, err := table.Read(strings.NewReader(text), "", table.Options{Decimal: decimal})
	if cause := errors.Unwrap(err); cause != nil {
		return nil, cause
	}
	return t, err
}

func row(values ...float64) *table.Table {
	return &table.Table{Rows: 1, Columns: len(values), Values: values}
}

var (
	// partName is that of one part of a vector or a quaternion, such as "x", "qw" or "position.z".
	partName = input.NewPattern(`^(.*)([xyzw])$`)
	// notPart ends in the letter of a part by chance.
	notPart = input.NewPattern(`(yaw|index|idx|max|matrix|ity|acy|ncy|row|hz)$`)
	// metadata names the numbers that a pose may come with, and that nobody expects to be used.
	metadata = input.NewPattern(`^(n|nano)?secs?$|^(seq|id|index|idx|dt|dimensionality|version.*)$|time|stamp|date|frame|name|token|headerseq`)
)

func isPart(key string) bool { return partName().MatchString(key) && !notPart().MatchString(key) }

func isMetadata(key string) bool { return metadata().MatchString(key) && !isPart(key) }

// IsMetadata tells an entry that says when or where a pose was, not what it is.
func (e Entry) IsMetadata() bool {
	return isMetadata(e.Key()) && e.Table != nil && len(e.Table.Values) == 1
}

// collector joins the parts of vectors, and OpenCV's rows, cols and data, under the name that heads them.
type collector struct {
	entries []Entry
	// heading is the last label that had no numbers of its own.
	heading string
	rows    int
	// open maps the name of a vector to its entry, as long as more parts may follow.
	open map[string]int
}

func (c *collector) head(label string) { c.heading, c.rows, c.open = label, 0, nil }

func (c *collector) add(e Entry) {
	key := e.Key()
	isScalar := e.Table != nil && len(e.Table.Values) == 1
	switch {
	case isScalar && key == "rows":
		c.rows = int(min(max(e.Table.Values[0], 0), maxBytes))
	case isScalar && key == "cols":
	case key == "data" && c.heading != "":
		e.Label = c.heading
		if e.Table != nil && c.rows > 0 && len(e.Table.Values)%c.rows == 0 {
			e.Table.Rows, e.Table.Columns = c.rows, len(e.Table.Values)/c.rows
		}
		c.entries = append(c.entries, e)
	case isScalar && isPart(key):
		part := partName().FindStringSubmatch(key)
		c.addPart(cmp.Or(part[1], c.heading), part[2], e.Table.Values[0])
	default:
		c.entries = append(c.entries, e)
	}
}

func (c *collector) addPart(name, axis string, value float64) {
	i, ok := c.open[name]
	if !ok || slices.Contains(c.entries[i].Table.Header, axis) {
		if c.open == nil {
			c.open = map[string]int{}
		}
		i, c.entries = len(c.entries), append(c.entries, Entry{Label: name, Table: row()})
		c.open[name] = i
	}
	t := c.entries[i].Table
	t.Header, t.Values, t.Columns = append(t.Header, axis), append(t.Values, value), t.Columns+1
}

// withNamedParts splits a row under a header into its vectors, if one of them is a quaternion with named parts.
func withNamedParts(e Entry) []Entry {
	if e.Table == nil || e.Table.Rows != 1 {
		return []Entry{e}
	}
	var c collector
	for i, name := range e.Table.Header {
		c.add(Entry{Label: name, Table: row(e.Table.Values[i])})
	}
	quaternion := slices.IndexFunc(c.entries, func(part Entry) bool { return len(part.Table.Header) == 4 })
	if quaternion < 0 {
		e.Table.Header = nil
		return []Entry{e}
	}
	others := slices.Delete(slices.Clone(c.entries), quaternion, quaternion+1)
	if len(e.Table.Values) != 7 || slices.ContainsFunc(others, Entry.IsMetadata) {
		return c.entries
	}
	rest := others[0]
	for _, other := range others[1:] {
		rest = Entry{Label: rest.Label + ", " + other.Label, Table: row(slices.Concat(rest.Table.Values, other.Table.Values)...)}
	}
	rest.BesideQuaternion = true
	return []Entry{c.entries[quaternion], rest}
}
