// Package result holds the JSON that the certipose commands print, as Go types that write and read it.
//
// Each command has a type: Registration for register, Estimate for rotation and certify, Verification for
// verify, and so on. A function such as NewRegistration makes one from a library's result, Write prints it as
// the command does, and Read opens what any release has printed.
//
// Later releases may add keys, and so fields. A number that JSON cannot hold, such as an infinite bound, is a
// nil pointer.
package result

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"time"

	"github.com/certipose/certipose/internal/input"
)

// SchemaVersion is the version of every result. New keys do not change it.
const SchemaVersion = 1

// maxSize is ten times the result for stitch.MaxPhotos photos, and keeps a wrong file from filling the memory.
const maxSize = 256 << 20

// Header holds the key that every result starts with.
type Header struct {
	Schema int `json:"schema"`
}

// NewHeader returns the header that this release writes.
func NewHeader() Header { return Header{Schema: SchemaVersion} }

func (h Header) checkVersion() error {
	switch {
	case h.Schema < 1:
		return fmt.Errorf(`it needs "schema": %d, as certipose prints it`, SchemaVersion)
	case h.Schema > SchemaVersion:
		return fmt.Errorf(`it has "schema": %d, from a later release; this one reads up to %d`, h.Schema, SchemaVersion)
	}
	return nil
}

// Document is a whole result of a command. Only this package's types, and those that embed one, are Documents.
type Document interface {
	// signature names the commands that print the type, and the keys that tell it from the other types.
	// A key that it must not have starts with "!".
	signature() (commands string, keys []string)
}

// Write prints a result as one line of JSON.
func Write(w io.Writer, d Document) error {
	if w == nil || d == nil {
		return errors.New("there is no result, or nowhere to write it")
	}
	return newEncoder(w).Encode(d)
}

// newEncoder keeps < and & in file names and messages readable.
func newEncoder(w io.Writer) *json.Encoder {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder
}

// Read opens one result, as in Read[Registration](file, "pose.json"); name is for messages. The text may be
// gzipped or in UTF-16. Read passes over keys that it does not know, and refuses the result of another command,
// a later schema, and a file of several results.
func Read[D Document](r io.Reader, name string) (D, error) {
	var none D
	object, err := readObject(r)
	if err != nil {
		return none, fmt.Errorf("%s is not the JSON result of a command: %w", name, err)
	}
	d, err := decode[D](object)
	if err != nil {
		return none, fmt.Errorf("%s: %w", name, err)
	}
	return d, nil
}

// openText undoes gzip and any text encoding.
func openText(r io.Reader) (io.Reader, error) {
	if r == nil {
		return nil, errors.New("there is nothing to read from")
	}
	stream, err := input.Open(r)
	if err != nil {
		return nil, err
	}
	stream.Decode()
	return stream, nil
}

// readObject returns the only JSON value in r.
func readObject(r io.Reader) (json.RawMessage, error) {
	stream, err := openText(r)
	if err != nil {
		return nil, err
	}
	limited := &io.LimitedReader{R: stream, N: maxSize}
	decoder := json.NewDecoder(limited)
	var object json.RawMessage
	err = decoder.Decode(&object)
	switch {
	case limited.N == 0:
		return nil, fmt.Errorf("it is larger than the limit of %d bytes", maxSize)
	case err != nil:
		return nil, input.Truncated(err)
	}
	// Text that is no result, such as a warning from standard error, may follow.
	var next Header
	if decoder.Decode(&next) == nil && next.Schema > 0 {
		return nil, errors.New("it holds more than one result")
	}
	return object, nil
}

// decode checks the version first, as a later schema may give a key another type.
func decode[D Document](object []byte) (D, error) {
	var d D
	var keys map[string]json.RawMessage
	err := json.Unmarshal(object, &keys)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return d, fmt.Errorf("a result must be a JSON object: %w", syntax)
	} else if err != nil || keys == nil {
		return d, errors.New("a result must be a JSON object")
	}
	var header Header
	if err := json.Unmarshal(object, &header); err != nil {
		return d, err
	}
	if err := header.checkVersion(); err != nil {
		return d, err
	}
	if err := json.Unmarshal(object, &d); err != nil {
		return d, err
	}
	for key, value := range keys {
		if key != "id" && hasNullInList(value) { // a batch job's label is the user's own
			return d, fmt.Errorf("%q holds a list with null in it, in place of a value", key)
		}
	}
	commands, signs := d.signature()
	for _, key := range signs {
		name, isForeign := strings.CutPrefix(key, "!")
		switch {
		case isForeign && keys[name] != nil:
			return d, fmt.Errorf("it has %q, so it is not the JSON result of %s", name, commands)
		case !isForeign && keys[name] == nil:
			return d, fmt.Errorf("it has no %q, so it is not the JSON result of %s", name, commands)
		}
	}
	return d, nil
}

// hasNullInList finds what no command prints, and package json would read as zero.
func hasNullInList(value json.RawMessage) bool {
	if !bytes.Contains(value, []byte("null")) {
		return false
	}
	decoder := json.NewDecoder(bytes.NewReader(value))
	decoder.UseNumber()
	inList := []bool{false} // for each bracket that is open
	for {
		token, err := decoder.Token()
		switch {
		case err != nil:
			return false
		case token == nil && inList[len(inList)-1]:
			return true
		case token == json.Delim('[') || token == json.Delim('{'):
			inList = append(inList, token == json.Delim('['))
		case token == json.Delim(']') || token == json.Delim('}'):
			inList = inList[:len(inList)-1]
		}
	}
}

// Clock holds the keys that give a command's time.
type Clock struct {
	// Seconds leaves out the reading of files. Timings has the seconds of each stage.
	Seconds float64            `json:"seconds"`
	Timings map[string]float64 `json:"timings"`
}

// newClock is for a command with a single stage.
func newClock(took time.Duration) Clock {
	return Clock{Seconds: took.Seconds(), Timings: map[string]float64{"solve": took.Seconds()}}
}

// finiteOrNil returns nil, which prints as null or is left out, for what JSON has no number for.
func finiteOrNil(x float64) *float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return &x
}
