package app

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/internal/deadline"
)

// maxThreads is far above any machine's cores, and keeps a typing slip from starting millions of workers.
const maxThreads = 4096

var methods = []string{string(certify.Auto), string(certify.SDP), string(certify.BranchAndBound), string(certify.None)}

// settings are the flags that all commands share. A zero tolerance or time limit leaves the command's own default.
type settings struct {
	json, Quiet, verbose bool
	Method               certify.Method
	Tolerance            float64
	TimeLimit, deadline  time.Duration
	Seed                 uint64
	Threads              int
	config               string
}

// AddFlags gives the root command the flags that all commands accept.
func (s *settings) AddFlags(root *cobra.Command) {
	flags := root.PersistentFlags()
	flags.BoolVar(&s.json, "json", false, "print one JSON object")
	flags.StringVar((*string)(&s.Method), "method", string(certify.Auto), "how to certify: auto, sdp, bnb or none")
	flags.Float64Var(&s.Tolerance, "tolerance", 0, "largest relative gap that counts as optimal (default 1e-8; certify: 1e-6)")
	flags.Var((*durationFlag)(&s.TimeLimit), "time-limit", "stop the solver or the proof after this long, as in 30s, with the best answer and a valid bound")
	flags.Var((*durationFlag)(&s.deadline), "deadline", "stop every stage this long after the start, reading and the verdict too, with the best answer so far")
	flags.Uint64Var(&s.Seed, "seed", 0, "seed of all random choices")
	flags.IntVar(&s.Threads, "threads", 0, "cores to use (default all)")
	flags.StringVar(&s.config, "config", "", "read defaults for flags from this YAML, TOML or JSON `file`")
	flags.BoolVarP(&s.Quiet, "quiet", "q", false, "print no progress or warnings")
	flags.BoolVarP(&s.verbose, "verbose", "v", false, "print the solver's steps")
	completeWith(root, "method", methods...)
}

func (s *settings) check(cmd *cobra.Command) error {
	switch {
	case !slices.Contains(methods, string(s.Method)):
		return Usagef("--method is %q; it must be auto, sdp, bnb or none", s.Method)
	case cmd.Flags().Changed("tolerance") && (math.IsNaN(s.Tolerance) || s.Tolerance <= 0 || s.Tolerance >= 1):
		return Usagef("--tolerance is %g; it must be above 0 and below 1", s.Tolerance)
	case s.Threads < 0 || s.Threads > maxThreads:
		return Usagef("--threads is %d; it must be from 1 to %d, or 0 for all cores", s.Threads, maxThreads)
	}
	return nil
}

// Limited returns a context that ends after --time-limit, or after fallback without the flag.
// With neither, only ctx ends it.
func (s *settings) Limited(ctx context.Context, fallback time.Duration) (context.Context, context.CancelFunc) {
	if s.TimeLimit > 0 {
		fallback = s.TimeLimit
	}
	return deadline.Limit(ctx, time.Now(), fallback)
}

// completeWith gives shell completion the values of a flag.
func completeWith(cmd *cobra.Command, flag string, values ...string) {
	// This fails only for a flag that does not exist, and then there is nothing to complete.
	_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp))
}

// durationFlag is a positive duration. A bare number counts seconds.
type durationFlag time.Duration

func (d *durationFlag) Set(text string) error {
	if _, err := strconv.ParseFloat(text, 64); err == nil {
		text += "s"
	}
	duration, err := time.ParseDuration(text)
	if err != nil || duration <= 0 {
		return errors.New("it must be a time above zero, such as 500ms, 30s or 2m")
	}
	*d = durationFlag(duration)
	return nil
}

func (d *durationFlag) String() string {
	if *d == 0 {
		return ""
	}
	return fmt.Sprint(time.Duration(*d))
}

func (*durationFlag) Type() string { return "duration" }
