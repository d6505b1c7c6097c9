// Package batchcmd holds the command batch.
package batchcmd

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/batch"
	"github.com/certipose/certipose/cmd/certipose/internal/registercmd"
	"github.com/certipose/certipose/internal/input"
)

// Executor parses the arguments of a command line and runs the command that they name.
type Executor func(ctx context.Context, a *app.App, args []string) (*cobra.Command, error)

// batchRun is one run of the batch command.
type batchRun struct {
	app      *app.App
	executor Executor
	output   string
	shard    batch.Shard
	// targetMegabytes is the memory for the targets that jobs share.
	targetMegabytes uint32
	// inherited are the common flags of the command line, which each job may override.
	inherited []string

	results *batch.Results
	// Counts of this shard's jobs. Those that an earlier run finished are in the others too.
	total, resumed, untrusted, failed int
}

// BatchCommand returns the batch command, which hands each job to execute.
func BatchCommand(a *app.App, execute Executor) *cobra.Command {
	run := &batchRun{app: a, executor: execute}
	cmd := &cobra.Command{
		Use:         "batch JOBS.jsonl",
		Short:       "Run many register, rotation and certify jobs",
		Annotations: app.Obeys("method", "tolerance", "time-limit", "deadline", "seed", "threads", "quiet", "verbose"),
		Long: `Run the jobs of a JSON Lines file, or of standard input, and print a line of JSON as each ends.

A job has a "command", its files ("source" and "target", or "matches"), an optional "id", and
any of that command's flags as keys:

  {"id": 1, "command": "register", "source": "a.ply", "target": "b.ply", "voxel": 0.05}
  {"id": 2, "command": "rotation", "matches": "m.csv", "noise_bound": 0.05}
  {"id": 3, "command": "certify", "matches": "m.csv", "noise_bound": 0.05, "estimate": "r.txt"}

A bad job gets a line with an "error", and the rest go on. With -o, running the same command again
skips the jobs that the file has results for. Flags such as --time-limit and --deadline apply to each job.`,
		Example: `  certipose batch jobs.jsonl -o results.jsonl --time-limit 5s
  certipose batch jobs.jsonl --shard 2/8 -o results.2.jsonl
  cat jobs.jsonl | certipose batch - | jq .certificate.status`,
		Args: func(cmd *cobra.Command, args []string) error {
			run.inherit(cmd) // now, before the environment and the config file add theirs: each job reads those itself
			return app.Arguments("a file of JOBS, or - for standard input")(cmd, args)
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			_, err := app.UseInput(a, args[0], func(r io.Reader, name string) (struct{}, error) {
				return struct{}{}, run.run(registercmd.KeepingTargets(cmd.Context(), int(run.targetMegabytes)*1e6), r, name)
			})
			return err
		},
	}
	cmd.Flags().StringVarP(&run.output, "output", "o", "", "add the results to this `file`, and skip the jobs that it has already")
	cmd.Flags().Var(&run.shard, "shard", "run only every N-th job, starting with the I-th")
	cmd.Flags().Uint32Var(&run.targetMegabytes, "target-memory", 500, "keep the targets of register jobs read and prepared, within this many `megabytes`")
	cmd.Annotations[app.PassesOnDeadline] = "yes"
	return cmd
}

func (b *batchRun) inherit(cmd *cobra.Command) {
	cmd.Root().PersistentFlags().VisitAll(func(flag *pflag.Flag) {
		if flag.Changed && flag.Name != "json" {
			b.inherited = append(b.inherited, "--"+flag.Name+"="+flag.Value.String())
		}
	})
}

func (b *batchRun) run(ctx context.Context, r io.Reader, name string) (err error) {
	b.results = batch.Stream(b.app.Stdout)
	if b.output != "" && b.output != "-" {
		if b.results, err = batch.Open(b.output); err != nil {
			return err
		}
	}
	if err := errors.Join(b.runAll(ctx, r, name), b.results.Close()); err != nil {
		return err
	}
	summary := fmt.Sprintf("jobs: %d (%d good, %d not to be trusted, %d failed)", b.total, b.total-b.untrusted-b.failed, b.untrusted, b.failed)
	if b.resumed > 0 {
		summary += fmt.Sprintf("; from an earlier run: %d", b.resumed)
	}
	if b.failed > 0 {
		return errors.New(summary)
	}
	b.notef("%s", summary)
	if b.untrusted > 0 {
		return app.ErrUntrusted
	}
	return nil
}

func (b *batchRun) runAll(ctx context.Context, r io.Reader, name string) error {
	jobs, err := app.UntilDone(ctx, func() (*batch.Reader, error) { return batch.NewReader(r, b.shard) })
	for err == nil {
		var job batch.Job
		if job, err = app.UntilDone(ctx, jobs.Next); err != nil {
			break
		}
		if err := b.finish(ctx, job); err != nil {
			return err
		}
	}
	switch {
	case errors.Is(err, io.EOF):
		return nil
	case ctx.Err() != nil:
		return b.interrupted()
	}
	return input.Named(name, err)
}

// finish runs and records a job, unless an earlier run has.
func (b *batchRun) finish(ctx context.Context, job batch.Job) error {
	status, found := b.results.TakeEarlier(job)
	if found {
		b.resumed++
	} else {
		outcome := b.execute(ctx, job)
		if ctx.Err() != nil {
			return b.interrupted() // the job was cut short, and must not count as done
		}
		if err := b.results.Add(job, outcome); err != nil {
			return fmt.Errorf("cannot write the result of line %d: %w", job.Line, err)
		}
		status = outcome.ExitStatus
		if outcome.Err != nil {
			b.notef("line %d: %v", job.Line, outcome.Err)
		}
	}
	b.total++
	switch status {
	case app.ExitGood:
	case app.ExitUntrusted:
		b.untrusted++
	default:
		b.failed++
	}
	return nil
}

func (b *batchRun) interrupted() error {
	if b.output == "" {
		return fmt.Errorf("interrupted; jobs finished: %d", b.total)
	}
	return fmt.Errorf("interrupted; jobs finished: %d. The same command goes on from there", b.total)
}

// execute runs the job's command as the command line would.
func (b *batchRun) execute(ctx context.Context, job batch.Job) (outcome batch.Outcome) {
	if job.TooLarge {
		return batch.Outcome{ExitStatus: app.ExitFailure, Err: job.Err}
	}
	if job.Err != nil {
		return batch.Outcome{ExitStatus: app.ExitUsage, Err: job.Err}
	}
	defer func() {
		if cause := recover(); cause != nil {
			outcome = batch.Outcome{ExitStatus: app.ExitFailure, Err: fmt.Errorf("internal error: %v", cause)}
		}
	}()
	var stdout, stderr bytes.Buffer
	child := &app.App{Stdin: app.InlineFiles(job.Inline), Stdout: &stdout, Stderr: &stderr}
	child.ReserveFilesOf(b.app)
	_, err := b.executor(ctx, child, slices.Concat([]string{job.Command, "--json"}, b.inherited, job.Flags, []string{"--"}, job.Arguments))
	for line := range strings.Lines(stderr.String()) {
		b.notef("line %d: %s", job.Line, strings.TrimSpace(line))
	}
	outcome = batch.Outcome{ExitStatus: child.ExitStatus(err), Object: stdout.Bytes()}
	if outcome.ExitStatus != app.ExitUntrusted {
		outcome.Err = err
	}
	return outcome
}

func (b *batchRun) notef(format string, args ...any) {
	if !b.app.Quiet {
		_, _ = fmt.Fprintf(b.app.Stderr, format+"\n", args...)
	}
}
