//go:build unix

package main

import (
	"encoding/json"
	"fmt"
	"log"
	"path/filepath"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/maptruth"
	"github.com/certipose/certipose/result"
)

// maps gives Open3D the scans in their order and our voxel size, as it can do without neither. It runs once.
func (s *suite) maps() {
	heading("Files to map beside Open3D's multiway registration", "Scans", "Ours", "Open3D", "Times faster", "Memory: ours, Open3D",
		"Ours: placed, worst error, verdict", "Open3D: placed, worst error")
	const name = "kinect_fragment"
	scene, err := maptruth.Read(filepath.Join(s.data, "scenes", name))
	if err != nil {
		s.failures++
		log.Print(err)
		return
	}
	ours := s.repeat(s.certipose(slices.Concat([]string{"map", "-o", s.temp("map.ply")}, scene.Paths)...))[0]
	theirs := samples{s.run(s.script("open3d_map.py", append([]string{fmt.Sprint(ours[0].Voxel)}, scene.Paths...)...))}
	row(fmt.Sprintf("%d of %s", len(scene.Paths), name), duration(ours.wall()), duration(theirs.seconds()), figure(theirs.seconds()/ours.wall()),
		fmt.Sprintf("%.0f, %s", ours.peak(), megabytes(theirs)),
		placement(scene, ours[0])+", "+ours[0].Verdict+", "+ours[0].Certificate.Status, placement(scene, theirs[0]))
}

// mapScaling runs each size once, as the larger takes minutes. The scans are taken to be in no order.
func (s *suite) mapScaling() {
	heading("Ten times the scans, whole processes", "Scans", "Time", "Processor time", "Peak memory", "Growth: time, memory", "Placed, worst error, verdict")
	var previous sample
	for _, size := range []int{100, 1000} {
		folder := s.temp(fmt.Sprint("town", size))
		s.run(s.certipose("generate", "scans", folder, "--size", fmt.Sprint(size), "--seed", "1"))
		run, growth := s.run(s.certipose("map", folder, "--poses", s.temp("poses.txt"))), ""
		if previous.wall > 0 {
			growth = fmt.Sprintf("%.1f, %.1f", run.wall/previous.wall, run.megabytes/previous.megabytes)
		}
		row(fmt.Sprint(size), duration(run.wall), duration(run.processor.Seconds()), megabytes(samples{run}), growth,
			placement(tourTruth(folder, size), run)+", "+run.Verdict+", "+run.Certificate.Status)
		previous = run
	}
}

// tourTruth takes the sensors' places for the scans, so the scene's size is that of the route.
func tourTruth(folder string, size int) *maptruth.Scene {
	scene := &maptruth.Scene{}
	scene.Paths, _ = filepath.Glob(filepath.Join(folder, "*.ply")) // Without the files the run has failed, and said so.
	tour, _ := synthetic.NewTour(size, 1)
	for _, pose := range tour.Poses {
		scene.Add([]r3.Vector{{}}, pose)
	}
	return scene
}

// placement scores the scans that a run printed.
func placement(scene *maptruth.Scene, run sample) string {
	var printed struct{ Scans []result.MapScan }
	if json.Unmarshal([]byte(run.text), &printed) != nil {
		return "NaN"
	}
	poses := map[int]geometry.Pose{}
	for _, scan := range printed.Scans {
		poses[slices.Index(scene.Paths, scan.File)] = scan.Pose()
	}
	score := scene.Score(poses)
	return fmt.Sprintf("%d, %.2f° and %.2f%%", score.Placed, score.Degrees, 100*score.Share)
}
