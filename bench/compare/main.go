//go:build unix

// Compare runs certipose and its peers in turn on the same inputs and cores, and prints Markdown tables of
// medians, ratios, peak memory and accuracy. "make bench" and "make bench-paper" build what it needs and run it.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"slices"
	"strings"
)

// section is a group of tables, by its name for -only.
type section struct {
	name      string
	run       func(*suite)
	needsData bool
}

var (
	peerSections = []section{
		{"kernels", (*suite).kernels, false},
		{"wahba", (*suite).wahba, false},
		{"bqp", func(s *suite) { s.paperTable(paperBQP) }, false},
		{"q4s", func(s *suite) { s.paperTable(paperQ4S) }, false},
		{"stls", func(s *suite) { s.paperTable(paperSTLS) }, false},
		{"solvers", (*suite).interiorPointSolvers, false},
		{"sdplib", (*suite).sdplib, true},
		{"search", (*suite).search, false},
		{"poses", (*suite).realPoses, true},
		{"hard-poses", (*suite).hardPoses, true},
		{"pose-growth", (*suite).poseGrowth, false},
		{"deadlines", (*suite).deadlines, false},
		{"register", (*suite).register, true},
		{"pairs", (*suite).pairs, true},
		{"map", (*suite).maps, true},
		{"map-scaling", (*suite).mapScaling, false},
		{"formats", (*suite).formats, true},
		{"stitch", (*suite).stitch, true},
		{"posegraph", (*suite).poseGraphs, true},
		{"scaling", (*suite).scaling, false},
		// Last, because it holds a map in this process, and a child's peak memory is never reported below its parent's.
		{"loop", (*suite).loop, false},
	}
	// paperSections are those of the STRIDE paper's four tables.
	paperSections = "wahba,bqp,q4s,stls"
)

func main() {
	log.SetFlags(0)
	s := suite{data: os.Getenv("CERTIPOSE_DATA")}
	flag.StringVar(&s.bin, "bin", "bin", "the `folder` of certipose, kernels and kernels-openblas")
	flag.StringVar(&s.released, "released", "bin/certipose-released", "the `path` of the last release's certipose")
	flag.StringVar(&s.peers, "peers", "bench/peers", "the `folder` of the peers' scripts")
	flag.StringVar(&s.python, "python", "/usr/bin/python3", "the Python that has Open3D and OpenCV")
	flag.IntVar(&s.rounds, "rounds", 3, "runs of each program, of which the median counts")
	paper := flag.Bool("paper", false, "run only the STRIDE paper's four tables")
	only := flag.String("only", "", "run only these sections, separated by commas")
	plot := flag.String("plot", "", "draw time against size to this PNG `file`")
	flag.Parse()

	if *paper && *only == "" {
		*only = paperSections
	}
	if err := s.runAll(peerSections, *only, *plot); err != nil {
		log.Fatal(err)
	}
}

func (s *suite) runAll(sections []section, only, plot string) (err error) {
	if s.scratch, err = os.MkdirTemp("", "certipose-bench-"); err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(s.scratch) }()
	matched := false
	for _, section := range sections {
		if only != "" && !slices.Contains(strings.Split(only, ","), section.name) {
			continue
		}
		matched = true
		if section.needsData && s.data == "" {
			fmt.Printf("\nSkipped %s: set CERTIPOSE_DATA to the folder of real data.\n", section.name)
			continue
		}
		section.run(s)
	}
	switch {
	case !matched:
		return fmt.Errorf("-only %s names no section", only)
	case plot != "":
		err = s.drawCurves(plot)
	}
	if s.failures > 0 {
		return fmt.Errorf("%d runs failed; their cells say NaN", s.failures)
	}
	return err
}
