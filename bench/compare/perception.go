//go:build unix

package main

import (
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/geometry"
)

// scanPairs are the real pairs and their voxel sizes, which are also the noise bounds of their match sets.
var scanPairs = []struct{ name, voxel string }{
	{"bunny", "0.003"}, {"kitchen", "0.05"}, {"lidar_close", "0.3"}, {"kitti07_turn", "0.5"}, {"kitchen_low_overlap", "0.05"},
}

// searched certifies generated matches of a kind, rotation or pose, by branch and bound.
func (s *suite) searched(kind string, n int, outliers float64) samples {
	runs := s.inTurn(s.rounds, func(seed int) []command {
		path := s.generate(kind, n, seed, "--outliers", fmt.Sprint(outliers))
		if kind == "pose" {
			return []command{s.certipose("register", "--matches", path)}
		}
		return []command{s.certipose("rotation", path, "--method", "bnb")}
	})[0]
	if kind == "rotation" {
		s.addPoint(fmt.Sprintf("rotation by branch and bound, %.0f%% outliers", 100*outliers), n, runs.seconds())
	}
	return runs
}

// search has the sizes that the section scaling does not.
func (s *suite) search() {
	heading("Branch and bound on generated matches", "Model", "Matches", "Outliers", "Ours", "Peak memory", "Optimal, worst gap")
	for _, c := range []struct {
		kind     string
		n        int
		outliers float64
	}{{"rotation", 1000, 0.5}, {"rotation", 1000, 0.99}, {"rotation", 100_000, 0.99}, {"pose", 5000, 0}} {
		runs := s.searched(c.kind, c.n, c.outliers)
		row(c.kind, fmt.Sprint(c.n), fmt.Sprintf("%.0f%%", 100*c.outliers), duration(runs.seconds()), megabytes(runs), runs.certified())
	}
}

func (s *suite) readTruth(path string) geometry.Pose {
	file, err := os.Open(path)
	var estimate datasets.Estimate
	if err == nil {
		defer func() { _ = file.Close() }()
		estimate, err = datasets.ReadEstimate(file, path, datasets.EstimateOptions{})
	}
	if err != nil {
		s.failures++
		log.Print(err)
	}
	return estimate.Pose
}

func (s *suite) register() {
	heading("Files to refined pose beside Open3D", "Pair", "Ours", "Open3D", "Times faster", "Open3D with thinned ICP",
		"Ours with certificate", "Memory: ours, Open3D", "Our error and verdict", "Open3D's error")
	for _, pair := range scanPairs {
		in := func(name string) string { return filepath.Join(s.data, "clouds", pair.name, name) }
		ours := s.certipose("register", in("source.ply"), in("target.ply"), "--voxel", pair.voxel)
		runs := s.inTurn(s.rounds, func(seed int) []command {
			peer := s.script("open3d_register.py", in("source.ply"), in("target.ply"), pair.voxel, "--seed", fmt.Sprint(seed))
			return []command{slices.Concat(ours, command{"--method", "none"}), peer, slices.Concat(peer, command{"--thin-icp"}), ours}
		})
		truth, ratio := s.readTruth(in("truth.txt")), runs[1].seconds()/runs[0].wall()
		row(pair.name, duration(runs[0].wall()), duration(runs[1].seconds()), figure(ratio),
			duration(runs[2].seconds()), duration(runs[3].wall())+", "+runs[3][0].Certificate.Status,
			fmt.Sprintf("%.0f, %s", runs[0].peak(), megabytes(runs[1])),
			runs[0].poseError(truth)+", "+runs[0][0].Verdict, runs[1].poseError(truth))
	}
}

func photosIn(folder string) []string {
	photos, _ := filepath.Glob(filepath.Join(folder, "*.jpg")) // with no photos the runs fail, and say so
	return photos
}

func (s *suite) scaling() {
	heading("Ten times the input, whole processes", "Job", "Size", "Time", "Peak memory", "Growth: time, memory", "Result")
	s.tenfold("register, points in each scan", []int{100_000, 1_000_000, 10_000_000}, func(n int) samples {
		scans := []string{s.temp("source.ply"), s.temp("target.ply")}
		s.run(s.certipose("generate", "room", scans[0], scans[1], "--size", fmt.Sprint(n)))
		runs := s.repeat(s.certipose("register", scans[0], scans[1]))[0]
		s.addPoint("register two scans, with certificate", n, runs.wall())
		return runs
	})
	s.tenfold("rotation at 50% outliers, matches", []int{10_000, 100_000, 1_000_000}, func(n int) samples {
		return s.searched("rotation", n, 0.5)
	})
	s.tenfold("pose at 50% outliers, matches", []int{1000, 10_000}, func(n int) samples {
		return s.searched("pose", n, 0.5)
	})
	widths := map[int]string{200_000: "548", 2_000_000: "1732", 20_000_000: "5477"}
	s.tenfold("stitch 12 photos, pixels in each", []int{200_000, 2_000_000, 20_000_000}, func(n int) samples {
		s.run(s.certipose("generate", "photos", s.temp("views"), "--size", widths[n]))
		return s.repeat(s.certipose(append([]string{"stitch", "-o", s.temp("panorama.jpg")}, photosIn(s.temp("views"))...)...))[0]
	})
}

func (*suite) tenfold(job string, sizes []int, measure func(size int) samples) {
	var previous samples
	for _, size := range sizes {
		runs, growth := measure(size), ""
		if previous != nil {
			growth = fmt.Sprintf("%.1f, %.1f", runs.wall()/previous.wall(), runs.peak()/previous.peak())
		}
		outcome := slices.DeleteFunc([]string{runs[0].Certificate.Status, runs[0].Verdict}, func(word string) bool { return word == "" })
		row(job, fmt.Sprint(size), duration(runs.wall()), megabytes(runs), growth, strings.Join(outcome, ", "))
		previous = runs
	}
}
