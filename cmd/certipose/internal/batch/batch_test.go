package batch

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func parse(line string) Job { return Parse([]byte(line), 1) }

func TestJobBecomesACommandLine(t *testing.T) {
	job := parse(`{"ID":7,"command":"register","target":"-b.ply","source":"a.ply","Yaw_Only":true,"voxel":5e-2,"columns":["x",2,3],"seed":null}`)
	require.NoError(t, job.Err)
	require.Equal(t, []string{"a.ply", "-b.ply"}, job.Arguments)
	require.Equal(t, []string{"--columns=x,2,3", "--voxel=5e-2", "--yaw-only=true"}, job.Flags)
	require.JSONEq(t, "7", string(job.ID))

	job = parse(`{"command":"register","matches":[[1,2],[],[3,null]]}`)
	require.NoError(t, job.Err)
	require.Empty(t, job.Arguments)
	require.Equal(t, "1 2\nNaN\n3 NaN\n", string(job.Inline[strings.TrimPrefix(job.Flags[0], "--matches=")]))
}

var badJobs = map[string]string{
	`{"command":"rotation"`:                            "one JSON object",
	`[{"command":"rotation"}]`:                         "jq -c",
	`{"command":"batch"}`:                              `"command" must be`,
	`{"command":"register","source":"a"}`:              `needs the key "target"`,
	`{"command":"rotation","matches":"-"}`:             "standard input",
	`{"command":"rotation","matches":{"a":1}}`:         "list of rows",
	`{"command":"rotation","matches":"m","help":true}`: `"help"`,
	`{"command":"rotation","matches":"m","seed":{}}`:   `"seed" must have`,
	`{"command":"rotation","a-b":1,"a_b":2}`:           "twice",
}

func TestBadJobs(t *testing.T) {
	for line, want := range badJobs {
		require.ErrorContains(t, parse(line).Err, want, line)
	}
}

func TestKeyIgnoresSpellingButNotContent(t *testing.T) {
	key := parse(`{"command":"rotation","matches":"m","noise_bound":1}`).Key
	require.Equal(t, key, parse(` { "noise-bound": 1, "matches": "m", "command": "rotation" }`).Key)
	require.NotEqual(t, key, parse(`{"command":"rotation","matches":"m","noise_bound":2}`).Key)
}

func TestShardsCoverEveryJobOnce(t *testing.T) {
	for first := range 2 {
		var lines []int
		for i := range 3 {
			var shard Shard
			require.NoError(t, shard.Set(fmt.Sprintf("%d/3", first+i)))
			reader, err := NewReader(strings.NewReader("{}\n\n# remark\n{}\nbad\n{}\n{}"), shard)
			require.NoError(t, err)
			for job, err := reader.Next(); !errors.Is(err, io.EOF); job, err = reader.Next() {
				require.NoError(t, err)
				lines = append(lines, job.Line)
			}
		}
		require.ElementsMatch(t, []int{1, 4, 5, 6, 7}, lines)
	}
	for _, text := range []string{"", "3", "4/3", "-1/3", "0/0", "a/b"} {
		require.Error(t, new(Shard).Set(text), text)
	}
}

var fixtureJobs = []string{
	`{"id":"a","command":"rotation","matches":"m.csv"}`,
	`{"id":"a","command":"rotation","matches":"m.csv"}`,
	`not a job`,
}

// complete records the jobs that path lacks, and returns the file.
func complete(t *testing.T, path string) string {
	t.Helper()
	results, err := Open(path)
	require.NoError(t, err)
	for i, line := range fixtureJobs {
		job := Parse([]byte(line), i+1)
		outcome := Outcome{Object: []byte(`{"schema":1,"cost":2.5}`)}
		if job.Err != nil {
			outcome = Outcome{ExitStatus: 2, Err: errors.New("bad")}
		}
		if status, found := results.TakeEarlier(job); found {
			require.Equal(t, outcome.ExitStatus, status)
		} else {
			require.NoError(t, results.Add(job, outcome))
		}
	}
	require.NoError(t, results.Close())
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(data)
}

// The fixture also pins the jobs' keys: were they to change, old runs would be repeated.
func TestRunKilledAtAnyByteResumesToTheSameFile(t *testing.T) {
	data, err := os.ReadFile("testdata/results-v1.jsonl")
	require.NoError(t, err)
	whole, path := strings.ReplaceAll(string(data), "\r", ""), filepath.Join(t.TempDir(), "results.jsonl")
	for n := range len(whole) + 1 {
		require.NoError(t, os.WriteFile(path, []byte(whole[:n]), 0o600))
		require.Equal(t, whole, complete(t, path), "cut at byte %d", n)
	}
	require.NoError(t, os.WriteFile(path, []byte(whole+"\x00\x00\x00"), 0o600))
	require.Equal(t, whole, complete(t, path))
}

func TestOtherFilesAreLeftAlone(t *testing.T) {
	path := filepath.Join(t.TempDir(), "precious")
	for _, content := range []string{fixtureJobs[0], "ply\n", `{"schema":1,"cost":2}`, `{"schema":1,"job":"x` + "\n", strings.Repeat("\x00", 40) + "data"} {
		require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
		_, err := Open(path)
		require.ErrorContains(t, err, "line 1 is not a result")
		kept, err := os.ReadFile(path)
		require.NoError(t, err)
		require.Equal(t, content, string(kept))
	}
}

func TestTwoRunsCannotShareAFile(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("no lock is taken on Windows")
	}
	path := filepath.Join(t.TempDir(), "results.jsonl")
	first, err := Open(path)
	require.NoError(t, err)
	_, err = Open(path)
	require.ErrorContains(t, err, "another run")
	require.NoError(t, first.Close())
}

func FuzzParse(f *testing.F) {
	for line := range badJobs {
		f.Add(line)
	}
	f.Fuzz(func(t *testing.T, text string) {
		job := parse(text)
		line, err := resultLine(job, Outcome{Err: job.Err})
		require.NoError(t, err)
		require.True(t, json.Valid(line))
		require.Equal(t, len(line)-1, strings.IndexByte(string(line), '\n'))
	})
}
