package app

import (
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/certipose/certipose/internal/atomicfile"
)

// OutputFlags name a file to write, in every command that has them. Any other flag whose value the help calls
// `file` names one to read.
var OutputFlags = []string{
	"output", "report", "certificate", "save-matches", "export-sdpa", "plot", "plot-convergence", "pto", "truth", "poses", "graph",
	"tum", "kitti",
}

// Keys of a command's annotations that tell the guard about its arguments, which are otherwise all inputs.
const (
	// WritesArguments marks a command whose arguments are outputs.
	WritesArguments = "writes-arguments"
	// WorksInPlace marks a command whose --output may replace its first argument.
	WorksInPlace = "works-in-place"
	// SkipsOwnOutput marks a command that itself tells an input from its own --output of an earlier run, which a
	// pattern such as *.jpg puts among the arguments.
	SkipsOwnOutput = "skips-own-output"
)

// guard knows the files of one run, so that no output replaces an input or another output.
type guard struct {
	inputs, outputs []string
	// reserved are the files of an enclosing run, as a batch's are for its jobs.
	reserved []string
	// inPlace is the input that the output may replace, or empty.
	inPlace string
}

// Begin is called before any command runs. It refuses outputs that could not be written, or that would replace an
// input or each other.
func (a *App) Begin(cmd *cobra.Command, args []string) error {
	a.Started, a.command = true, cmd
	var outputs []string
	if cmd.Annotations[WritesArguments] != "" {
		outputs, args = slices.Clone(args), nil
	}
	a.files.inputs = slices.Clone(args)
	isOutput := func(path string) bool { return sameFile(path, cmd.Flag("output").Value.String()) }
	// An argument that leaves the inputs here is still guarded, as an output.
	switch {
	case cmd.Annotations[SkipsOwnOutput] != "":
		a.files.inputs = slices.DeleteFunc(a.files.inputs, isOutput)
	case cmd.Annotations[WorksInPlace] != "" && len(args) > 0 && isOutput(args[0]):
		a.files.inputs, a.files.inPlace = a.files.inputs[1:], args[0]
	}
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		switch kind, _ := pflag.UnquoteUsage(flag); {
		case slices.Contains(OutputFlags, flag.Name):
			outputs = append(outputs, flag.Value.String())
		case kind == "file":
			a.files.inputs = append(a.files.inputs, flag.Value.String())
		}
	})
	return a.GuardOutputs(outputs...)
}

// GuardOutputs is for outputs that no flag names, such as one that goes beside another. Call it before the solve.
func (a *App) GuardOutputs(paths ...string) error {
	for _, path := range paths {
		if path == "" || path == "-" {
			continue
		}
		isPath := func(other string) bool { return sameFile(path, other) }
		switch {
		case slices.ContainsFunc(a.files.inputs, isPath) || slices.Contains(a.files.inputs, "-") && a.stdinIs(path):
			return bothError(path)
		case slices.ContainsFunc(a.files.outputs, isPath):
			return Usagef("%s is named for two outputs", path)
		case slices.ContainsFunc(a.files.reserved, isPath):
			return Usagef("%s is a file of the batch itself; choose another name", path)
		}
		if err := atomicfile.Check(path); err != nil {
			return err
		}
		a.files.outputs = append(a.files.outputs, path)
	}
	return nil
}

// GuardInputs is for inputs that are neither on the command line nor opened by ReadInput, such as the photos that a
// project lists. It fails if an output would replace one.
func (a *App) GuardInputs(paths ...string) error {
	for _, path := range paths {
		if path != a.files.inPlace && slices.ContainsFunc(a.files.outputs, func(output string) bool { return sameFile(output, path) }) {
			return bothError(path)
		}
	}
	return nil
}

// ReserveFilesOf keeps this run's outputs off the files of the run that encloses it.
func (a *App) ReserveFilesOf(parent *App) {
	a.files.reserved = slices.Concat(parent.files.inputs, parent.files.outputs)
}

func bothError(path string) error {
	return Usagef("%s is both an input and an output; choose another name", path)
}

// stdinIs tells whether standard input is redirected from the file at path.
func (a *App) stdinIs(path string) bool {
	file, ok := a.Stdin.(interface{ Stat() (fs.FileInfo, error) })
	if !ok {
		return false
	}
	stdin, stdinErr := file.Stat()
	info, err := os.Stat(path)
	return stdinErr == nil && err == nil && info.Mode().IsRegular() && os.SameFile(stdin, info)
}

// sameFile tells whether two paths lead to one regular file, or would once it is made. A device such as /dev/null
// can serve any number of times.
func sameFile(first, second string) bool {
	if first == "" || second == "" || first == "-" || second == "-" {
		return false
	}
	firstInfo, firstErr := os.Stat(first)
	secondInfo, secondErr := os.Stat(second)
	if firstErr == nil || secondErr == nil {
		return firstErr == nil && secondErr == nil && firstInfo.Mode().IsRegular() && os.SameFile(firstInfo, secondInfo)
	}
	firstFolder, firstName := filepath.Split(first)
	secondFolder, secondName := filepath.Split(second)
	ignoresCase := runtime.GOOS == "windows" || runtime.GOOS == "darwin"
	sameName := firstName == secondName || ignoresCase && strings.EqualFold(firstName, secondName)
	firstInfo, firstErr = os.Stat(firstFolder + ".")
	secondInfo, secondErr = os.Stat(secondFolder + ".")
	return sameName && firstErr == nil && secondErr == nil && os.SameFile(firstInfo, secondInfo)
}
