//go:build unix

package main

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
)

// listedPair is a row of the list of real pairs, and how each program did on it.
type listedPair struct {
	columns                           map[string]string
	ours, certified, released, open3D sample
}

// numbers returns nothing for a column that says "none".
func (p *listedPair) numbers(column string) (numbers []float64) {
	for field := range strings.FieldsSeq(p.columns[column]) {
		if number, err := strconv.ParseFloat(field, 64); err == nil {
			numbers = append(numbers, number)
		}
	}
	return numbers
}

// isRight takes the tolerances of the list: an angle, and a distance at the source's centroid.
func (p *listedPair) isRight(run sample) bool {
	m, c := p.numbers("transform"), p.numbers("centroid")
	if m == nil {
		return false
	}
	truth, found := poseOf([4][4]float64{[4]float64(m[0:]), [4]float64(m[4:]), [4]float64(m[8:])}), poseOf(run.Transform)
	centre := r3.Vector{X: c[0], Y: c[1], Z: c[2]}
	return found.Rotation.AngleTo(geometry.NearestRotation(truth.Rotation)).Degrees() <= p.numbers("max_degrees")[0] &&
		found.Apply(centre).Distance(truth.Apply(centre)) <= p.numbers("max_distance")[0]
}

// listedPairs returns every stride-th of the 3D pairs that have one right answer or none.
func (s *suite) listedPairs(stride int) (pairs []*listedPair, err error) {
	text, err := os.ReadFile(filepath.Join(s.data, "scenes", "pairs.csv"))
	if err != nil {
		return nil, err
	}
	rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	if err != nil || len(rows) == 0 {
		return nil, fmt.Errorf("pairs.csv is empty or no table: %w", err)
	}
	count := 0
	for _, row := range rows[1:] {
		p := &listedPair{columns: map[string]string{}}
		for i, name := range rows[0] {
			p.columns[name] = row[i]
		}
		if kind := p.columns["kind"]; kind == "laser2d" || kind == "ambiguous" {
			continue
		}
		if count%stride == 0 {
			pairs = append(pairs, p)
		}
		count++
	}
	return pairs, nil
}

// pairs gives recall and time by overlap. It takes a sample of the list, because Open3D needs seconds for a pair.
func (s *suite) pairs() {
	const stride = 5
	all, err := s.listedPairs(stride)
	if err == nil {
		err = s.runPairs(all)
	}
	if err != nil {
		s.failures++
		log.Print(err)
		return
	}
	heading("Real pairs by overlap, beside Open3D and the last release", "Overlap", "Pairs", "Right, of those reliable", "Wrong and reliable",
		"Released: right, reliable", "Open3D: right", "Ours: median, most", "Open3D: median", "Most added by a certificate", "Peak memory")
	for _, band := range []struct {
		name      string
		low, high float64
	}{{"under 10%", 0, 0.1}, {"10 to 30%", 0.1, 0.3}, {"30 to 50%", 0.3, 0.5}, {"over 50%", 0.5, 2}} {
		pairRow(band.name, slices.DeleteFunc(slices.Clone(all), func(p *listedPair) bool {
			return p.numbers("overlap")[0] < band.low || p.numbers("overlap")[0] >= band.high
		}))
	}
	heading("Time on the pairs that the last release passes, and on the others", "Pairs", "Count", "Ours: median, most", "Over the release's: geometric mean, most")
	for _, verdict := range []string{"reliable", "unreliable"} {
		var ours samples
		logs, most := 0.0, 0.0
		for _, p := range all {
			if ratio := p.ours.wall / p.released.wall; p.released.Verdict == verdict {
				ours, logs, most = append(ours, p.ours), logs+math.Log(ratio), max(most, ratio)
			}
		}
		row(verdict+" in the release", fmt.Sprint(len(ours)), medianAndMost(ours), fmt.Sprintf("%.2f, %.2f", math.Exp(logs/float64(len(ours))), most))
	}
}

// runPairs gives Open3D the voxel size that we chose, as it cannot choose one.
func (s *suite) runPairs(all []*listedPair) error {
	var list strings.Builder
	for _, p := range all {
		source, target := filepath.Join(s.data, "scenes", p.columns["source"]), filepath.Join(s.data, "scenes", p.columns["target"])
		ours := s.certipose("register", source, target, "--method", "none")
		released := slices.Concat(command{s.released}, ours[1:])
		p.ours, p.released, p.certified = s.run(ours), s.run(released), s.run(s.certipose("register", source, target))
		if p.released.Verdict == "reliable" { // These are short, and compared closely.
			runs := s.steady([]command{ours, released})
			p.ours, p.released = runs[0], runs[1]
		}
		fmt.Fprintf(&list, "%s\t%s\t%g\n", source, target, p.ours.Voxel)
	}
	if err := os.WriteFile(s.temp("pairs.tsv"), []byte(list.String()), 0o600); err != nil {
		return err
	}
	_, lines, _ := strings.Cut(s.run(s.script("open3d_pairs.py", s.temp("pairs.tsv"))).text, "\n")
	decoder := json.NewDecoder(strings.NewReader(lines))
	for _, p := range all {
		if err := decoder.Decode(&p.open3D.printed); err != nil {
			return fmt.Errorf("reading Open3D's results: %w", err)
		}
	}
	return nil
}

func pairRow(name string, pairs []*listedPair) {
	count := func(holds func(*listedPair) bool) (n int) {
		for _, p := range pairs {
			if holds(p) {
				n++
			}
		}
		return n
	}
	recall := func(run func(*listedPair) sample) string {
		return fmt.Sprintf("%d, %d", count(func(p *listedPair) bool { return p.isRight(run(p)) }),
			count(func(p *listedPair) bool { return p.isRight(run(p)) && run(p).Verdict == "reliable" }))
	}
	var ours, open3D samples
	added := 0.0
	for _, p := range pairs {
		ours, open3D, added = append(ours, p.ours), append(open3D, p.open3D), max(added, p.certified.wall-p.ours.wall)
	}
	row(name, fmt.Sprint(len(pairs)), recall(func(p *listedPair) sample { return p.ours }),
		fmt.Sprint(count(func(p *listedPair) bool { return !p.isRight(p.ours) && p.ours.Verdict == "reliable" })),
		recall(func(p *listedPair) sample { return p.released }), fmt.Sprint(count(func(p *listedPair) bool { return p.isRight(p.open3D) })),
		medianAndMost(ours), duration(open3D.seconds()), duration(added), megabytes(ours))
}

func medianAndMost(runs samples) string {
	return duration(runs.wall()) + ", " + duration(runs.worst(func(run sample) float64 { return run.wall }))
}
