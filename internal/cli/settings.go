package cli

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
)

// maxThreads is far above any machine's cores, and keeps a typing slip from starting millions of workers.
const maxThreads = 4096

var methods = []string{string(certify.Auto), string(certify.SDP), string(certify.BranchAndBound), string(certify.None)}

// settings are the flags that all commands share. A zero tolerance or time limit leaves the command's own default.
type settings struct {
	json, quiet, verbose bool
	method               certify.Method
	tolerance            float64
	timeLimit            time.Duration
	seed                 uint64
	threads              int
	config               string
}

func (s *settings) addFlags(root *cobra.Command) {
	flags := root.PersistentFlags()
	flags.BoolVar(&s.json, "json", false, "print one JSON object")
	flags.StringVar((*string)(&s.method), "method", string(certify.Auto), "how to certify: auto, sdp, bnb or none")
	flags.Float64Var(&s.tolerance, "tolerance", 0, "largest relative gap that counts as optimal (default 1e-8; certify: 1e-6)")
	flags.Var((*durationFlag)(&s.timeLimit), "time-limit", "stop with the best answer and a valid bound after this long, as in 30s")
	flags.Uint64Var(&s.seed, "seed", 0, "seed of all random choices")
	flags.IntVar(&s.threads, "threads", 0, "cores to use (default all)")
	flags.StringVar(&s.config, "config", "", "read defaults for flags from this YAML, TOML or JSON `file`")
	flags.BoolVarP(&s.quiet, "quiet", "q", false, "print no progress or warnings")
	flags.BoolVarP(&s.verbose, "verbose", "v", false, "print the solver's steps")
	completeWith(root, "method", methods...)
}

func (s *settings) check(cmd *cobra.Command) error {
	switch {
	case !slices.Contains(methods, string(s.method)):
		return usagef("--method is %q; it must be auto, sdp, bnb or none", s.method)
	case cmd.Flags().Changed("tolerance") && (math.IsNaN(s.tolerance) || s.tolerance <= 0 || s.tolerance >= 1):
		return usagef("--tolerance is %g; it must be above 0 and below 1", s.tolerance)
	case s.threads < 0 || s.threads > maxThreads:
		return usagef("--threads is %d; it must be from 1 to %d, or 0 for all cores", s.threads, maxThreads)
	}
	return nil
}

// limited returns a context that ends after --time-limit, or after fallback without the flag.
// With neither, only ctx ends it.
func (s *settings) limited(ctx context.Context, fallback time.Duration) (context.Context, context.CancelFunc) {
	if s.timeLimit > 0 {
		fallback = s.timeLimit
	}
	if fallback == 0 {
		return context.WithCancel(ctx)
	}
	return context.WithTimeout(ctx, fallback)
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
