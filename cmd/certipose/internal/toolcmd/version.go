package toolcmd

import (
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
)

// releaseVersion is set by the Makefile, through the linker.
var releaseVersion string

func Version() string {
	if releaseVersion != "" {
		return releaseVersion
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

type VersionResult struct {
	Schema   int    `json:"schema"`
	Version  string `json:"version"`
	Go       string `json:"go"`
	Platform string `json:"platform"`
}

func (r VersionResult) Describe(t *app.Text) {
	t.Linef("certipose %s (%s, %s)", r.Version, r.Go, r.Platform)
}

func VersionCommand(a *app.App) *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Print the version",
		Example: "  certipose version --json",
		Args:    app.Arguments(),
		RunE: func(*cobra.Command, []string) error {
			return a.Print(VersionResult{
				Schema: app.SchemaVersion, Version: Version(), Go: runtime.Version(), Platform: runtime.GOOS + "/" + runtime.GOARCH,
			})
		},
	}
}
