package app

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/certipose/certipose/cmd/certipose/internal/report"
	"github.com/certipose/certipose/internal/atomicfile"
	"github.com/certipose/certipose/stride"
)

// AddPlotFlag adds --plot FILE, for a command that draws its solver's convergence.
func AddPlotFlag(cmd *cobra.Command, path *string) {
	cmd.Flags().StringVar(path, "plot", "", "draw the solver's convergence to this .png, .svg or .pdf `file`")
}

// CheckPlot refuses, before any work is done, a plot whose name gives no format. An empty path is not asked for.
func CheckPlot(path string) error {
	if path == "" {
		return nil
	}
	if _, err := report.PlotFormatOf(path); err != nil {
		return UsageError{err}
	}
	return nil
}

// SavePlot writes a plot in the format that its name gives, if one was asked for.
func SavePlot(path string, draw func(io.Writer, report.PlotFormat) error) error {
	if path == "" {
		return nil
	}
	format, err := report.PlotFormatOf(path)
	if err != nil {
		return err
	}
	return atomicfile.Write(path, func(w io.Writer) error { return draw(w, format) })
}

// SaveConvergence draws an SDP solve's history, if a plot was asked for and there is any.
func (a *App) SaveConvergence(path, title string, history []stride.Progress) error {
	if path != "" && len(history) == 0 {
		a.Warnf("%s was not written: the SDP solver did not run", path)
		return nil
	}
	return SavePlot(path, func(w io.Writer, format report.PlotFormat) error {
		return report.PlotConvergence(w, format, title, history)
	})
}
