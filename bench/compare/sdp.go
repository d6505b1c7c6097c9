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
	operations := []struct {
		name string
		goal float64
	}{{"gemm", 80}, {"cholesky", 70}, {"eigen", 60}}
	heading("Dense kernels beside OpenBLAS", "Operation", "n", "Ours", "OpenBLAS", "Our speed", "Target", "Our residual")
	for _, op := range operations {
		for _, n := range []int{400, 1000, 2000, 4000} {
			runs := s.repeat(s.kernel("kernels", op.name, n), s.kernel("kernels-openblas", op.name, n))
			share := 100 * runs[1].seconds() / runs[0].seconds()
			row(op.name, fmt.Sprint(n), duration(runs[0].seconds()), duration(runs[1].seconds()), fmt.Sprintf("%.0f%%", share),
				target(fmt.Sprintf("%.0f%%", op.goal), share >= op.goal), fmt.Sprintf("%.0e", runs[0][0].Residual))
		}
	}
	heading("Forced code paths at n = 1000, as a share of OpenBLAS's speed", "Operation", "Default", "AVX2", "Plain Go")
	for _, op := range operations {
		ours := s.kernel("kernels", op.name, 1000)
		runs := s.repeat(s.kernel("kernels-openblas", op.name, 1000), ours,
			append(command{"CERTIPOSE_KERNEL=avx2"}, ours...), append(command{"CERTIPOSE_KERNEL=go"}, ours...))
		cells := []string{op.name}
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

func (s *suite) wahba() {
	heading("Wahba SDP certificate beside one OpenBLAS dsyevd of size 4N+4",
		"N", "Ours", "dsyevd", "Ratio", "Slowest seed", "Target", "Peak memory", "Optimal, worst residual")
	for _, n := range []int{50, 100, 200, 500, 1000} {
		runs := s.inTurn(s.rounds, func(seed int) []command {
			return []command{s.solve("rotation", n, seed), s.kernel("kernels-openblas", "eigen", 4*n+4)}
		})
		ours, peer, goal := runs[0].seconds(), runs[1].seconds(), 2.0
		if n < 100 {
			goal = 8
		}
		slowest := runs[0].worst(reported) / peer
		row(fmt.Sprint(n), duration(ours), duration(peer), figure(ours/peer), figure(slowest),
			target(fmt.Sprint(goal), slowest <= goal), megabytes(runs[0]), runs[0].certified())
		s.addPoint("rotation by SDP, 50% outliers", n, ours)
		s.addPoint("one OpenBLAS dsyevd of size 4N+4", n, peer)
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
		"Problem", "Ours", "CSDP", "SDPA", "Times faster", "Target", "Memory: ours, CSDP, SDPA", "Optimal, worst residual", "Value differs: CSDP, SDPA")
	for _, p := range []struct {
		kind string
		size int
	}{{"rotation", 20}, {"rotation", 30}, {"bqp", 10}, {"q4s", 10}, {"stls", 5}} {
		file := s.temp("exported.dat-s")
		runs := s.inTurn(s.rounds, func(seed int) []command {
			s.run(s.solve(p.kind, p.size, seed, "--export-sdpa", file))
			return []command{s.solve(p.kind, p.size, seed), {"csdp", file}, {"sdpa", "-ds", file, "-o", s.temp("sdpa.out")}}
		})
		ratio := min(runs[1].wall(), runs[2].wall()) / runs[0].wall()
		row(fmt.Sprint(p.kind, " ", p.size), duration(runs[0].wall()), duration(runs[1].wall()), duration(runs[2].wall()),
			figure(ratio), target("20", ratio >= 20), fmt.Sprintf("%.0f, %.0f, %s", runs[0].peak(), runs[1].peak(), megabytes(runs[2])),
			runs[0].certified(), disagreement(runs[0], runs[1], csdpValue)+", "+disagreement(runs[0], runs[2], sdpaValue))
	}
}

func (s *suite) seeds(count int, kind string, size int) samples {
	return s.inTurn(count, func(seed int) []command { return []command{s.solve(kind, size, seed)} })[0]
}

func (s *suite) polynomials() {
	heading("Large relaxations", "Problem", "Ours", "Slowest seed", "Target", "ManiSDP (published, other hardware)", "Peak memory", "Optimal, worst residual")
	for _, p := range []struct {
		kind            string
		size            int
		goal, published float64
	}{{"bqp", 40, 2, 2}, {"bqp", 60, 20, 20}, {"q4s", 40, 3, 10}, {"q4s", 60, 25, 81}, {"stls", 20, 10, 67}} {
		runs := s.seeds(s.rounds, p.kind, p.size)
		row(fmt.Sprint(p.kind, " ", p.size), duration(runs.seconds()), duration(runs.worst(reported)),
			target(fmt.Sprint(p.goal, " s"), runs.worst(reported) <= p.goal), fmt.Sprint(p.published, " s"), megabytes(runs), runs.certified())
	}
}

// paperResults are the best seconds of STRIDE, on 12 cores, in one table of the paper.
type paperResults struct {
	title, kind string
	sizes       []int
	seconds     []float64
}

var (
	paperBQP   = paperResults{"BQP", "bqp", []int{10, 20, 30, 40, 50, 60}, []float64{0.96, 10, 40.1, 385.8, 1180, 3804}}
	paperQ4S   = paperResults{"Q4S", "q4s", []int{10, 20, 30, 40, 50, 60}, []float64{1, 4.4, 16.1, 46.8, 138.5, 283.4}}
	paperWahba = paperResults{"Wahba", "rotation", []int{50, 100, 200, 500, 1000}, []float64{3.9, 16.1, 171.7, 1335, 26894}}
	paperSTLS  = paperResults{"STLS", "stls", []int{10, 20, 30, 40}, []float64{14.1, 257.7, 1679, 9994}}
)

func (s *suite) paperTable(paper paperResults) {
	heading(paper.title+" beside the STRIDE paper", "Size", "Ours", "Slowest seed", "Paper's best (published, 12 cores)",
		"Times faster, slowest seed", "Target", "Peak memory", "Optimal, worst residual")
	for i, size := range paper.sizes {
		count := s.rounds
		if paper.kind == "stls" && size == 40 {
			count = 1
		}
		runs := s.seeds(count, paper.kind, size)
		ratio := paper.seconds[i] / runs.worst(reported)
		row(fmt.Sprint(size), duration(runs.seconds()), duration(runs.worst(reported)), fmt.Sprint(paper.seconds[i], " s"),
			figure(ratio), target("10", ratio >= 10), megabytes(runs), runs.certified())
	}
}
