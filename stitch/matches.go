package stitch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/golang/geo/r2"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/stitch/internal/bundle"
)

// AlignMatches finds the rotations of views from matches that may be mostly wrong.
// Of each view it reads Name, Size and Camera. A camera with a focal length is held as
// it is. A view without one needs a Size, a photo or a principal point, and its lens is estimated.
//
// Every link gets a certified rotation. The result's views are the largest set that
// trustworthy links join, in the order given; where the links form no loop, they
// agree exactly with the pairs' rotations. If no link can be trusted, the verdict is
// Unreliable and all links are used as they are. So it is if ctx or Options.TimeLimit ends the work.
func AlignMatches(ctx context.Context, views []View, links []Link, options Options) (Alignment, error) {
	if err := cmp.Or(options.check(), checkLinks(views, links)); err != nil {
		return Alignment{}, err
	}
	j := newJob(options, slices.Clone(views))
	end := options.stage(refiningCameras, 0, &j.result.Timings.Refine)
	cameras, bound, err := j.calibrate(ctx, links)
	end()
	if err != nil {
		return Alignment{}, err
	}
	j.stopped(ctx, refiningCameras)

	pairs := make([]Pair, len(links))
	for i, l := range links {
		pairs[i] = Pair{Link: l, NoiseBound: bound}
	}
	rivalled, err := j.certifyPairs(ctx, cameras, pairs)
	if err != nil {
		return Alignment{}, err
	}
	// The verdict rests on the search for a rival rotation.
	if !j.stopped(ctx, certifyingPairs) && slices.ContainsFunc(pairs, ranOutOfTime) {
		j.result.cutShort(certify.StopTimeLimit, certifyingPairs)
	}

	end = options.stage(checkingMatches, 0.95, &j.result.Timings.Refine)
	j.diagnose(ctx, cameras, pairs)
	usable := j.usableLinks(pairs, rivalled)
	solution := bundle.Solve(ctx, cameras, usable)
	end()
	j.conclude(ctx, solution, usable, pairs, func(int) string { return "no trustworthy matches join it to another photo" })
	j.stopped(ctx, checkingMatches)
	return j.result, nil
}

func ranOutOfTime(p Pair) bool {
	return p.Certificate != nil && p.Certificate.Stop == certify.StopTimeLimit
}

func checkLinks(views []View, links []Link) error {
	if len(views) > MaxPhotos {
		return fmt.Errorf("there are %d photos; the limit is %d", len(views), MaxPhotos)
	}
	if len(links) == 0 {
		return errors.New("there are no matches")
	}
	seen := map[[2]int]bool{}
	for i, l := range links {
		ends := [2]int{min(l.First, l.Second), max(l.First, l.Second)}
		switch {
		case ends[0] < 0 || ends[1] >= len(views) || l.First == l.Second:
			return fmt.Errorf("link %d joins views %d and %d; it must join two of the %d views", i, l.First, l.Second, len(views))
		case len(l.Matches) == 0:
			return fmt.Errorf("link %d has no matches", i)
		case seen[ends]:
			return fmt.Errorf("link %d joins views %d and %d again; put their matches in one link", i, l.First, l.Second)
		}
		seen[ends] = true
		for k, match := range l.Matches {
			if sum := match[0].X + match[0].Y + match[1].X + match[1].Y; math.IsNaN(sum) || math.IsInf(sum, 0) {
				return fmt.Errorf("link %d: match %d, from (%g, %g) to (%g, %g), is not finite", i, k, match[0].X, match[0].Y, match[1].X, match[1].Y)
			}
		}
	}
	return nil
}

// usableLinks returns the links whose rotation can be trusted, or all if none can.
func (j *job) usableLinks(pairs []Pair, rivalled []bool) []bundle.Link {
	var trusted, doubtful []bundle.Link
	for i, p := range pairs {
		link := bundle.Link{First: p.First, Second: p.Second, Matches: p.Matches}
		for _, k := range p.Inliers {
			link.Inliers = append(link.Inliers, p.Matches[k])
		}
		doubt := doubtOf(p, link.Inliers, rivalled[i])
		if doubt == "" {
			trusted = append(trusted, link)
			continue
		}
		j.result.warnf("%s: %s", j.pairName(p.Link), doubt)
		if len(link.Inliers) > 0 {
			doubtful = append(doubtful, link)
		}
	}
	if len(trusted) == 0 {
		j.result.Verdict, j.result.refuted = Unreliable, true
		return doubtful
	}
	return trusted
}

// doubtOf says why a pair's optimum may not be the true rotation, or nothing.
func doubtOf(p Pair, inliers [][2]r2.Point, rivalled bool) string {
	// maxFalseAlarms is how often matches at random may show such support.
	const maxFalseAlarms = 0.01
	distinct := map[r2.Point]bool{}
	for _, match := range inliers {
		distinct[match[1]] = true
	}
	n, k := float64(len(p.Matches)), float64(len(distinct))
	if k < 3 {
		return fmt.Sprintf("only %.0f distinct matches of %.0f agree, which is too few to check a rotation", k, n)
	}
	if rivalled {
		return "a clearly different rotation fits the matches as well"
	}
	// Two matches fix a rotation. Each other one agrees by chance if it falls in a
	// disc of the bound's size, somewhere in the area that the matches cover.
	area := r2.EmptyRect()
	for _, match := range p.Matches {
		area = area.AddPoint(match[1])
	}
	size := area.ExpandedByMargin(p.NoiseBound).Size()
	chance := math.Pi * p.NoiseBound * p.NoiseBound / (size.X * size.Y)
	logAlarms := combin.LogGeneralizedBinomial(n, 2) + combin.LogGeneralizedBinomial(n-2, k-2) + (k-2)*math.Log(chance)
	if logAlarms > math.Log(maxFalseAlarms) {
		return fmt.Sprintf("only %.0f of %.0f matches agree, which chance could give: check the focal length and the noise bound", k, n)
	}
	return ""
}
