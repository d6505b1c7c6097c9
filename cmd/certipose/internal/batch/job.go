// Package batch reads jobs and keeps their results, both as JSON Lines. It runs nothing itself.
package batch

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/certipose/certipose/internal/input"
	"github.com/certipose/certipose/internal/memory"
)

// Decoded JSON takes many times the memory of its text, so the parts that are decoded whole have limits. Both are
// far above what any command takes.
const (
	maxKeys      = 1000
	maxListBytes = 1 << 20
)

// The memory that a job can take. Several copies of its text exist while it is parsed. A row of matches takes about
// 200 bytes in a short search, and garbage and a longer search double that.
const bytesPerByte, bytesPerRow = 8, 400

// positional has the keys that each command takes as arguments, in order. All others are flags.
var positional = map[string][]string{
	"register": {"source", "target"},
	"rotation": {"matches"},
	"certify":  {"matches"},
}

// Job is one line of a job file.
type Job struct {
	// Line counts from 1.
	Line int
	// Key identifies the job by what it says, not by its place, spacing or order of keys.
	Key string
	// ID is the user's label, as it was written.
	ID      json.RawMessage
	Command string
	// Flags and Arguments are as on the command line.
	Flags, Arguments []string
	// Inline has the content of files that the job itself holds, by the name that stands for each.
	Inline map[string][]byte
	// Err says why the job cannot be run.
	Err error
	// TooLarge says that the reason is the machine's memory, and not a mistake in the job.
	TooLarge bool
}

// Parse reads a line. A bad one gives a job with an error, and with its label if that could be read.
func Parse(line []byte, number int) Job {
	line = bytes.TrimSpace(line)
	job := Job{Line: number, Inline: map[string][]byte{}}
	need := bytesPerByte*float64(len(line)) + bytesPerRow*float64(bytes.Count(line, []byte{'['}))
	if err := memory.Check("the job", need); err != nil {
		job.Key, job.Err, job.TooLarge = digest(line), err, true
		return job
	}
	fields, err := parseObject(line)
	job.ID = fields["id"]
	if err != nil {
		job.Key, job.Err = digest(line), err
		return job
	}
	canonical, err := json.Marshal(fields) // with sorted keys and no spaces
	job.Key, job.Err = digest(canonical), errors.Join(err, job.take(fields))
	return job
}

func digest(text []byte) string {
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:12])
}

// parseObject returns the values that are not null, by keys spelt as flags are.
func parseObject(line []byte) (map[string]json.RawMessage, error) {
	if !json.Valid(line) {
		return nil, fmt.Errorf("a job must be one JSON object on one line: %w", json.Unmarshal(line, new(json.RawMessage)))
	}
	decoder := json.NewDecoder(bytes.NewReader(line))
	if token, _ := decoder.Token(); token != json.Delim('{') {
		return nil, errors.New("a job must be one JSON object on one line; `jq -c '.[]'` turns an array into lines")
	}
	fields := map[string]json.RawMessage{}
	for decoder.More() {
		if len(fields) == maxKeys {
			return fields, fmt.Errorf("a job has more keys than the limit of %d", maxKeys)
		}
		token, err := decoder.Token()
		var value json.RawMessage
		if err = errors.Join(err, decoder.Decode(&value)); err != nil {
			return fields, err
		}
		key := strings.ReplaceAll(strings.ToLower(strings.TrimSpace(fmt.Sprint(token))), "_", "-")
		if fields[key] != nil {
			return fields, fmt.Errorf("the key %s is given twice", input.Quote(key))
		}
		if string(value) != "null" {
			fields[key] = value
		}
	}
	return fields, nil
}

func (j *Job) take(fields map[string]json.RawMessage) error {
	command, _ := scalar(fields["command"])
	names, ok := positional[command]
	if !ok {
		return errors.New(`the key "command" must be "register", "rotation" or "certify"`)
	}
	j.Command = command
	if command == "register" && fields["matches"] != nil && fields["source"] == nil && fields["target"] == nil {
		names = nil
	}
	for _, name := range names {
		if fields[name] == nil {
			return fmt.Errorf("a %s job needs the key %q", command, name)
		}
		text, err := j.text(name, fields[name])
		if err != nil {
			return err
		}
		j.Arguments = append(j.Arguments, text)
	}
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		if name == "id" || name == "command" || slices.Contains(names, name) {
			continue
		}
		if name == "help" || name == "json" || name == "" || name[0] == '-' || strings.Contains(name, "=") {
			return fmt.Errorf("a job cannot have the key %s", input.Quote(name))
		}
		text, err := j.text(name, fields[name])
		if err != nil {
			return err
		}
		j.Flags = append(j.Flags, "--"+name+"="+text)
	}
	return nil
}

// text returns a value as it would be typed. Matches, an estimate and a guess may be the data in place of a path.
func (j *Job) text(name string, value json.RawMessage) (string, error) {
	if text, ok := scalar(value); ok {
		if text == "-" || strings.HasPrefix(text, "/dev/std") {
			return "", fmt.Errorf("the key %s: a job cannot use standard input or output", input.Quote(name))
		}
		return text, nil
	}
	if name != "matches" && name != "estimate" && name != "guess" {
		if text, ok := joinScalars(value); ok {
			return text, nil
		}
		return "", fmt.Errorf("the key %s must have a string, a number, true, false or a list of those", input.Quote(name))
	}
	label := fmt.Sprintf("the job's %q", name)
	j.Inline[label] = value
	if name == "matches" {
		text, ok := asTable(value)
		if !ok {
			return "", errors.New(`the key "matches" must have a path or a list of rows of numbers`)
		}
		j.Inline[label] = text
	}
	return label, nil
}

func scalar(value json.RawMessage) (text string, ok bool) {
	if len(value) == 0 || value[0] == '[' || value[0] == '{' {
		return "", false
	}
	if json.Unmarshal(value, &text) != nil {
		return string(value), true
	}
	return text, true
}

func joinScalars(list json.RawMessage) (string, bool) {
	if len(list) > maxListBytes {
		return "", false
	}
	var items []json.RawMessage
	ok := json.Unmarshal(list, &items) == nil
	texts := make([]string, len(items))
	for i := 0; ok && i < len(items); i++ {
		texts[i], ok = scalar(items[i])
	}
	return strings.Join(texts, ","), ok
}

// Reader yields the jobs of one shard.
type Reader struct {
	lines *input.Lines
	shard Shard
	count int
}

// NewReader reads jobs from r, in any text encoding and gzipped or not.
func NewReader(r io.Reader, shard Shard) (*Reader, error) {
	stream, err := input.Open(r)
	if err != nil {
		return nil, err
	}
	return &Reader{lines: input.NewLines(stream), shard: shard}, nil
}

// Next returns the next job as soon as its line is whole, or io.EOF. Blank lines and comments are no jobs.
func (r *Reader) Next() (Job, error) {
	for {
		line, err := r.lines.Next()
		if err != nil {
			return Job{}, err
		}
		line = bytes.TrimSpace(bytes.TrimPrefix(line, []byte("\ufeff"))) // joined files each bring a mark
		if len(line) == 0 || line[0] == '#' || bytes.HasPrefix(line, []byte("//")) || bytes.HasPrefix(line, []byte("```")) {
			continue
		}
		r.count++
		if r.shard.has(r.count) {
			return Parse(line, r.lines.Number), nil
		}
	}
}
