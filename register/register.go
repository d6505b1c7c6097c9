// Package register finds the motion between two scans, proves what it can of it, and says whether to trust it.
//
// Scans and Pair thin both clouds, match descriptors of their local shape, and refine the pose that fits the matches
// best. If the matches do not settle it, they search on the surfaces themselves. They need no initial guess and no
// settings. Prepare does the work on a map once, for many calls. Matches starts from matches that were made elsewhere.
//
// Optimal is not the same as right: a certificate says that no pose fits the matches better, even if they are
// all wrong. Check Result.Verdict.
package register

import (
	"context"
	"time"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/deadline"
	"github.com/certipose/certipose/register/internal/motion"
)

// Scans is Pair for plain clouds.
func Scans(ctx context.Context, source, target []r3.Vector, options Options) (Result, error) {
	return Pair(ctx, Scan{Points: source}, Scan{Points: target}, options)
}

// Pair returns the motion that carries source onto target. Scans that do not fit together are no error: they
// give the verdict Unreliable.
//
// If ctx ends, Pair returns the best pose so far, with a valid bound. Unless the verdict was finished, that is
// Unreliable. If there is no pose yet, not even a guess, the error is ctx's, beside an Unreliable identity.
func Pair(ctx context.Context, source, target Scan, options Options) (Result, error) {
	ctx, cancel := deadline.Keep(ctx)
	defer cancel()
	j, err := newJob(options)
	if err != nil {
		return Result{}, err
	}
	if ctx.Err() != nil {
		return j.fail(ctx, ctx.Err())
	}
	clouds, err := j.thinPair(ctx, source, target)
	if err != nil {
		return j.fail(ctx, err)
	}
	return j.registerClouds(ctx, clouds)
}

// registerClouds is the pipeline. Easy pairs end with the matches; the others go on to the surfaces.
func (j *job) registerClouds(ctx context.Context, clouds pair) (Result, error) {
	guess, err := newPrior(j.Guess, clouds.source.centroid, j.modelOf(clouds), clouds.target.thinned.Flat)
	if err != nil {
		return Result{}, err
	}
	var found answer
	var fitted fit
	if guess.limits() != nil {
		found, fitted = j.track(ctx, clouds, guess)
	} else {
		matches, err := j.match(ctx, clouds, nil)
		if err != nil {
			return j.fail(ctx, err)
		}
		fitted = j.estimate(ctx, matches, j.modelOf(clouds))
		found = j.decide(ctx, clouds, fitted, guess)
	}
	return j.conclude(ctx, &clouds, found, fitted, guess)
}

// decide returns the pose of the matches if they settle it, and otherwise the best on the surfaces.
func (j *job) decide(ctx context.Context, clouds pair, fitted fit, guess *prior) answer {
	found := j.judgeFit(ctx, &clouds, fitted)
	if found.isReliable() || ctx.Err() != nil {
		return found
	}
	return j.searchSurfaces(ctx, clouds, found, fitted, guess)
}

// track finds the pose within the limits of a guess. Matches are made only for a certificate.
func (j *job) track(ctx context.Context, clouds pair, guess *prior) (answer, fit) {
	fitted := fit{model: j.modelOf(clouds)}
	found := j.searchSurfaces(ctx, clouds, unchecked(guess.motion(), ByGuess), fitted, guess)
	if j.Method == certify.None {
		return found, fitted
	}
	if matches, err := j.match(ctx, clouds, guess); err == nil { // Only the end of ctx is an error, and there is a pose.
		fitted = j.estimate(ctx, matches, fitted.model)
	}
	return found.beside(fitted, guess), fitted
}

// Matches returns the motion that fits the matches best. With no clouds there is no refinement, the verdict rests
// on the matches alone, and the options Voxel and NoiseBound are not used. If a guess has limits, Result.Matches
// holds only the matches that those allow. If ctx ends, Matches returns what Pair does.
func Matches(ctx context.Context, matches []geometry.Match, options Options) (Result, error) {
	ctx, cancel := deadline.Keep(ctx)
	defer cancel()
	j, err := newJob(options)
	if err != nil {
		return Result{}, err
	}
	if err := geometry.CheckMatches(matches); err != nil {
		return Result{}, err
	}
	model := motion.Model{YawOnly: options.YawOnly, Scale: options.Scale}
	guess, err := newPrior(options.Guess, centroidOfSources(matches), model, false)
	if err != nil {
		return Result{}, err
	}
	if guess.limits() != nil {
		matches = guess.possible(matches)
	}
	fitted := j.estimate(ctx, matches, model).orFrom(guess)
	return j.conclude(ctx, nil, j.judgeFit(ctx, nil, fitted).within(guess), fitted, guess)
}

// job is the options of one call, and its clock.
type job struct {
	Options
	spent Timings
}

func newJob(options Options) (*job, error) { return &job{Options: options}, options.check() }

// stage reports progress, and returns a function that adds the time since to spent.
func (j *job) stage(name string, share float64, spent *time.Duration) (done func()) {
	j.report(name, share)
	start := time.Now()
	return func() { *spent += time.Since(start) }
}

func (j *job) report(name string, share float64) {
	if j.Progress != nil {
		j.Progress(name, share)
	}
}
