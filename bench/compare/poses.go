//go:build unix

package main

import (
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"
	"slices"
	"time"
)

// besideReleased returns a command of certipose, and the same for the last release.
func (s *suite) besideReleased(args ...string) []command {
	ours := s.certipose(args...)
	return []command{ours, slices.Concat(command{s.released}, ours[1:])}
}

// proveAndCheck returns the runs of a whole-pose certificate: ours, the release's, and the check of our proof.
func (s *suite) proveAndCheck(rounds int, path, bound string) (ours, released, check samples) {
	proof := s.temp("pose.proof")
	commands := s.besideReleased("register", "--matches", path, "--noise-bound", bound)
	commands[0] = append(commands[0], "--certificate", proof)
	runs := s.inTurn(rounds, func(int) []command { return append(commands, s.certipose("verify", path, proof)) })
	return runs[0], runs[1], runs[2]
}

var poseColumns = []string{
	"Matches", "Ours", "Released", "Times faster", "Cells: ours, released", "Processor time of verify over that of the search", "Peak memory",
	"Optimal, worst gap", "The same for the release",
}

// poseRow prints a row of poseColumns, and returns how many times faster we are.
func poseRow(name string, ours, released, check samples) float64 {
	faster := released.seconds() / ours.seconds()
	ratio := figure(faster)
	if released[0].Certificate.Status != "optimal" {
		ratio = "over " + ratio
	}
	row(name, duration(ours.seconds()), duration(released.seconds()), ratio,
		fmt.Sprintf("%d, %d", ours[0].Certificate.Iterations, released[0].Certificate.Iterations),
		figure(check.processorSeconds()/ours.processorSeconds()), megabytes(ours), ours.certified(), released.certified())
	return faster
}

func (s *suite) realPoses() {
	heading("Whole-pose certificate on real matches, beside the last release", poseColumns...)
	product, count := 1.0, 0.0
	for _, pair := range scanPairs {
		rounds, isHard := s.rounds, pair.name == "kitchen_low_overlap" // which the release does not finish
		if isHard {
			rounds = 1
		}
		ours, released, check := s.proveAndCheck(rounds, filepath.Join(s.data, "clouds", "correspondences", "fpfh_"+pair.name+".csv"), pair.voxel)
		if faster := poseRow("fpfh_"+pair.name, ours, released, check); !isHard {
			product, count = product*faster, count+1
		}
	}
	fmt.Printf("\nThe geometric mean over the sets that both prove is %s times faster.\n", figure(math.Pow(product, 1/count)))
}

// hardPoses runs once, as the release takes its whole time limit on several sets.
func (s *suite) hardPoses() {
	heading("Whole-pose certificate on published matches with 1% to 3% inliers, at the default time limit", poseColumns...)
	for i := range 7 {
		name := fmt.Sprintf("kitti_%03d", 10*i)
		ours, released, check := s.proveAndCheck(1, filepath.Join(s.data, "hard_matches", name+".csv"), "0.6")
		poseRow(name, ours, released, check)
	}
}

// poseGrowth leaves the release out above 32,768 matches, where it cannot finish.
func (s *suite) poseGrowth() {
	heading("Ten times the matches of a pose at 99% outliers, whole processes", "Matches", "Ours", "Growth", "Released", "Its growth", "Optimal, worst gap")
	var previous []samples
	for _, n := range []int{1000, 10_000, 100_000} {
		runs := s.inTurn(s.rounds, func(seed int) []command {
			commands := s.besideReleased("register", "--matches", s.generate("pose", n, seed, "--outliers", "0.99"))
			if n > 1<<15 {
				return commands[:1]
			}
			return commands
		})
		cells := make([]string, 4)
		for i, program := range runs {
			cells[2*i] = duration(program.wall())
			if previous != nil {
				cells[2*i+1] = figure(program.wall() / previous[i].wall())
			}
		}
		row(slices.Concat([]string{fmt.Sprint(n)}, cells, []string{runs[0].certified()})...)
		previous = runs
	}
}

// deadlines gives jobs that outlast most of the limits, each in other stages, and takes the time that they report.
func (s *suite) deadlines() {
	limits := []time.Duration{20 * time.Millisecond, 80 * time.Millisecond, 250 * time.Millisecond, time.Second}
	columns := []string{"Job"}
	for _, limit := range limits {
		columns = append(columns, limit.String())
	}
	heading("Worst overrun of a time limit, in ms: ours, and the last release's. A dash is a job that ended sooner", columns...)
	identity := s.temp("identity.txt")
	if err := os.WriteFile(identity, []byte("1 0 0 0\n0 1 0 0\n0 0 1 0\n"), 0o600); err != nil {
		log.Print(err) // the runs then fail, and are counted
	}
	for _, job := range []struct {
		kind, outliers, method string
		n                      int
	}{
		{"pose", "0.998", "auto", 1500}, {"pose", "0.999", "auto", 30_000}, {"pose", "0.99", "auto", 100_000},
		{"rotation", "0.999", "auto", 100_000}, {"rotation", "0.95", "auto", 100}, {"rotation", "0.95", "sdp", 200},
	} {
		args := []string{"rotation", s.generate(job.kind, job.n, 1, "--outliers", job.outliers), "--method", job.method}
		if job.kind == "pose" {
			args = append([]string{"certify", "--estimate", identity}, args[1:]...)
		}
		cells := []string{fmt.Sprintf("%s, %d matches, %s outliers, %s", job.kind, job.n, job.outliers, job.method)}
		for _, limit := range limits {
			commands := s.besideReleased(append(args, "--time-limit", limit.String())...)
			cells = append(cells, s.worstOverrun(commands[0], limit)+", "+s.worstOverrun(commands[1], limit))
		}
		row(cells...)
	}
}

func (s *suite) worstOverrun(c command, limit time.Duration) string {
	var runs samples
	for range s.rounds {
		runs = append(runs, s.run(c))
	}
	overrun := runs.worst(reported) - limit.Seconds()
	if overrun < 0 {
		return "-"
	}
	return fmt.Sprintf("%.1f", 1000*overrun)
}
