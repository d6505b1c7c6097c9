//go:build unix

package main

import (
	"encoding/csv"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
)

// poseGraphs times the public pose graphs on one core, as SE-Sync was for the list that comes with them.
func (s *suite) poseGraphs() {
	folder := filepath.Join(s.data, "posegraphs")
	rows, err := readTable(filepath.Join(folder, "expected.csv"))
	if err != nil {
		s.failures++
		log.Print(err)
		return
	}
	heading("Pose graphs on one core, solved and certified, beside SE-Sync's listed time",
		"Graph", "Poses", "Edges", "Ours", "SE-Sync (listed)", "Ratio", "Peak memory", "Off the listed optimum", "Optimal, gap", "verify")
	for _, cells := range rows[1:] {
		cell := func(column string) string { return cells[max(slices.Index(rows[0], column), 0)] }
		number := func(column string) float64 {
			x, err := strconv.ParseFloat(cell(column), 64)
			if err != nil {
				return math.NaN()
			}
			return x
		}
		path, proof := filepath.Join(folder, cell("file")), s.temp("graph.proof")
		runs := s.repeat(s.certipose("posegraph", path, "--threads", "1", "--certificate", proof))[0]
		check, peer := s.run(s.certipose("verify", path, proof, "--threads", "1")), number("sesync_cpu_seconds")
		row(cell("file"), cell("poses"), cell("edges"), duration(runs.seconds()), duration(peer), figure(runs.seconds()/peer), megabytes(runs),
			fmt.Sprintf("%.0e", math.Abs(runs[0].Cost/number("optimum")-1)), runs.certified(), duration(check.Seconds))
	}
	heading("Simulated pose graphs in space", "Poses", "False loops", "Time", "Peak memory", "Optimal, gap")
	for _, size := range [][2]int{{1000, 0}, {10_000, 0}, {40_000, 0}, {1000, 750}} {
		path := s.generate("posegraph", size[0], 1, "--noise", "0.002", "--false-loops", fmt.Sprint(size[1]))
		runs := samples{s.run(s.certipose("posegraph", path, fmt.Sprintf("--robust=%t", size[1] > 0)))}
		row(fmt.Sprint(size[0]), fmt.Sprint(size[1]), duration(runs.seconds()), megabytes(runs), runs.certified())
	}
}

func readTable(path string) ([][]string, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	rows, err := csv.NewReader(file).ReadAll()
	if err == nil && len(rows) == 0 {
		err = fmt.Errorf("%s is empty", path)
	}
	return rows, err
}
