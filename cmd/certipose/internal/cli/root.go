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
	"github.com/certipose/certipose/cmd/certipose/internal/graphcmd"
	"github.com/certipose/certipose/cmd/certipose/internal/mapcmd"
	"github.com/certipose/certipose/cmd/certipose/internal/matchcmd"
	"github.com/certipose/certipose/cmd/certipose/internal/polycmd"
	"github.com/certipose/certipose/cmd/certipose/internal/registercmd"
	"github.com/certipose/certipose/cmd/certipose/internal/sdpcmd"
	"github.com/certipose/certipose/cmd/certipose/internal/stitchcmd"
	"github.com/certipose/certipose/cmd/certipose/internal/stlscmd"
	"github.com/certipose/certipose/cmd/certipose/internal/toolcmd"
	"github.com/certipose/certipose/cmd/certipose/internal/verifycmd"
)

// group is a heading of the help, and the commands under it.
type group struct {
	title    string
	commands []*cobra.Command
}

// groups lists the commands in the order of the help.
func groups(a *app.App) []group {
	return []group{
		{"Scans and photos:", []*cobra.Command{
			registercmd.RegisterCommand(a),
			mapcmd.MapCommand(a),
			stitchcmd.StitchCommand(a),
			registercmd.DemoCommand(a),
		}},
		{"Estimates and proofs:", []*cobra.Command{
			matchcmd.CertifyCommand(a),
			matchcmd.RotationCommand(a),
			graphcmd.PoseGraphCommand(a),
			verifycmd.VerifyCommand(a),
		}},
		{"Other problems:", []*cobra.Command{
			stlscmd.STLSCommand(a),
			polycmd.BQPCommand(a),
			polycmd.Q4SCommand(a),
			polycmd.POPCommand(a),
			sdpcmd.SDPCommand(a),
		}},
		{toolsTitle, []*cobra.Command{
			toolcmd.InfoCommand(a),
			batchcmd.BatchCommand(a, execute),
			toolcmd.GenerateCommand(a),
			toolcmd.VersionCommand(a),
		}},
	}
}

// toolsTitle is the group that cobra's own commands join.
const toolsTitle = "Tools:"

func init() { cobra.EnableCommandSorting = false }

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
	root := rootCommand(a)
	root.SetArgs(append([]string{}, args...)) // never nil, for which cobra would read os.Args
	return root.ExecuteContextC(ctx)
}

func rootCommand(a *app.App) *cobra.Command {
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
	for _, g := range groups(a) {
		root.AddGroup(&cobra.Group{ID: g.title, Title: g.title})
		for _, command := range g.commands {
			command.GroupID = g.title
			root.AddCommand(command)
		}
	}
	root.SetHelpCommandGroupID(toolsTitle)
	root.SetCompletionCommandGroupID(toolsTitle)
	app.ListOnlyObeyedFlags(root)
	superviseAll(a, root)
	return root
}

// superviseAll makes each command below parent guard its files, keep --deadline, and run on the cores that --threads allows.
func superviseAll(a *app.App, parent *cobra.Command) {
	for _, command := range parent.Commands() {
		superviseAll(a, command)
		run := command.RunE
		if run == nil {
			continue
		}
		command.RunE = func(cmd *cobra.Command, args []string) error {
			if err := a.Begin(cmd, args); err != nil {
				return err
			}
			defer a.StartDeadline(cmd)()
			if a.Threads > 0 {
				defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(a.Threads))
			}
			return a.WithFlags(run(cmd, args))
		}
	}
}
