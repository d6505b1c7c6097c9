package register

import (
	"context"
	"fmt"
	"math"

	"github.com/golang/geo/r3"
	"github.com/golang/geo/s1"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register/internal/agree"
	"github.com/certipose/certipose/register/internal/motion"
	"github.com/certipose/certipose/register/internal/search"
	"github.com/certipose/certipose/register/internal/shape"
	"github.com/certipose/certipose/register/internal/twist"
)

const (
	// Starts round a guess cover what odometry is off by, or its limits. Beyond the widest, they would be too few
	// to find a rival, so the votes are called in too.
	usualAngle, usualVoxels   = 5 * s1.Degree, 3
	widestAngle, widestVoxels = 10 * s1.Degree, 6
	scatteredStarts           = 16
	// guessFavour lets a pose near the guess win against one that the surfaces hardly prefer. The guess itself
	// has ownFavour more, so that along a corridor the pose stays where it was put.
	guessFavour, ownFavour = 1.5, 0.5
)

// shapes is a pair as the search sees it.
type shapes struct {
	pair
	from, to seenShape
	free     twist.Freedom
}

func (j *job) see(ctx context.Context, clouds pair) (s shapes, err error) {
	if s.pair, err = clouds.forSearch(ctx); err != nil {
		return s, err
	}
	s.from, s.to, err = each(s.source, s.target, func(c *cloud) (seenShape, error) { return c.seen.get(ctx) })
	s.free = freedomOf(j.modelOf(clouds), clouds.target.thinned.Flat)
	return s, err
}

func freedomOf(model motion.Model, flat bool) twist.Freedom {
	switch {
	case flat:
		return twist.Planar
	case model.YawOnly:
		return twist.Upright
	}
	return twist.Rigid
}

func (s shapes) local(m geometry.Similarity) geometry.Pose {
	return shape.LocalPose(s.from.Shape, s.to.Shape, m)
}

func (s shapes) world(pose geometry.Pose) geometry.Similarity {
	return shape.WorldMotion(s.from.Shape, s.to.Shape, pose)
}

// searchSurfaces returns the pose at which the clouds agree best, and weighs it by them. The answer so far is one of
// its starts, and stands if the search is cut short at once. The fit may be empty, and the guess nil.
func (j *job) searchSurfaces(ctx context.Context, clouds pair, soFar answer, f fit, guess *prior) answer {
	done := j.stage("searching the surfaces", 0.4, &j.spent.Search)
	s, err := j.see(ctx, clouds)
	if err != nil { // Only the end of ctx is an error.
		done()
		return soFar.cutShort(ctx)
	}
	soFar.sensors, soFar.checks = [2]SensorPlace{s.from.sensor, s.to.sensor}, nil
	if min(len(s.from.Keys), len(s.to.Keys)) < MinPoints {
		done()
		return soFar.failing("surface", fmt.Sprintf(
			"at a voxel size of %g, a scan has no surface to describe: it is too sparse, too small or a line", clouds.target.thinned.Voxel))
	}
	bar := s.standard(guess.limits())
	hunt, guessed := s.hunt(ctx, soFar, f, guess, bar)
	done()
	best, ok := hunt.Best()
	if !ok {
		return soFar.failing("surface", "the surfaces fit each other in no pose that is allowed").cutShort(ctx)
	}
	a := unchecked(s.world(best.Pose), BySurfaces)
	if guess.limits() != nil || guessed != nil && hunt.Distance(*guessed, best.Pose) < search.Distinct {
		a.foundBy = ByGuess
	}
	a.sensors = soFar.sensors
	a = j.refine(ctx, clouds, a)
	if !guess.limits().allows(a.motion.Pose, 0, 0) { // The last fraction of a voxel took it over the limit.
		a.motion = a.unrefined
	}
	if ctx.Err() != nil {
		return a.cutShort(ctx)
	}
	defer j.stage("weighing the evidence", 0.55, &j.spent.Verdict)()
	switch {
	case j.Scale: // The search knows only the scale that it started with.
	case a.foundBy == ByGuess:
		a.motion = s.world(hunt.Retreat(s.local(a.motion), s.local(guess.motion())))
	case len(f.matches) > 0:
		a.motion = s.world(hunt.Retreat(s.local(a.motion), s.local(f.motion)))
	}
	a.evidence = s.weigh(hunt, a, f.model)
	a.checks = surfaceChecks(a, bar, clouds.source.centroid)
	return a.beside(f, guess).cutShort(ctx)
}

// hunt spends more and more effort until a pose is beyond doubt. It also returns the pose that the guess led to.
func (s shapes) hunt(ctx context.Context, soFar answer, f fit, guess *prior, bar standard) (hunt *search.Search, guessed *geometry.Pose) {
	limits := guess.limits()
	hunt = search.New(s.from.Shape, s.to.Shape, s.free, func(pose geometry.Pose, slack float64) bool {
		const lever = 30 // voxels: about the radius of a scan
		return limits == nil || limits.allows(s.world(pose).Pose, s1.Angle(slack/lever), slack*s.to.Voxel)
	})
	if guess != nil {
		hunt.Try(ctx, s.startsNear(guess)...)
		if best, ok := hunt.Best(); ok {
			guessed = &best.Pose
		}
	}
	if len(f.matches) > 0 {
		hunt.Try(ctx, search.Start{Pose: s.local(soFar.motion)})
	}
	if limits != nil && limits.Angle <= widestAngle && limits.Distance <= widestVoxels*s.to.Voxel {
		hunt.Slide(ctx)
		return hunt, guessed
	}
	table, err := s.target.table.get(ctx)
	if err != nil {
		return hunt, guessed
	}
	if !s.from.Flat { // Flat scans are searched in full at once.
		hunt.Vote(ctx, table, search.Brief)
	}
	if !bar.isFarExceeded(hunt) {
		hunt.Vote(ctx, table, search.Thorough)
	}
	hunt.Slide(ctx)
	return hunt, guessed
}

// startsNear returns the guess, and poses round it.
func (s shapes) startsNear(guess *prior) []search.Start {
	angle, distance := usualAngle, usualVoxels*s.to.Voxel
	if guess.limits() != nil {
		angle, distance = min(guess.Angle, widestAngle), min(guess.Distance, widestVoxels*s.to.Voxel)
	}
	starts := []search.Start{{Pose: s.local(guess.motion()), Favour: guessFavour + ownFavour}}
	for _, pose := range guess.scatter(scatteredStarts, angle, distance) {
		starts = append(starts, search.Start{Pose: s.local(geometry.Similarity{Scale: 1, Pose: pose}), Favour: guessFavour})
	}
	return starts
}

// weigh returns the evidence for the answer, which is the best of the hunt after refinement.
func (s shapes) weigh(hunt *search.Search, a answer, model motion.Model) Evidence {
	best, _ := hunt.Best()
	e := a.evidence.withClouds(s.pair, pairUp(s.pair, a.motion, model))
	e.Surfaces = &SurfaceEvidence{
		Facets: best.Facets, Hold: best.Hold, Off: best.Off, SeenThrough: best.Through, Score: best.Score, RivalScore: agree.Hopeless,
	}
	e.Surfaces.Lead = best.Score - agree.Hopeless
	if rival, lead, ok := hunt.Rival(); ok {
		e.Rival, e.Surfaces.RivalScore, e.Surfaces.Lead = new(s.world(rival.Pose)), rival.Score, lead
	}
	return e
}

// standard returns what a pose between the shapes must show. The limits may be nil.
func (s shapes) standard(limits *prior) standard {
	bar := standard{score: leastScore, flat: s.from.Flat}
	for _, seen := range []seenShape{s.from, s.to} {
		bar.score += map[SensorSource]float64{SensorFound: perFoundSensor, SensorNone: perUnknownSensor}[seen.sensor.From]
	}
	if limits != nil && limits.Angle <= widestAngle && limits.Distance <= widestVoxels*s.to.Voxel {
		radius := 0.0
		for _, p := range s.from.Keys {
			radius += s.from.World(p.At).Sub(limits.centre).Norm2() / float64(len(s.from.Keys))
		}
		bar.score, bar.narrow = leastScoreNearGuess, true
		bar.pinned = limits.sway(math.Sqrt(radius)) <= search.Distinct*s.to.Voxel
	}
	return bar
}

// classify returns the points of both clouds by what the other says of them, or nil if ctx ends first.
func (j *job) classify(ctx context.Context, clouds pair, under geometry.Similarity) *Surfaces {
	s, err := j.see(ctx, clouds)
	if err != nil {
		return nil
	}
	judge := agree.NewJudge(s.from.Shape, s.to.Shape, s.free)
	judge.Measure(s.local(under))
	places := func(class agree.Class) []r3.Vector {
		found := judge.Places(class)
		for i := range found {
			found[i].Z += clouds.target.height
		}
		return found
	}
	return &Surfaces{Agreeing: places(agree.On), Disagreeing: places(agree.Off), SeenThrough: places(agree.Through)}
}
