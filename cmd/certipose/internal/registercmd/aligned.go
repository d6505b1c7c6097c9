package registercmd

import (
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/geometry"
)

// writeAligned writes the file of --output: the source, moved into the target's frame.
func writeAligned(a *app.App, job *registerJob, source, target *scan.Scan, targetFromSource geometry.Similarity) error {
	alignment := datasets.Alignment{
		Source: source, Options: job.files.CloudOptions(), TargetFromSource: targetFromSource, CoordinateSystem: target.CoordinateSystem,
	}
	if job.clouds[0] != "-" {
		alignment.SourcePath, alignment.Options.Part = datasets.SplitName(job.clouds[0])
	}
	warnings, err := datasets.WriteAlignedFile(job.aligned, alignment)
	a.WarnOf(job.aligned, warnings)
	return err
}
