package result_test

import (
	"bytes"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register"
	"github.com/certipose/certipose/result"
	"github.com/certipose/certipose/stitch"
	"github.com/certipose/certipose/stride"
)

func TestReadNamesTheCauseOfARefusal(t *testing.T) {
	good := string(saved(t, "rotation-bnb.json"))
	for text, cause := range map[string]string{
		"":                                       "saved.json",
		"null":                                   "must be a JSON object",
		"[1]":                                    "must be a JSON object",
		"{}":                                     `needs "schema"`,
		`{"schema": 2, "cost": "of a new type"}`: "later release",
		`{"schema": 1, "cost": "high"}`:          "cost",
		good[:len(good)/2]:                       "not the JSON result",
		`{"schema": 1, "better": {"rotation": [[1, null]]}}`: "list with null",
		good + good:                          "more than one result",
		string(saved(t, "stls-hankel.json")): "not the JSON result of rotation or certify",
		// Its rotation is the refined one, which its cost and certificate do not speak of.
		string(saved(t, "register-scans.json")): "not the JSON result of rotation or certify",
	} {
		_, err := open[result.Estimate]([]byte(text))
		require.ErrorContains(t, err, cause, text)
		require.ErrorContains(t, err, "saved.json")
	}
}

func TestReadTakesOtherSpellingsAndLaterKeys(t *testing.T) {
	good := string(saved(t, "rotation-bnb.json"))
	want, err := open[result.Estimate]([]byte(good))
	require.NoError(t, err)
	utf16 := "\xff\xfe" + strings.Join(strings.Split(good, ""), "\x00") + "\x00"
	for _, text := range []string{"\ufeff" + good, utf16, `{"later": [1],` + good[1:], good + "warning: from standard error\n"} {
		got, err := open[result.Estimate]([]byte(text))
		require.NoError(t, err)
		require.Equal(t, want, got)
	}
}

func TestReadBatchGoesOnAfterABadLine(t *testing.T) {
	text := string(saved(t, "results.jsonl"))
	latin := `{"schema": 1, "job": "j", "exit_status": 0, "id": "caf` + "\xe9\"}\n"
	good, causes := 0, ""
	for _, err := range result.ReadBatch(strings.NewReader(text[:40]+"\n\n"+latin+text), "r.jsonl") {
		if err != nil {
			causes += err.Error()
		} else {
			good++
		}
	}
	require.Equal(t, 5, good)
	require.Contains(t, causes, "r.jsonl: line 1: a result must be a JSON object: unexpected end")
	require.Contains(t, causes, "r.jsonl: line 3: the text is not UTF-8")
}

func TestSimilarityIsTheTransform(t *testing.T) {
	r, err := result.Read[result.Registration](bytes.NewReader(saved(t, "register-scale.json")), "scale.json")
	require.NoError(t, err)
	require.NotEqual(t, 1.0, r.Scale)
	require.Equal(t, r.Transform, r.Similarity().Matrix())
}

func TestNilAndEmptyArguments(t *testing.T) {
	registration := result.NewRegistration(register.Result{}, result.RegistrationRun{})
	for command, d := range map[string]result.Document{
		"rotation": result.NewEstimate(certify.Result{}, 0, 0),
		"register": registration,
		"demo":     result.NewDemo(registration, geometry.Pose{}, ""),
		"stitch":   result.NewStitch(stitch.Alignment{Pairs: []stitch.Pair{{}}}, result.StitchRun{Panorama: &stitch.Panorama{}}),
		"verify":   result.NewSDPVerification(nil, 0),
		"stls":     result.NewSTLS(certify.STLSResult{}, "", 0),
		"pop":      result.NewPolynomial(certify.PolynomialResult{}, nil, 0),
		"sdp":      result.NewSDP(stride.Result{}, 0),
	} {
		var text bytes.Buffer
		require.NoError(t, result.Write(&text, d), command)
		_, err := readers[command](text.Bytes())
		require.NoError(t, err, command)
	}
	require.Nil(t, result.NewCertificate(nil))
	_, err := result.NewInfo(&scan.Scan{})
	require.Error(t, err)
	_, err = result.Read[result.Info](nil, "nothing")
	require.Error(t, err)
	require.Error(t, result.Write(io.Discard, nil))
	require.Error(t, result.Write(nil, registration))
}
