// Package cli lists the commands and runs the one that the arguments name.
package cli

import (
	"context"
	"fmt"
	"io"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/batchcmd"
	"github.com/certipose/certipose/cmd/certipose/internal/matchcmd"
	"github.com/certipose/certipose/cmd/certipose/internal/polycmd"
	"github.com/certipose/certipose/cmd/certipose/internal/registercmd"
	"github.com/certipose/certipose/cmd/certipose/internal/sdpcmd"
	"github.com/certipose/certipose/cmd/certipose/internal/stitchcmd"
	"github.com/certipose/certipose/cmd/certipose/internal/stlscmd"
	"github.com/certipose/certipose/cmd/certipose/internal/toolcmd"
	"github.com/certipose/certipose/cmd/certipose/internal/verifycmd"
)

// commands lists the commands.
func commands(a *app.App) []*cobra.Command {
	return []*cobra.Command{
		// Scans and photos.
		registercmd.RegisterCommand(a),
		stitchcmd.StitchCommand(a),

		// Rotations and poses from matches.
		matchcmd.RotationCommand(a),
		matchcmd.CertifyCommand(a),
		verifycmd.VerifyCommand(a),

		// Other problems.
		stlscmd.STLSCommand(a),
		polycmd.BQPCommand(a),
		polycmd.Q4SCommand(a),
		polycmd.POPCommand(a),
		sdpcmd.SDPCommand(a),

		// Tools.
		registercmd.DemoCommand(a),

		toolcmd.InfoCommand(a),
		batchcmd.BatchCommand(a, execute),
		toolcmd.GenerateCommand(a),
		toolcmd.VersionCommand(a),
	}
}

// Run runs the program with the arguments that follow its name, and returns the exit status.
func Run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	a := &app.App{Stdin: stdin, Stdout: stdout, Stderr: stderr}
	command, err := execute(ctx, a, args)
	status := a.ExitStatus(err)
	switch status {
	case app.ExitUsage:
		_, _ = fmt.Fprintf(stderr, "certipose: %v\nSee '%s --help'.\n", err, command.CommandPath())
	case app.ExitFailure:
		_, _ = fmt.Fprintf(stderr, "certipose: %v\n", err)
	}
	return status
}

// execute parses the arguments and runs the command that they name.
func execute(ctx context.Context, a *app.App, args []string) (*cobra.Command, error) {
	a.Interrupt = ctx
	root := RootCommand(a)
	root.SetArgs(append([]string{}, args...)) // never nil, for which cobra would read os.Args
	return root.ExecuteContextC(ctx)
}

func RootCommand(a *app.App) *cobra.Command {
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
		Version:           toolcmd.Version(),
		SilenceErrors:     true,
		SilenceUsage:      true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error { return a.Resolve(cmd) },
	}
	root.SetIn(a.Stdin)
	root.SetOut(a.Stdout)
	root.SetErr(a.Stderr)
	root.SetVersionTemplate("certipose {{.Version}}\n")
	a.AddFlags(root)
	root.AddCommand(commands(a)...)
	superviseAll(a, root)
	return root
}

// superviseAll makes each command below parent note that it has started, and run on the cores that --threads allows.
func superviseAll(a *app.App, parent *cobra.Command) {
	for _, command := range parent.Commands() {
		superviseAll(a, command)
		run := command.RunE
		if run == nil {
			continue
		}
		command.RunE = func(cmd *cobra.Command, args []string) error {
			a.Started = true
			if a.Threads > 0 {
				defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(a.Threads))
			}
			return run(cmd, args)
		}
	}
}
