//go:build unix

package main

import (
	"context"
	"fmt"
	"log"
	"slices"
	"time"

	"github.com/golang/geo/r3"
	"github.com/golang/geo/s1"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register"
)

// A town of 18 by 18 blocks has a hundred times the area that a lidar with a range of 30 m covers. Of its rays,
// about 120,000 meet something.
const townBlocks, townPoints, lidarRays, frames = 18, 2_000_000, 168_000, 20

// frame is a scan from a known place.
type frame struct {
	scan  register.Scan
	truth geometry.Pose
}

// guess is 3 degrees and a metre off.
func (f frame) guess() *register.Guess {
	off := geometry.Pose{Rotation: geometry.RotationFromVector(r3.Vector{X: 0.01, Z: 0.051}), Translation: r3.Vector{X: 0.8, Y: -0.6}}
	return &register.Guess{TargetFromSource: f.truth.Mul(off), Angle: 5 * s1.Degree, Distance: 2}
}

func (f frame) isRight(pose geometry.Pose) bool {
	return pose.Translation.Distance(f.truth.Translation) < 0.5 && pose.Rotation.AngleTo(f.truth.Rotation) < 2*s1.Degree
}

// loop times library calls, as a robot makes them. The last release has no prepared map, so it is run as a program.
func (s *suite) loop() {
	if err := s.runLoop(context.Background()); err != nil {
		s.failures++
		log.Print(err)
	}
}

func (s *suite) runLoop(ctx context.Context) error {
	town, err := synthetic.NewTown(townBlocks, townPoints, 1)
	if err != nil {
		return err
	}
	drive := make([]frame, frames)
	for k := range drive {
		drive[k].truth = town.Drive(1+k*7%(townBlocks-1), 45+22*float64(k))
		if drive[k].scan.Points, err = town.Scene.Scan(drive[k].truth, synthetic.Lidar{Rays: lidarRays, Seed: uint64(k)}); err != nil {
			return err
		}
	}
	began := time.Now()
	prepared, err := register.Prepare(ctx, register.Scan{Points: town.Map}, register.PrepareOptions{})
	if err != nil {
		return err
	}
	heading(fmt.Sprintf("Scans of about %d points in a simulated map of %d", len(drive[0].scan.Points), townPoints),
		"Call", "Median, most", "Right", "Of those reliable", "Wrong and reliable")
	row(fmt.Sprintf("Prepare, at a voxel of %g m, into %d MB", prepared.Voxel(), prepared.Bytes()/1e6), duration(time.Since(began).Seconds()), "", "", "")
	for _, guessed := range []bool{true, false} {
		runs := make(samples, len(drive))
		for k, f := range drive {
			options := register.Options{Method: certify.None}
			if guessed {
				options.Guess = f.guess()
			}
			began = time.Now()
			result, err := prepared.Register(ctx, f.scan, options)
			if err != nil {
				return err
			}
			runs[k] = sample{wall: time.Since(began).Seconds(), printed: printed{Verdict: string(result.Verdict), Transform: result.TargetFromSource.Matrix()}}
		}
		frameRow(map[bool]string{true: "With a guess and limits", false: "With no guess"}[guessed], drive, runs)
	}
	if err := s.releasedInTown(town, drive[:3]); err != nil {
		return err
	}
	registerOverruns(ctx, prepared, town, drive)
	return nil
}

func (s *suite) releasedInTown(town synthetic.Town, drive []frame) error {
	if err := datasets.WriteCloudFile(s.temp("town.ply"), geometry.Cloud{Points: town.Map}); err != nil {
		return err
	}
	var runs samples
	for _, f := range drive {
		if err := datasets.WriteCloudFile(s.temp("scan.ply"), geometry.Cloud{Points: f.scan.Points}); err != nil {
			return err
		}
		run := s.run(command{s.released, "register", s.temp("scan.ply"), s.temp("town.ply"), "--method", "none", "--json"})
		run.wall = run.Seconds // without reading
		runs = append(runs, run)
	}
	frameRow("The last release, which takes no guess", drive, runs)
	return nil
}

func frameRow(name string, drive []frame, runs samples) {
	var right, reliable, misleading int
	for k, run := range runs {
		switch isRight, trusted := drive[k].isRight(poseOf(run.Transform)), run.Verdict == "reliable"; {
		case isRight && trusted:
			right, reliable = right+1, reliable+1
		case isRight:
			right++
		case trusted:
			misleading++
		}
	}
	row(name, medianAndMost(runs), fmt.Sprintf("%d of %d", right, len(runs)), fmt.Sprint(reliable), fmt.Sprint(misleading))
}

// registerOverruns gives how late calls return. One that ends early counts as on time.
func registerOverruns(ctx context.Context, prepared *register.Prepared, town synthetic.Town, drive []frame) {
	const tries = 3
	deadlines := []time.Duration{20 * time.Millisecond, 50 * time.Millisecond, 100 * time.Millisecond, 300 * time.Millisecond, time.Second}
	columns := []string{"Call"}
	for _, deadline := range deadlines {
		columns = append(columns, deadline.String())
	}
	heading("Worst overrun of a registration's deadline", columns...)
	// The calls' results are of no interest here, and their only error is the deadline's.
	for _, call := range []struct {
		name string
		run  func(context.Context, frame)
	}{
		{"Prepared map, a guess, a certificate", func(ctx context.Context, f frame) {
			_, _ = prepared.Register(ctx, f.scan, register.Options{Guess: f.guess()})
		}},
		{"Prepared map, no guess", func(ctx context.Context, f frame) { _, _ = prepared.Register(ctx, f.scan, register.Options{}) }},
		{"Two unrelated scans", func(ctx context.Context, f frame) {
			_, _ = register.Pair(ctx, f.scan, drive[frames-1].scan, register.Options{})
		}},
		{"A scan and the raw map", func(ctx context.Context, f frame) {
			_, _ = register.Scans(ctx, f.scan.Points, town.Map, register.Options{})
		}},
	} {
		cells := []string{call.name}
		for _, deadline := range deadlines {
			late := make([]float64, tries)
			for k := range late {
				limited, cancel := context.WithTimeout(ctx, deadline)
				began := time.Now()
				call.run(limited, drive[k])
				late[k] = max(time.Since(began)-deadline, 0).Seconds()
				cancel()
			}
			cells = append(cells, fmt.Sprintf("%.1f ms", 1000*slices.Max(late)))
		}
		row(cells...)
	}
}
