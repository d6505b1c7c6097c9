package synthetic

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/posegraph"
)

// Drive describes a robot that circles a track in steps of about one unit, on a wider circle each lap.
// In space it also climbs and rolls. Odometry joins each pose to the next, and loop closures to the lap before.
type Drive struct {
	Laps, PosesPerLap int
	// ClosureEvery is how many poses lie from one loop closure to the next. Zero counts as 1.
	ClosureEvery int
	// TurnNoise, in radians, and ShiftNoise are standard deviations along each axis. They set the weights too,
	// which are 1 where there is no noise.
	TurnNoise, ShiftNoise float64
	Planar                bool
	Seed                  uint64
}

// Graph returns the measurements, and the true poses.
func (d Drive) Graph() (posegraph.Graph, []geometry.Pose) {
	random := rand.New(rand.NewPCG(d.Seed, 13))
	g := posegraph.Graph{Poses: max(d.Laps, 0) * max(d.PosesPerLap, 0), Planar: d.Planar}
	truth := make([]geometry.Pose, g.Poses)
	for i := range truth {
		laps := float64(i) / float64(d.PosesPerLap)
		angle := 2 * math.Pi * laps
		radius := float64(d.PosesPerLap)/(2*math.Pi)*(1+0.1*math.Sin(3*angle)) + laps
		truth[i] = posegraph.PlanarPose(radius*math.Cos(angle), radius*math.Sin(angle), angle+math.Pi/2)
		if !d.Planar {
			truth[i] = truth[i].Mul(geometry.Pose{Rotation: geometry.RotationFromVector(r3.Vector{X: 0.3 * math.Sin(angle)})})
			truth[i].Translation.Z = laps + math.Sin(2*angle)
		}
	}
	weight := func(variance float64) float64 {
		if variance == 0 {
			return 1
		}
		return 1 / variance
	}
	measure := func(from, to int) {
		g.Edges = append(g.Edges, posegraph.Edge{
			From: from, To: to, Trusted: to == from+1,
			Measurement:    truth[from].Inverse().Mul(truth[to]).Mul(randomMotion(random, d.Planar, d.TurnNoise, d.ShiftNoise)),
			RotationWeight: weight(2 * d.TurnNoise * d.TurnNoise), TranslationWeight: weight(d.ShiftNoise * d.ShiftNoise),
		})
	}
	for i := 1; i < g.Poses; i++ {
		measure(i-1, i)
		if i >= d.PosesPerLap && i%max(d.ClosureEvery, 1) == 0 {
			measure(i-d.PosesPerLap, i)
		}
	}
	return g, truth
}

func randomMotion(random *rand.Rand, planar bool, turn, shift float64) geometry.Pose {
	normal := func(deviation float64) r3.Vector {
		return r3.Vector{X: random.NormFloat64(), Y: random.NormFloat64(), Z: random.NormFloat64()}.Mul(deviation)
	}
	w, v := normal(turn), normal(shift)
	if planar {
		return posegraph.PlanarPose(v.X, v.Y, w.Z)
	}
	return geometry.Pose{Rotation: geometry.RotationFromVector(w), Translation: v}
}

// FalseLoops describes loop closures between poses that are picked at random.
type FalseLoops struct {
	Count int
	// Run, if above 1, makes them come in runs of that many that agree with one another, as where places look alike.
	Run int
	// Turn, in radians, and Shift are the standard deviations of their measurements along each axis.
	// If both are zero, each copies the measurement of a true loop closure.
	Turn, Shift float64
	Seed        uint64
}

// AddTo returns the graph with the false loops after its own edges. Each has the weights of one of the graph's loop
// closures, which are its edges that are not trusted. A graph without any, or one that is not sound, is returned as it is.
func (f FalseLoops) AddTo(g posegraph.Graph) posegraph.Graph {
	closures := slices.DeleteFunc(slices.Clone(g.Edges), func(e posegraph.Edge) bool { return e.Trusted })
	odometry, err := g.Odometry()
	run := max(f.Run, 1)
	if err != nil || len(closures) == 0 || g.Poses < run+2 {
		return g
	}
	random, total := rand.New(rand.NewPCG(f.Seed, 14)), len(g.Edges)+f.Count
	g.Edges = slices.Clone(g.Edges)
	for len(g.Edges) < total {
		e := closures[random.IntN(len(closures))]
		from, to := random.IntN(g.Poses-run+1), random.IntN(g.Poses-run+1)
		if max(from-to, to-from) < 2 {
			continue
		}
		if f.Turn != 0 || f.Shift != 0 {
			e.Measurement = randomMotion(random, g.Planar, f.Turn, f.Shift)
		}
		alias := odometry[from].Mul(e.Measurement).Mul(odometry[to].Inverse())
		for k := range min(run, total-len(g.Edges)) {
			e.From, e.To = from+k, to+k
			e.Measurement = odometry[e.From].Inverse().Mul(alias).Mul(odometry[e.To])
			g.Edges = append(g.Edges, e)
		}
	}
	return g
}
