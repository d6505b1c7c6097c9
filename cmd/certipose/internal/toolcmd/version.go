package toolcmd

import (
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/result"
)

// releaseVersion is set by the Makefile, through the linker.
var releaseVersion string

// Version returns the release that the program was built from.
func Version() string {
	if releaseVersion != "" {
		return releaseVersion
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

// versionResult is what the command version prints.
type versionResult struct{ result.Version }

func (r versionResult) Describe(t *app.Text) {
	t.Linef("certipose %s (%s, %s)", r.Version.Version, r.Go, r.Platform)
}

// VersionCommand returns the command version.
func VersionCommand(a *app.App) *cobra.Command {
	return &cobra.Command{
		Use:         "version",
		Short:       "Print the version",
		Annotations: app.Obeys("json"),
		Example:     "  certipose version --json",
		Args:        app.Arguments(),
		RunE: func(*cobra.Command, []string) error {
			return a.Print(versionResult{result.NewVersion(Version())})
		},
	}
}
