package posetext

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/internal/input"
)

const (
	// maxResultBytes has room for the inliers of ten million matches.
	maxResultBytes = 128 << 20
	// resultSchema is the latest version of the JSON results.
	resultSchema = 1
	// maxKeys and maxDepth are many times what a ROS message has.
	maxKeys, maxDepth = 1000, 16
)

// member is a key of an object. Its value is nil if it is too large to be part of a pose: decoded, a list takes many
// times the memory of its text.
type member struct {
	key   string
	value json.RawMessage
}

func readJSON(r io.Reader) (Document, error) {
	limited := &io.LimitedReader{R: r, N: maxResultBytes + 1}
	decoder := json.NewDecoder(limited)
	members, err := readMembers(decoder)
	if err == nil {
		err = expectEnd(io.MultiReader(decoder.Buffered(), limited))
	}
	if limited.N == 0 {
		return Document{}, fmt.Errorf("the file is larger than the limit of %d MiB", maxResultBytes>>20)
	}
	if err != nil {
		return Document{}, fmt.Errorf("the file is not one JSON object: %w", input.Truncated(err))
	}
	d := Document{IsJSON: true}
	if err := d.readResult(members); err != nil {
		return Document{}, err
	}
	if d.IsResult {
		members = slices.DeleteFunc(members, func(m member) bool {
			return !slices.Contains([]string{"transform", "rotation", "translation", "quaternion"}, strings.ToLower(m.key))
		})
	}
	var c collector
	for _, m := range members {
		c.addJSON(m, 0)
	}
	d.Entries = c.entries
	return d, nil
}

func readMembers(decoder *json.Decoder) (members []member, err error) {
	if _, err := decoder.Token(); err != nil {
		return nil, err
	}
	for decoder.More() {
		key, err := decoder.Token()
		if err != nil {
			return nil, err
		}
		var value smallValue
		if err := decoder.Decode(&value); err != nil {
			return nil, err
		}
		if len(members) == maxKeys {
			return nil, fmt.Errorf("it has more keys than the limit of %d", maxKeys)
		}
		members = append(members, member{key: fmt.Sprint(key), value: json.RawMessage(value)})
	}
	_, err = decoder.Token()
	return members, err
}

// smallValue is json.RawMessage, but stays nil for a large value.
type smallValue []byte

func (v *smallValue) UnmarshalJSON(text []byte) error {
	if len(text) <= maxBytes {
		*v = bytes.Clone(text)
	}
	return nil
}

// expectEnd allows for the end of a Markdown fence.
func expectEnd(r io.Reader) error {
	rest, err := io.ReadAll(io.LimitReader(r, maxBytes))
	rest = bytes.Trim(rest, "` \t\r\n")
	if len(rest) > 0 {
		return fmt.Errorf("%s follows it", input.Quote(rest))
	}
	return err
}

// readResult reads the keys by which a result of the certipose program says what it is.
func (d *Document) readResult(members []member) error {
	for _, m := range members {
		var schema int
		var certificate struct{ Scope string }
		switch key := strings.ToLower(m.key); {
		case key == "schema" && json.Unmarshal(m.value, &schema) == nil:
			if schema > resultSchema {
				return fmt.Errorf("the result has the schema %d, and this release reads up to %d", schema, resultSchema)
			}
			d.IsResult = true
		case key == "verdict": // only register has one, and it gives a pose whatever was certified
			d.IsPose = true
		case key == "certificate" && json.Unmarshal(m.value, &certificate) == nil:
			d.IsPose = d.IsPose || certificate.Scope == "pose"
		}
	}
	return nil
}

func (c *collector) addJSON(m member, depth int) {
	var number float64
	var items []json.RawMessage
	switch {
	case m.value == nil || depth > maxDepth || len(c.entries) > maxKeys:
		c.add(Entry{Label: m.key, Err: fmt.Errorf("the value of the JSON key %s is too large to be part of a pose", input.Quote(m.key))})
	case m.value[0] == '{':
		members, _ := readMembers(json.NewDecoder(bytes.NewReader(m.value))) // it is valid, and too many keys give none
		heading, open := c.heading, c.open
		c.head(m.key)
		// OpenCV's "rows" must come before its "data".
		slices.SortStableFunc(members, func(a, b member) int { return isData(a) - isData(b) })
		for _, inner := range members {
			c.addJSON(inner, depth+1)
		}
		c.heading, c.open = heading, open
	case m.value[0] == '[' && bytes.IndexByte(m.value, '{') >= 0 && json.Unmarshal(m.value, &items) == nil:
		for _, item := range items {
			c.addJSON(member{key: m.key, value: item}, depth+1)
		}
	case m.value[0] == '[' && bytes.ContainsAny(m.value, "0123456789"):
		t, err := listOf(m)
		c.add(Entry{Label: m.key, Table: t, Err: err})
	case m.value[0] == '"' && len(numberToken().FindAll(m.value, 3)) == 3:
		if !isMetadata(points.Key(m.key)) {
			c.add(Entry{Label: m.key, Err: fmt.Errorf("the JSON key %s has the wrong form: its numbers are in a string", input.Quote(m.key))})
		}
	case m.value[0] != 'n' && json.Unmarshal(m.value, &number) == nil:
		c.add(Entry{Label: m.key, Table: row(number)})
	}
}

func isData(m member) int {
	if m.key == "data" {
		return 1
	}
	return 0
}

// listOf reads a list of numbers, or of rows of numbers.
func listOf(m member) (*table.Table, error) {
	rows := make([][]*float64, 1)
	if json.Unmarshal(m.value, &rows[0]) != nil && json.Unmarshal(m.value, &rows) != nil {
		return nil, fmt.Errorf("the JSON key %s has the wrong form: a vector is a list of numbers, and a matrix a list of rows", input.Quote(m.key))
	}
	t := &table.Table{Rows: len(rows), Columns: len(rows[0])}
	for _, row := range rows {
		if len(row) != t.Columns || slices.Contains(row, nil) {
			return nil, errors.New("a number of the estimate is missing or null")
		}
		for _, value := range row {
			t.Values = append(t.Values, *value)
		}
	}
	return t, nil
}
