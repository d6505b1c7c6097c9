//go:build unix

package main

import (
	"fmt"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// stitchRounds is more than -rounds, as a run takes a fraction of a second and varies by a tenth.
const stitchRounds = 9

func (s *suite) stitch() {
	heading("Stitching beside cv2.Stitcher, on the photos that it uses and at its output size; geometric means of nine rounds",
		"Photos", "Used by OpenCV", "Output", "Ours", "OpenCV", "Times faster", "Memory: ours, OpenCV", "We use, given all")
	output := []string{"-o", s.temp("panorama.jpg")}
	for _, name := range []string{"lunch-room", "xue-mountain", "weir"} {
		photos := photosIn(filepath.Join(s.data, "images", name))
		job := s.run(s.script("opencv_stitch.py", slices.Concat(photos, output)...))
		all := s.run(s.certipose(append([]string{"stitch"}, photos...)...))
		var ours, theirs samples
		for range stitchRounds {
			ours = append(ours, s.run(s.certipose(slices.Concat([]string{"stitch", "--megapixels", fmt.Sprint(job.Megapixels)}, job.Used, output)...)))
			theirs = append(theirs, s.run(s.script("opencv_stitch.py", slices.Concat(job.Used, output)...)))
		}
		wall, seconds := ours.geometricMean(func(run sample) float64 { return run.wall }), theirs.geometricMean(reported)
		row(name, fmt.Sprintf("%d of %d", len(job.Used), len(photos)), fmt.Sprintf("%.1f MP", job.Megapixels),
			duration(wall), duration(seconds), figure(seconds/wall),
			fmt.Sprintf("%.0f, %s", ours.peak(), megabytes(theirs)), fmt.Sprintf("%d, %s", len(all.Cameras), all.Verdict))
	}
}

func (runs samples) geometricMean(figure func(sample) float64) float64 {
	return stat.GeometricMean(runs.sorted(figure), nil)
}
