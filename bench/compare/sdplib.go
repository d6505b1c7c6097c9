//go:build unix

package main

import (
	"encoding/json"
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/certipose/certipose/result"
)

var csdpVerdict = regexp.MustCompile(`(?m)^(Success|Partial Success|Failure)`)

// sdplib solves the harder problems of SDPLIB in turn with CSDP.
func (s *suite) sdplib() {
	heading("SDPLIB beside CSDP, whole processes", "Problem", "Ours", "CSDP", "Times faster", "Our status", "CSDP's", "Value differs")
	files, _ := filepath.Glob(filepath.Join(s.data, "sdp_hard", "*.dat-s")) // the pattern is well formed
	if len(files) == 0 {
		s.failures++
	}
	logs := 0.0
	for _, file := range files {
		runs := s.repeat(s.certipose("sdp", file), command{"csdp", file})
		ratio := runs[1].wall() / runs[0].wall()
		logs += math.Log(ratio)
		theirs := math.NaN()
		if found := csdpValue.FindStringSubmatch(runs[1][0].text); found != nil {
			theirs, _ = strconv.ParseFloat(found[1], 64) // a bad number gives 0, which disagrees
		}
		row(strings.TrimSuffix(filepath.Base(file), ".dat-s"), duration(runs[0].wall()), duration(runs[1].wall()), figure(ratio),
			sdpStatus(runs[0][0]), csdpVerdict.FindString(runs[1][0].text), fmt.Sprintf("%.0e", math.Abs(runs[0][0].Cost/theirs-1)))
	}
	row("Geometric mean", "", "", figure(math.Exp(logs/float64(len(files)))), "", "", "")
}

func sdpStatus(run sample) string {
	var solved result.SDP
	if json.Unmarshal([]byte(run.text), &solved) != nil {
		return "failed"
	}
	if solved.ReducedAccuracy {
		return fmt.Sprintf("%s, to %.0e", solved.Status, solved.Accuracy)
	}
	return string(solved.Status)
}
