//go:build unix

package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"log"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/certipose/certipose/geometry"
)

// suite is one run of the benchmarks.
type suite struct {
	bin, peers, python, data, scratch string
	released                          string // the last release's certipose, for sections that show what changed since
	rounds                            int
	failures                          int
	curves                            []curve
}

// command is a program with its arguments, after any NAME=value settings of its environment.
type command []string

// printed holds the JSON keys that the tables use, of certipose and of the peers' scripts.
type printed struct {
	Seconds, Cost, Residual, Megapixels float64
	Voxel                               float64
	Verdict                             string
	Transform                           [4][4]float64
	Used                                []string
	Cameras                             []struct{ Image string }
	Certificate                         struct {
		Status     string
		Gap        float64
		Iterations int
		KKT        struct{ Primal, Dual, Gap float64 }
	}
}

// sample is one run. Wall is the whole process's time; Seconds is what it reports of itself.
type sample struct {
	printed
	wall, megabytes float64
	processor       time.Duration // of all its threads
	text            string
}

// samples are the runs of one program.
type samples []sample

func (s *suite) certipose(args ...string) command {
	return slices.Concat(command{filepath.Join(s.bin, "certipose")}, args, command{"--json", "--quiet"})
}

func (s *suite) script(name string, args ...string) command {
	return append(command{s.python, filepath.Join(s.peers, name)}, args...)
}

func (s *suite) temp(name string) string { return filepath.Join(s.scratch, name) }

// generate writes an instance and returns its path.
func (s *suite) generate(kind string, size, seed int, flags ...string) string {
	path := s.temp(fmt.Sprintf("%s-%d.txt", kind, seed))
	s.run(s.certipose(append([]string{"generate", kind, "--size", fmt.Sprint(size), "--seed", fmt.Sprint(seed), "-o", path}, flags...)...))
	return path
}

// run counts as a failure anything but a result: exit status 3 marks a result that is not to be trusted, and the
// tables show that. A failed run's figures are NaN.
func (s *suite) run(c command) sample {
	first := slices.IndexFunc(c, func(word string) bool { return !strings.Contains(word, "=") })
	process := exec.Command(c[first], c[first+1:]...)
	process.Env = append(os.Environ(), c[:first]...)
	var stderr bytes.Buffer
	process.Stderr = &stderr
	began := time.Now()
	output, err := process.Output()
	result := sample{wall: time.Since(began).Seconds(), text: string(output)}
	if process.ProcessState.ExitCode() == 3 {
		err = nil
	}
	if err == nil && bytes.HasPrefix(output, []byte("{")) {
		err = json.Unmarshal(output, &result.printed)
	}
	if err != nil {
		s.failures++
		log.Printf("%s: %v\n%s", strings.Join(c, " "), err, &stderr)
		return sample{printed: printed{Seconds: math.NaN(), Cost: math.NaN()}, wall: math.NaN(), megabytes: math.NaN()}
	}
	result.processor = process.ProcessState.UserTime() + process.ProcessState.SystemTime()
	if usage, ok := process.ProcessState.SysUsage().(*syscall.Rusage); ok {
		result.megabytes = float64(usage.Maxrss) / 1e6
		if runtime.GOOS != "darwin" {
			result.megabytes *= 1024 // only macOS counts in bytes
		}
	}
	return result
}

// inTurn runs each round's commands one after another, so that a slow spell of the machine hits all of them.
// Rounds count from 1, and serve as seeds.
func (s *suite) inTurn(rounds int, commands func(round int) []command) []samples {
	var all []samples
	for round := 1; round <= rounds; round++ {
		for i, run := range s.steady(commands(round)) {
			if i == len(all) {
				all = append(all, nil)
			}
			all[i] = append(all[i], run)
		}
	}
	return all
}

// steady returns a run of each command. Short runs are the noisiest, so it passes over the commands up to five
// times, as long as that is quick, and keeps each one's middle run.
func (s *suite) steady(commands []command) []sample {
	const mostPasses, quick = 5, 2 * time.Second
	passes, began, failures := make([]samples, len(commands)), time.Now(), s.failures
	for pass := 0; pass%2 == 0 || (pass < mostPasses && time.Since(began) < quick && s.failures == failures); pass++ {
		for i, c := range commands {
			passes[i] = append(passes[i], s.run(c))
		}
	}
	middle := make([]sample, len(commands))
	for i, runs := range passes {
		slices.SortFunc(runs, func(a, b sample) int { return cmp.Or(cmp.Compare(a.Seconds, b.Seconds), cmp.Compare(a.wall, b.wall)) })
		middle[i] = runs[len(runs)/2]
	}
	return middle
}

// repeat is inTurn for commands that are the same in every round.
func (s *suite) repeat(commands ...command) []samples {
	return s.inTurn(s.rounds, func(int) []command { return commands })
}

// sorted returns a figure of each run in ascending order, or only NaN if a run failed.
func (runs samples) sorted(figure func(sample) float64) []float64 {
	values := make([]float64, len(runs))
	for i, run := range runs {
		values[i] = figure(run)
		if math.IsNaN(run.wall) {
			return []float64{math.NaN()}
		}
	}
	slices.Sort(values)
	return values
}

func (runs samples) median(figure func(sample) float64) float64 {
	values := runs.sorted(figure)
	return (values[len(values)/2] + values[(len(values)-1)/2]) / 2
}

func (runs samples) worst(figure func(sample) float64) float64 {
	return slices.Max(runs.sorted(figure))
}

func reported(run sample) float64 { return run.Seconds }

func (runs samples) seconds() float64 { return runs.median(reported) }

func (runs samples) wall() float64 { return runs.median(func(run sample) float64 { return run.wall }) }

func (runs samples) processorSeconds() float64 {
	return runs.median(func(run sample) float64 { return run.processor.Seconds() })
}

func (runs samples) peak() float64 {
	return runs.worst(func(run sample) float64 { return run.megabytes })
}

// certified tells how many runs were optimal, and the worst of their gaps and KKT residuals.
func (runs samples) certified() string {
	optimal := 0
	for _, run := range runs {
		if run.Certificate.Status == "optimal" {
			optimal++
		}
	}
	return fmt.Sprintf("%d of %d, %.0e", optimal, len(runs), runs.worst(func(run sample) float64 {
		c := run.Certificate
		return max(c.Gap, c.KKT.Primal, c.KKT.Dual, c.KKT.Gap)
	}))
}

// poseError gives the medians of the angle and the distance from the truth.
func (runs samples) poseError(truth geometry.Pose) string {
	return fmt.Sprintf("%.2f°, %.1f mm",
		runs.median(func(run sample) float64 { return poseOf(run.Transform).Rotation.AngleTo(truth.Rotation).Degrees() }),
		runs.median(func(run sample) float64 { return 1000 * poseOf(run.Transform).Translation.Distance(truth.Translation) }))
}

func poseOf(m [4][4]float64) (p geometry.Pose) {
	p.Rotation = geometry.Rotation{[3]float64(m[0][:]), [3]float64(m[1][:]), [3]float64(m[2][:])}
	p.Translation.X, p.Translation.Y, p.Translation.Z = m[0][3], m[1][3], m[2][3]
	return p
}
