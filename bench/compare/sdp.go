//go:build unix

package main

import (
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"strconv"
)

// kernel returns the command that times one dense operation. Small sizes warm up and repeat it within the process.
func (s *suite) kernel(program, op string, n int) command {
	repeat := max(1, int(4e9/math.Pow(float64(n), 3)))
	return command{filepath.Join(s.bin, program), "-op", op, "-n", fmt.Sprint(n), "-repeat", fmt.Sprint(min(repeat, 31)),
		fmt.Sprintf("-warm=%t", n < 4000)}
}

func (s *suite) kernels() {
	operations := []string{"gemm", "cholesky", "eigen"}
	heading("Dense kernels beside OpenBLAS", "Operation", "n", "Ours", "OpenBLAS", "Our speed", "Our residual")
	for _, op := range operations {
		for _, n := range []int{400, 1000, 2000, 4000} {
			runs := s.repeat(s.kernel("kernels", op, n), s.kernel("kernels-openblas", op, n))
			share := 100 * runs[1].seconds() / runs[0].seconds()
			row(op, fmt.Sprint(n), duration(runs[0].seconds()), duration(runs[1].seconds()), fmt.Sprintf("%.0f%%", share),
				fmt.Sprintf("%.0e", runs[0][0].Residual))
		}
	}
	heading("Forced code paths at n = 1000, as a share of OpenBLAS's speed", "Operation", "AVX2", "Plain Go")
	for _, op := range operations {
		ours := s.kernel("kernels", op, 1000)
		runs := s.repeat(s.kernel("kernels-openblas", op, 1000),
			append(command{"CERTIPOSE_KERNEL=avx2"}, ours...), append(command{"CERTIPOSE_KERNEL=go"}, ours...))
		cells := []string{op}
		for _, path := range runs[1:] {
			cells = append(cells, fmt.Sprintf("%.0f%%", 100*runs[0].seconds()/path.seconds()))
		}
		row(cells...)
	}
}

// solve returns the command that certifies the paper's instance of a kind by the SDP.
func (s *suite) solve(kind string, size, seed int, flags ...string) command {
	args := []string{kind, s.generate(kind, size, seed), "--method", "sdp", "--time-limit", "30m"}
	if kind == "stls" {
		args = append(args, "--rows", fmt.Sprint(size))
	}
	return s.certipose(append(args, flags...)...)
}

// publishedHeading is that of the paper's best time, on other hardware.
const publishedHeading = "STRIDE paper (published, 12 cores)"

func (s *suite) wahba() {
	heading("Wahba SDP certificate beside one OpenBLAS dsyevd of size 4N+4",
		"N", "Ours", "Slowest seed", "dsyevd", "Ratio", publishedHeading, "Peak memory", "Optimal, worst residual")
	for _, p := range paperWahba {
		runs := s.inTurn(s.rounds, func(seed int) []command {
			return []command{s.solve("rotation", p.size, seed), s.kernel("kernels-openblas", "eigen", 4*p.size+4)}
		})
		ours, peer := runs[0].seconds(), runs[1].seconds()
		row(fmt.Sprint(p.size), duration(ours), duration(runs[0].worst(reported)), duration(peer), figure(ours/peer),
			publishedTime(p.stride), megabytes(runs[0]), runs[0].certified())
		s.addPoint("rotation by SDP, 50% outliers", p.size, ours)
		s.addPoint("one OpenBLAS dsyevd of size 4N+4", p.size, peer)
	}
}

var (
	csdpValue = regexp.MustCompile(`Primal objective value: *(\S+)`)
	sdpaValue = regexp.MustCompile(`objValPrimal *= *(\S+)`)
)

// disagreement is the worst relative difference between our cost and the value that a peer printed.
func disagreement(ours, peer samples, value *regexp.Regexp) string {
	worst := 0.0
	for i, run := range peer {
		theirs := math.NaN()
		if found := value.FindStringSubmatch(run.text); found != nil {
			theirs, _ = strconv.ParseFloat(found[1], 64) // a bad number gives 0, which disagrees
		}
		worst = max(worst, math.Abs(ours[i].Cost+theirs)/(1+math.Abs(ours[i].Cost)))
	}
	return fmt.Sprintf("%.0e", worst)
}

func (s *suite) interiorPointSolvers() {
	heading("Small relaxations beside CSDP and SDPA, whole processes",
		"Problem", "Ours", "CSDP", "SDPA", "Times faster", publishedHeading,
		"Memory: ours, CSDP, SDPA", "Optimal, worst residual", "Value differs: CSDP, SDPA")
	for _, p := range []struct {
		kind   string
		size   int
		stride float64
	}{{"rotation", 20, 0}, {"rotation", 30, 0}, {"bqp", 10, 0.96}, {"q4s", 10, 1}, {"stls", 5, 0}} {
		file := s.temp("exported.dat-s")
		runs := s.inTurn(s.rounds, func(seed int) []command {
			s.run(s.solve(p.kind, p.size, seed, "--export-sdpa", file))
			return []command{s.solve(p.kind, p.size, seed), {"csdp", file}, {"sdpa", "-ds", file, "-o", s.temp("sdpa.out")}}
		})
		ratio := min(runs[1].wall(), runs[2].wall()) / runs[0].wall()
		row(fmt.Sprint(p.kind, " ", p.size), duration(runs[0].wall()), duration(runs[1].wall()), duration(runs[2].wall()),
			figure(ratio), publishedTime(p.stride), fmt.Sprintf("%.0f, %.0f, %s", runs[0].peak(), runs[1].peak(), megabytes(runs[2])),
			runs[0].certified(), disagreement(runs[0], runs[1], csdpValue)+", "+disagreement(runs[0], runs[2], sdpaValue))
	}
}

func (s *suite) seeds(count int, kind string, size int) samples {
	return s.inTurn(count, func(seed int) []command { return []command{s.solve(kind, size, seed)} })[0]
}

// published has the best seconds that STRIDE's paper and ManiSDP's give for a size, or zero.
type published struct {
	size            int
	stride, maniSDP float64
}

func publishedTime(seconds float64) string {
	if seconds == 0 {
		return ""
	}
	return fmt.Sprint(seconds, " s")
}

// paperResults is one table of the STRIDE paper.
type paperResults struct {
	title, kind string
	rows        []published
}

// The paper's BQP and Q4S of size 10 are in the section solvers.
var (
	paperWahba = []published{{50, 3.9, 0}, {100, 16.1, 0}, {200, 171.7, 0}, {500, 1335, 0}, {1000, 26894, 0}}
	paperBQP   = paperResults{"BQP", "bqp", []published{{20, 10, 0}, {30, 40.1, 0}, {40, 385.8, 2}, {50, 1180, 0}, {60, 3804, 20}}}
	paperQ4S   = paperResults{"Q4S", "q4s", []published{{20, 4.4, 0}, {30, 16.1, 0}, {40, 46.8, 10}, {50, 138.5, 0}, {60, 283.4, 81}}}
	paperSTLS  = paperResults{"STLS", "stls", []published{{10, 14.1, 0}, {20, 257.7, 67}, {30, 1679, 0}, {40, 9994, 0}}}
)

func (s *suite) paperTable(paper paperResults) {
	heading(paper.title+" beside published times", "Size", "Ours", "Slowest seed", publishedHeading,
		"ManiSDP (published, other hardware)", "Peak memory", "Optimal, worst residual")
	for _, p := range paper.rows {
		count := s.rounds
		if paper.kind == "stls" && p.size == 40 {
			count = 1
		}
		runs := s.seeds(count, paper.kind, p.size)
		row(fmt.Sprint(p.size), duration(runs.seconds()), duration(runs.worst(reported)), publishedTime(p.stride),
			publishedTime(p.maniSDP), megabytes(runs), runs.certified())
	}
}
