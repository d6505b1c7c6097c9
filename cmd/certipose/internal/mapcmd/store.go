package mapcmd

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/batch"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/atomicfile"
	"github.com/certipose/certipose/mapping"
	"github.com/certipose/certipose/register"
	"github.com/certipose/certipose/result"
)

// store is a mapping.Store in the files of the command batch. A job's id is its key.
type store struct {
	app       *app.App
	names     []string
	fileFlags []*pflag.Flag
	known     map[string]mapping.Outcome
	// given says that files of results were named.
	given bool

	// journal, unless nil, takes this run's results. A temporary one goes when the map is done.
	journal     *batch.Results
	journalPath string
	temporary   bool
	lines       int
}

func (j *mapJob) openStore(a *app.App, names []string) (*store, error) {
	s := &store{app: a, names: names, fileFlags: j.fileFlags, known: map[string]mapping.Outcome{}, given: len(j.results) > 0, journalPath: j.journal}
	if beside := j.first(); s.journalPath == "" && beside != "" && !isStream(beside) {
		s.journalPath, s.temporary = filepath.Join(filepath.Dir(beside), "."+filepath.Base(beside)+".pairs.jsonl"), true
	}
	if j.jobs != "" && slices.ContainsFunc(names, isStream) {
		return nil, app.Usagef("a job cannot read a scan from standard input or a pipe")
	}
	if j.jobs == "-" || j.journal == "-" {
		return nil, app.Usagef("--write-jobs and --resume need the name of a file")
	}
	if err := a.GuardOutputs(j.jobs); err != nil {
		return nil, err
	}
	for _, pattern := range j.results {
		paths, _ := filepath.Glob(pattern) // What is no pattern, or matches nothing, is tried as a name.
		if _, err := os.Stat(pattern); err == nil || paths == nil {
			paths = []string{pattern}
		}
		for _, path := range paths {
			if err := s.read(path); err != nil {
				return nil, err
			}
		}
	}
	if s.journalPath == "" {
		return s, nil
	}
	return s, s.openJournal()
}

func (s *store) openJournal() (err error) {
	before := *s.app // which does not yet know the journal as an output, and so may read it
	if err := errors.Join(s.app.GuardOutputs(s.journalPath), s.app.GuardInputs(s.names...)); err != nil {
		return err
	}
	if s.journal, err = batch.Open(s.journalPath); err != nil || isStream(s.journalPath) {
		return err
	}
	reader := store{app: &before, known: s.known}
	if err := reader.read(s.journalPath); err != nil {
		return errors.Join(err, s.journal.Close())
	}
	return nil
}

// read takes the finished registrations of a file. The map does the others again itself.
func (s *store) read(path string) error {
	type contents struct {
		outcomes map[string]mapping.Outcome
		bad      []error
	}
	file, err := app.ReadInput(s.app, path, func(r io.Reader, name string) (contents, error) {
		c := contents{outcomes: map[string]mapping.Outcome{}}
		for line, err := range result.ReadBatch(r, name) {
			var key string
			if err == nil && json.Unmarshal(line.ID, &key) == nil {
				err = addOutcome(c.outcomes, key, line, name)
			}
			if err != nil {
				c.bad = append(c.bad, err)
			}
		}
		return c, nil
	})
	switch {
	case err != nil:
		return err
	case len(file.bad) > 1 && len(file.outcomes) == 0:
		return fmt.Errorf("%s holds no result of a pair: %w", path, file.bad[0])
	case len(file.bad) > 0:
		s.app.Warnf("lines passed over: %d, as %v", len(file.bad), file.bad[0])
	}
	maps.Copy(s.known, file.outcomes)
	return nil
}

func addOutcome(outcomes map[string]mapping.Outcome, key string, line result.BatchLine, name string) error {
	job := fmt.Sprintf("%s: the job of line %d", name, line.Line)
	if line.Error != "" {
		return fmt.Errorf("%s failed: %s", job, line.Error)
	}
	found, err := result.Read[result.Registration](bytes.NewReader(line.Result), job)
	if err != nil {
		return err
	}
	if _, err := geometry.NewRotation(found.Rotation); err != nil {
		return fmt.Errorf("%s: %w", job, err)
	}
	if found.Stop.CutShort() {
		return fmt.Errorf("%s was cut short", job)
	}
	outcomes[key] = mapping.Outcome{TargetFromSource: found.Pose(), Verdict: found.Verdict, Warnings: found.Warnings}
	return nil
}

func (s *store) Load(job mapping.Job) (mapping.Outcome, bool) {
	outcome, known := s.known[job.Key]
	return outcome, known
}

// Save adds the line to the journal that batch would write for the job.
func (s *store) Save(job mapping.Job, found register.Result) error {
	if s.journal == nil {
		return nil
	}
	var object bytes.Buffer
	line, err := s.jobLine(job)
	if err = cmp.Or(err, result.Write(&object, result.NewRegistration(found, result.RegistrationRun{}))); err != nil {
		return err
	}
	outcome := batch.Outcome{ExitStatus: app.ExitGood, Object: object.Bytes()}
	if found.Verdict != register.Reliable {
		outcome.ExitStatus = app.ExitUntrusted
	}
	s.lines++
	if err := s.journal.Add(batch.Parse(line, s.lines), outcome); err != nil {
		return fmt.Errorf("cannot keep a pair's result in %s: %w", s.journalPath, err)
	}
	return nil
}

func (s *store) jobLine(job mapping.Job) ([]byte, error) {
	keys := map[string]string{
		"id": job.Key, "command": "register", "source": s.names[job.Source], "target": s.names[job.Target],
		"voxel": fmt.Sprint(job.Voxel), "method": string(certify.None),
	}
	for _, flag := range s.fileFlags {
		if list, isList := flag.Value.(pflag.SliceValue); isList && len(list.GetSlice()) > 0 {
			keys[flag.Name] = strings.Join(list.GetSlice(), ",")
		} else if !isList && flag.Value.String() != flag.DefValue {
			keys[flag.Name] = flag.Value.String()
		}
	}
	return json.Marshal(keys)
}

func (s *store) writeJobs(path string, jobs []mapping.Job) error {
	return atomicfile.Write(path, func(w io.Writer) error {
		for _, job := range jobs {
			line, err := s.jobLine(job)
			if err == nil {
				_, err = fmt.Fprintf(w, "%s\n", line)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

func (s *store) warnIfUnused(built mapping.Result) {
	if s.given && built.Counts.Registered > 0 && built.Counts.Recalled == 0 {
		s.app.Warnf("none of the results of --pair-results was used: they are of other scans, or of another voxel size")
	}
}

func (s *store) interrupted() error {
	if s.journal == nil {
		return errors.New("interrupted")
	}
	return fmt.Errorf("interrupted; pairs finished: %d. The same command goes on from there", len(s.known)+s.lines)
}

// close removes a temporary journal if the map is finished, or if there is nothing in it.
func (s *store) close(finished bool) error {
	if s.journal == nil {
		return nil
	}
	if err := s.journal.Close(); err != nil {
		return err
	}
	if info, err := os.Stat(s.journalPath); err == nil && s.temporary && (finished || info.Size() == 0) {
		return os.Remove(s.journalPath)
	}
	return nil
}
