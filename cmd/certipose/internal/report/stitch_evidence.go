package report

import (
	"fmt"
	"html/template"
	"image"
	"slices"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/stitch"
)

// stitchCheck is a row of the evidence.
type stitchCheck struct{ Name, Outcome, Class, Detail string }

func newStitchCheck(name string, passed bool, format string, args ...any) stitchCheck {
	if passed {
		return stitchCheck{name, "pass", string(stitch.Reliable), fmt.Sprintf(format, args...)}
	}
	return stitchCheck{name, "fail", string(stitch.Unreliable), fmt.Sprintf(format, args...)}
}

func stitchEvidence(a stitch.Alignment, seams *stitch.Seams) []stitchCheck {
	checks := []stitchCheck{newStitchCheck("Photos", len(a.Views) > 0, "%d placed, %d left out", len(a.Views), len(a.LeftOut))}
	if len(a.Pairs) > 0 {
		detail := "The matches bear the cameras out, but for any parallax"
		doubted := a.CamerasDoubted() || seams == nil && a.Verdict != stitch.Reliable
		if doubted {
			detail = "See the warnings above"
		}
		checks = append(checks, newStitchCheck("Matches and cameras", !doubted, "%s", detail), certificateCheck(a.Pairs))
	}
	if seams == nil {
		return append(checks, stitchCheck{"Seams", "not run", "note", "They were not inspected"})
	}
	broken, worst := 0, 0.0
	for _, s := range seams.List {
		worst = max(worst, s.Misalignment)
		if s.Broken() {
			broken++
		}
	}
	return append(checks, newStitchCheck("Seams", broken == 0, "%d of %d broken. The largest step is %.2f%% of a photo's diagonal, and the limit %.2f%%",
		broken, len(seams.List), 100*worst, 100*stitch.MaxMisalignment))
}

func certificateCheck(pairs []stitch.Pair) stitchCheck {
	if slices.ContainsFunc(pairs, func(p stitch.Pair) bool { return p.Certificate == nil }) {
		return stitchCheck{"Certificates", "not run", "note", "None was sought"}
	}
	optimal := 0
	for _, p := range pairs {
		if p.Certificate.Status == certify.Optimal {
			optimal++
		}
	}
	return newStitchCheck("Certificates", optimal == len(pairs), "%d of %d rotations are proved optimal for their matches", optimal, len(pairs))
}

// seamDrawing is a seam as the page shows it. Only the worst have a Detail, and a mark on the panorama.
type seamDrawing struct {
	stitch.Seam
	Number, Radius int
	Names          string
	Detail         template.URL
}

func seamDrawings(a stitch.Alignment, panorama *stitch.Panorama, seams *stitch.Seams) (drawings []seamDrawing) {
	const (
		mostMarked, detailSide = 8, 360
		marksAcross            = 50 // a mark's radius is this part of the panorama's longer side
	)
	for i := 0; seams != nil && i < len(seams.List); i++ {
		s := seams.List[i]
		d := seamDrawing{Seam: s, Number: i + 1, Names: a.Views[s.First].Name + " and " + a.Views[s.Second].Name}
		if panorama != nil && i < mostMarked && (s.Step > 0 || s.Unlike) {
			whole := &panorama.Image.YCbCr
			at := whole.Rect.Min.Add(image.Pt(int(s.At.X), int(s.At.Y)))
			if part, ok := whole.SubImage(image.Rectangle{Min: at, Max: at}.Inset(-detailSide / 2)).(*image.YCbCr); ok && !part.Rect.Empty() {
				d.Detail, d.Radius = thumbnail(part, detailSide), max(whole.Rect.Dx(), whole.Rect.Dy())/marksAcross
			}
		}
		drawings = append(drawings, d)
	}
	return drawings
}
