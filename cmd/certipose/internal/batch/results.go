package batch

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/certipose/certipose/internal/atomicfile"
	"github.com/certipose/certipose/result"
)

// lineStart is how every result line begins, by which a torn one is known.
var lineStart = fmt.Appendf(nil, `{"schema":%d,"job":"`, result.SchemaVersion)

// Outcome is what running a job gave.
type Outcome struct {
	ExitStatus int
	// Object is the command's JSON result, if it printed one.
	Object []byte
	// Err is the reason for a failure.
	Err error
}

func resultLine(job Job, outcome Outcome) ([]byte, error) {
	heading := result.BatchHeading{
		Header: result.NewHeader(), Job: job.Key, Line: job.Line, ID: job.ID, Command: job.Command, ExitStatus: outcome.ExitStatus,
	}
	if unwritten, ok := errors.AsType[*atomicfile.Error](outcome.Err); ok {
		heading.Error = unwritten.Error() // by its first words a later run knows to try again
	} else if outcome.Err != nil {
		heading.Error = outcome.Err.Error()
	}
	var line bytes.Buffer
	err := result.Write(&line, result.BatchLine{BatchHeading: heading, Result: outcome.Object})
	return line.Bytes(), err
}

// Results is where result lines go, and knows which jobs an earlier run has finished.
type Results struct {
	out io.Writer
	// file is out, if Open opened it. Size is that of its whole lines, or -1 if it is a device or a pipe.
	file *os.File
	size int64
	// earlier has the exit statuses of each key: a job may be listed more than once.
	earlier map[string][]int
}

// Stream returns results that go to w, and that remember nothing.
func Stream(w io.Writer) *Results { return &Results{out: w, size: -1} }

// Open opens or creates a file of results, to add to. It holds a lock until Close, removes a torn
// last line, and refuses a file that holds anything but results.
func Open(path string) (*Results, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		return &Results{out: file, file: file, size: -1}, err
	}
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return nil, err
	}
	r := &Results{out: file, file: file, earlier: map[string][]int{}}
	if err := r.resume(); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), file.Close())
	}
	return r, nil
}

func (r *Results) resume() error {
	if isLockedElsewhere(r.file) {
		return errors.New("another run is writing to this file; give each shard its own")
	}
	lines := bufio.NewReader(r.file)
	for number := 1; ; number++ {
		// A crash of the whole machine can leave zeros in place of the last bytes.
		start, _ := lines.Peek(len(lineStart))
		line, err := []byte(nil), error(nil)
		if isOurs := bytes.HasPrefix(lineStart, bytes.TrimRight(start, "\x00")); isOurs {
			line, err = lines.ReadBytes('\n')
		}
		if errors.Is(err, io.EOF) && (r.size > 0 || len(line) == 0 || line[0] != 0) {
			return r.dropTornLine()
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		var h result.BatchHeading
		if json.Unmarshal(line, &h) != nil {
			return fmt.Errorf("line %d is not a result of certipose batch (schema %d), so the file was left as it is", number, result.SchemaVersion)
		}
		if !strings.HasPrefix(h.Error, atomicfile.ErrorPrefix) { // the disk or the folder may have been mended
			r.earlier[h.Job] = append(r.earlier[h.Job], h.ExitStatus)
		}
		r.size += int64(len(line))
	}
}

func (r *Results) dropTornLine() error {
	if err := r.file.Truncate(r.size); err != nil {
		return err
	}
	_, err := r.file.Seek(r.size, io.SeekStart)
	return err
}

// TakeEarlier returns the exit status that an earlier run recorded for the job. Each record serves once.
func (r *Results) TakeEarlier(job Job) (exitStatus int, found bool) {
	statuses := r.earlier[job.Key]
	if len(statuses) == 0 {
		return 0, false
	}
	r.earlier[job.Key] = statuses[1:]
	return statuses[0], true
}

// Add writes a job's line in one piece. If that fails, as on a full disk, a file is left with whole lines.
func (r *Results) Add(job Job, outcome Outcome) error {
	line, err := resultLine(job, outcome)
	if err != nil {
		return err
	}
	_, err = r.out.Write(line)
	switch {
	case r.size < 0:
	case err != nil:
		return errors.Join(err, r.dropTornLine())
	default:
		r.size += int64(len(line))
	}
	return err
}

// Close puts a file safely on disk and releases it.
func (r *Results) Close() error {
	switch {
	case r.file == nil:
		return nil
	case r.size < 0:
		return r.file.Close()
	}
	return errors.Join(r.file.Sync(), r.file.Close())
}
