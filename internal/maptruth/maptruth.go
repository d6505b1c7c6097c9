// Package maptruth scores a map against true poses, for tests and benchmarks.
package maptruth

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/pick"
)

// A scan is placed if it is within mostDegrees, and its centroid within mostShare of the scene's size.
const mostDegrees, mostShare = 3, 0.02

// Scene is scans with their true poses. The zero value has none.
type Scene struct {
	Paths []string // if it was read
	Poses []geometry.Pose

	centres []r3.Vector // in the scans' frames
	sample  []r3.Vector // of all scans, in the world's
}

// Add adds a scan.
func (s *Scene) Add(points []r3.Vector, worldFromScan geometry.Pose) {
	const sampled = 200
	s.Poses, s.centres = append(s.Poses, worldFromScan), append(s.centres, geometry.Centroid(points))
	for _, p := range pick.Evenly(points, sampled) {
		s.sample = append(s.sample, worldFromScan.Apply(p))
	}
}

// Read opens a folder whose poses.txt has a line for each scan: its name, then the rows of its 3x4 pose.
func Read(folder string) (*Scene, error) {
	text, err := os.ReadFile(filepath.Join(folder, "poses.txt"))
	if err != nil {
		return nil, err
	}
	s := &Scene{}
	for line := range strings.Lines(string(text)) {
		var name string
		var m [3][3]float64
		var t r3.Vector
		_, err := fmt.Sscan(line, &name, &m[0][0], &m[0][1], &m[0][2], &t.X, &m[1][0], &m[1][1], &m[1][2], &t.Y, &m[2][0], &m[2][1], &m[2][2], &t.Z)
		if err != nil {
			return nil, fmt.Errorf("%s: pose %d: %w", folder, len(s.Poses)+1, err)
		}
		s.Paths = append(s.Paths, filepath.Join(folder, name))
		scan, err := datasets.ReadCloudFile(filepath.Join(folder, name), datasets.CloudOptions{})
		if err != nil {
			return nil, err
		}
		s.Add(scan.Cloud.Points, geometry.Pose{Rotation: geometry.NearestRotation(m), Translation: t})
	}
	return s, nil
}

// size is the diagonal of the box that holds all points but the outermost hundredth on each side.
func (s *Scene) size() float64 {
	span := func(axis r3.Vector) float64 {
		values := make([]float64, len(s.sample))
		for i, p := range s.sample {
			values[i] = p.Dot(axis)
		}
		slices.Sort(values)
		return values[len(values)-1-len(values)/100] - values[len(values)/100]
	}
	return r3.Vector{X: span(r3.Vector{X: 1}), Y: span(r3.Vector{Y: 1}), Z: span(r3.Vector{Z: 1})}.Norm()
}

// Score is how well a map fits the truth.
type Score struct {
	Placed, Misplaced int
	// Degrees and Share are the worst errors of any scan.
	Degrees, Share float64
}

// Score first moves the whole map to where it fits the truth best. The poses are by the scans' indices.
func (s *Scene) Score(poses map[int]geometry.Pose) (score Score) {
	// Points round each centroid let the scans' turns count in the fit too, which a straight road needs.
	size := s.size()
	var matches []geometry.Match
	for i, truth := range s.Poses {
		for _, arm := range []r3.Vector{{X: 1}, {X: -1}, {Y: 1}, {Y: -1}, {Z: 1}, {Z: -1}} {
			if pose, ok := poses[i]; ok {
				p := s.centres[i].Add(arm.Mul(size / 10))
				matches = append(matches, geometry.Match{Source: pose.Apply(p), Target: truth.Apply(p), Bound: 1})
			}
		}
	}
	fit := geometry.FitPose(matches, nil)
	for i, pose := range poses {
		pose = fit.Mul(pose)
		degrees := pose.Rotation.AngleTo(s.Poses[i].Rotation).Degrees()
		share := pose.Apply(s.centres[i]).Distance(s.Poses[i].Apply(s.centres[i])) / size
		score.Degrees, score.Share = max(score.Degrees, degrees), max(score.Share, share)
		if degrees <= mostDegrees && share <= mostShare {
			score.Placed++
		} else {
			score.Misplaced++
		}
	}
	return score
}
