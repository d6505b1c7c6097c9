package result

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"unicode/utf8"

	"github.com/certipose/certipose/internal/input"
)

// BatchHeading holds the keys that a line of the command batch has before those of its job's result.
type BatchHeading struct {
	Header
	// Job identifies the job by what it says, and Line is its place in the file of jobs, from 1.
	Job  string `json:"job"`
	Line int    `json:"line"`
	// ID is the user's label, as it was written.
	ID         json.RawMessage `json:"id,omitempty"`
	Command    string          `json:"command,omitempty"`
	ExitStatus int             `json:"exit_status"`
	Error      string          `json:"error,omitempty"`
}

// headingKeys are the keys of BatchHeading that no command's result has.
var headingKeys = []string{"job", "line", "id", "command", "exit_status", "error"}

// BatchLine is a line that the command batch prints: one object, with the keys of the heading and of the result.
type BatchLine struct {
	BatchHeading
	// Result is what the job's command printed, or nil if it failed before that. Read opens it: as a
	// Registration for the command register, and as an Estimate for rotation and certify.
	Result json.RawMessage
}

// MarshalJSON joins the heading and the result.
func (l BatchLine) MarshalJSON() ([]byte, error) {
	var keys map[string]json.RawMessage
	if len(l.Result) > 0 {
		if err := json.Unmarshal(l.Result, &keys); err != nil {
			return nil, fmt.Errorf("the result of line %d is not JSON: %w", l.Line, err)
		}
		delete(keys, "schema")
	}
	var line bytes.Buffer
	encoder := newEncoder(&line)
	if err := encoder.Encode(l.BatchHeading); err != nil || len(keys) == 0 {
		return line.Bytes(), err
	}
	// The two objects become one: the first loses its "}\n", and the second's "{" turns into a comma.
	joint := line.Len() - 2
	line.Truncate(joint)
	if err := encoder.Encode(keys); err != nil {
		return nil, err
	}
	line.Bytes()[joint] = ','
	return line.Bytes(), nil
}

// UnmarshalJSON parts the heading from the result.
func (l *BatchLine) UnmarshalJSON(line []byte) error {
	var heading BatchHeading
	if err := json.Unmarshal(line, &heading); err != nil {
		return err
	}
	var keys map[string]json.RawMessage
	if err := json.Unmarshal(line, &keys); err != nil {
		return err
	}
	for _, key := range headingKeys {
		delete(keys, key)
	}
	*l = BatchLine{BatchHeading: heading}
	if len(keys) <= 1 { // only the schema is left
		return nil
	}
	var object bytes.Buffer
	err := newEncoder(&object).Encode(keys)
	l.Result = object.Bytes()
	return err
}

func (BatchLine) signature() (string, []string) { return "batch", []string{"job", "exit_status"} }

// ReadBatch yields the lines of a file of batch results; name is for messages. A line that is no result, as the
// torn last one of a killed run, gives an error, and the lines after it still follow.
func ReadBatch(r io.Reader, name string) iter.Seq2[BatchLine, error] {
	return func(yield func(BatchLine, error) bool) {
		stream, err := openText(r)
		if err != nil {
			yield(BatchLine{}, input.Named(name, err))
			return
		}
		lines := bufio.NewScanner(stream)
		lines.Buffer(nil, maxSize)
		for number := 1; lines.Scan(); number++ {
			text := bytes.TrimSpace(bytes.TrimPrefix(lines.Bytes(), []byte("\ufeff"))) // joined files each bring a mark
			if len(text) == 0 {
				continue
			}
			line, err := decode[BatchLine](text)
			if !utf8.Valid(text) {
				err = errors.New("the text is not UTF-8, so labels and file names would be misread")
			}
			if err != nil {
				line, err = BatchLine{}, fmt.Errorf("%s: line %d: %w", name, number, err)
			}
			if !yield(line, err) {
				return
			}
		}
		if err := lines.Err(); err != nil {
			yield(BatchLine{}, input.Named(name, err))
		}
	}
}
