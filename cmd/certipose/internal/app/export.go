package app

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/certipose/certipose/datasets/sdpa"
	"github.com/certipose/certipose/internal/atomicfile"
	"github.com/certipose/certipose/stride"
)

// AddExportFlag adds --export-sdpa FILE.
func AddExportFlag(cmd *cobra.Command, path *string) {
	cmd.Flags().StringVar(path, "export-sdpa", "",
		"write the relaxation to this `file` for other SDP solvers; add --method none to skip solving it")
}

// ExportSDPA writes the file of --export-sdpa, if one was asked for.
func ExportSDPA(path string, relax func() (stride.Problem, error)) error {
	if path == "" {
		return nil
	}
	problem, err := relax()
	if err != nil {
		return err
	}
	return atomicfile.Write(path, func(w io.Writer) error { return sdpa.Write(w, problem) })
}
