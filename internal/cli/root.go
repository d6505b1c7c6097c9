// Package cli is the command line: flags, config, progress and printing. It holds no mathematics.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"

	"github.com/spf13/cobra"
)

// Exit statuses.
const (
	exitGood      = 0
	exitFailure   = 1
	exitUsage     = 2
	exitUntrusted = 3
)

// errUntrusted is what a command returns after it has printed a result that is not to be trusted.
var errUntrusted = errors.New("the result is not to be trusted")

// usageError is a mistake in the command line, as opposed to one in a file.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// app is one run of the program.
type app struct {
	stdin          io.Reader
	stdout, stderr io.Writer
	settings
	// interrupt ends with Ctrl-C.
	interrupt  context.Context
	stdinTaken bool
	// started tells a command's own errors from cobra's, which are all about usage.
	started bool
}

// commands lists the commands.
func (a *app) commands() []*cobra.Command {
	return []*cobra.Command{
		// Scans and photos.
		a.registerCommand(),
		a.stitchCommand(),

		// Rotations and poses from matches.
		a.rotationCommand(),
		a.certifyCommand(),
		a.verifyCommand(),

		// Other problems.
		a.stlsCommand(),
		a.bqpCommand(),
		a.q4sCommand(),
		a.popCommand(),
		a.sdpCommand(),

		// Tools.
		a.demoCommand(),

		a.infoCommand(),
		a.batchCommand(),
		a.generateCommand(),
		a.versionCommand(),
	}
}

// Run runs the program with the arguments that follow its name, and returns the exit status.
func Run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	a := &app{stdin: stdin, stdout: stdout, stderr: stderr}
	command, err := a.execute(ctx, args)
	status := a.exitStatus(err)
	switch status {
	case exitUsage:
		_, _ = fmt.Fprintf(stderr, "certipose: %v\nSee '%s --help'.\n", err, command.CommandPath())
	case exitFailure:
		_, _ = fmt.Fprintf(stderr, "certipose: %v\n", err)
	}
	return status
}

// execute parses the arguments and runs the command that they name.
func (a *app) execute(ctx context.Context, args []string) (*cobra.Command, error) {
	a.interrupt = ctx
	root := a.rootCommand()
	root.SetArgs(append([]string{}, args...)) // never nil, for which cobra would read os.Args
	return root.ExecuteContextC(ctx)
}

func (a *app) exitStatus(err error) int {
	_, isUsage := errors.AsType[usageError](err)
	switch {
	case err == nil:
		return exitGood
	case errors.Is(err, errUntrusted):
		return exitUntrusted
	case isUsage || !a.started:
		return exitUsage
	default:
		return exitFailure
	}
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "certipose",
		Short: "Robotics perception whose answers come with proof",
		Long: `Certipose registers scans, stitches photos and solves polynomial problems. It proves each answer
globally optimal, or bounds how far from the optimum it is.

A file name of - is standard input. Exit status: 0 a good result; 1 bad input or failure;
2 bad usage; 3 a result was printed but is not to be trusted.`,
		Example: `  certipose demo
  certipose register source.ply target.las -o aligned.ply
  certipose certify matches.csv --noise-bound 0.05 --estimate pose.txt
  certipose stitch *.jpg -o panorama.jpg`,
		Version:           version(),
		SilenceErrors:     true,
		SilenceUsage:      true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error { return a.resolve(cmd) },
	}
	root.SetIn(a.stdin)
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.SetVersionTemplate("certipose {{.Version}}\n")
	a.addFlags(root)
	root.AddCommand(a.commands()...)
	a.superviseAll(root)
	return root
}

// superviseAll makes each command below parent note that it has started, and run on the cores that --threads allows.
func (a *app) superviseAll(parent *cobra.Command) {
	for _, command := range parent.Commands() {
		a.superviseAll(command)
		run := command.RunE
		if run == nil {
			continue
		}
		command.RunE = func(cmd *cobra.Command, args []string) error {
			a.started = true
			if a.threads > 0 {
				defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(a.threads))
			}
			return run(cmd, args)
		}
	}
}

// arguments accepts exactly the named positional arguments.
func arguments(names ...string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) < len(names):
			return usagef("%s needs %s", cmd.Name(), names[len(args)])
		case len(args) > len(names):
			return usagef("%s does not expect the argument %q", cmd.Name(), args[len(names)])
		}
		return nil
	}
}
