package result_test

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/result"
)

const released = "../testdata/v1"

func saved(t *testing.T, name string) []byte {
	text, err := os.ReadFile(filepath.Join(released, name))
	require.NoError(t, err)
	return text
}

func open[D result.Document](text []byte) (result.Document, error) {
	return result.Read[D](bytes.NewReader(text), "saved.json")
}

// readers has the type of each command's result.
var readers = map[string]func([]byte) (result.Document, error){
	"register": open[result.Registration], "demo": open[result.Demo], "stitch": open[result.Stitch],
	"rotation": open[result.Estimate], "certify": open[result.Estimate], "verify": open[result.Verification],
	"bqp": open[result.Polynomial], "q4s": open[result.Polynomial], "pop": open[result.Polynomial],
	"stls": open[result.STLS], "sdp": open[result.SDP], "info": open[result.Info], "version": open[result.Version],
}

// requireKept requires each key of old, at any depth, to have the same value in now, which may have more keys.
func requireKept(t *testing.T, old, now json.RawMessage, path string) {
	t.Helper()
	var oldKeys, nowKeys map[string]json.RawMessage
	var oldItems, nowItems []json.RawMessage
	switch old[0] {
	case '{':
		require.NoError(t, json.Unmarshal(old, &oldKeys))
		require.NoError(t, json.Unmarshal(now, &nowKeys), path)
		for key, value := range oldKeys {
			requireKept(t, value, nowKeys[key], path+"."+key)
		}
	case '[':
		require.NoError(t, json.Unmarshal(old, &oldItems))
		require.NoError(t, json.Unmarshal(now, &nowItems), path)
		require.Len(t, nowItems, len(oldItems), path)
		for i, item := range oldItems {
			requireKept(t, item, nowItems[i], path+"[]")
		}
	default:
		require.Equal(t, string(old), string(now), path)
	}
}

func requireWhole(t *testing.T, text []byte, d result.Document, name string) {
	t.Helper()
	var again bytes.Buffer
	require.NoError(t, result.Write(&again, d))
	requireKept(t, text, again.Bytes(), name)
}

func TestReleasedResultsOpenWhole(t *testing.T) {
	paths, err := filepath.Glob(released + "/*.json")
	require.NoError(t, err)
	seen := map[string]bool{}
	for _, path := range paths {
		name := filepath.Base(path)
		command, _, _ := strings.Cut(name, "-")
		if strings.HasSuffix(name, ".verified.json") {
			command = "verify"
		}
		d, err := readers[command](saved(t, name))
		require.NoError(t, err, name)
		requireWhole(t, saved(t, name), d, name)
		seen[command] = true
	}
	require.Len(t, seen, len(readers))
}

func TestReleasedBatchOpensWhole(t *testing.T) {
	text := saved(t, "results.jsonl")
	lines := bytes.Split(text, []byte("\n"))
	var statuses []int
	for line, err := range result.ReadBatch(bytes.NewReader(text), "results.jsonl") {
		require.NoError(t, err)
		requireWhole(t, lines[len(statuses)], line, line.Job)
		statuses = append(statuses, line.ExitStatus)
		if line.Error != "" {
			require.Nil(t, line.Result)
			continue
		}
		d, err := readers[line.Command](line.Result)
		require.NoError(t, err)
		requireWhole(t, line.Result, d, line.Job)
	}
	require.Equal(t, []int{0, 3, 0, 1, 2}, statuses)
}
