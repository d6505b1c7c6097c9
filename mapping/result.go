package mapping

import (
	"time"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/posegraph"
	"github.com/certipose/certipose/register"
)

// Result is a map. Its frame is that of the first scan that was placed.
type Result struct {
	// Placed and LeftOut hold each scan once between them, in the order in which they were given.
	Placed  []Placed
	LeftOut []LeftOut
	// Verdict speaks of the scans that were placed. It is Unreliable too if they are fewer than half of all.
	Verdict register.Verdict
	// Warnings gives each reason for the verdict Unreliable in plain words.
	Warnings []string
	// Checks are the tests that the verdict rests on, passed or failed.
	Checks []register.Check
	// Stop says whether the map and the verdict were finished. The certificate has a Stop of its own.
	Stop certify.Stop

	// Graph has a pose for each of Placed, and Edges says more of each of its edges.
	Graph posegraph.Graph
	Edges []Edge
	// Unrefined are the poses that fit Graph best, before they were refined on the surfaces. Cost and Certificate
	// speak of these. The certificate is nil for the method None, and for a map of one scan.
	Unrefined   []geometry.Pose
	Cost        float64
	Certificate *certify.Certificate
	// Proof lets package certify/verify re-check Certificate against Graph. See Options.KeepProof.
	Proof *proof.Proof

	// Voxel is the size that the scans were thinned to.
	Voxel   float64
	Counts  Counts
	Timings Timings
}

// Placed is a scan of the map.
type Placed struct {
	// Index is the scan's among those that were given.
	Index int
	// WorldFromScan is the pose to use.
	WorldFromScan geometry.Pose
	// Pivot is the origin, in the scan's frame, of the frame that its pose in the graph has. It is zero unless the
	// scan lies far from its own origin, as in map coordinates.
	Pivot r3.Vector
	// Neighbours counts the scans that were compared with it in the finished map and share surface with it.
	// SeenThrough is the share of the surface in those comparisons that lies where a sensor saw empty space.
	Neighbours  int
	SeenThrough float64
}

// LeftOut is a scan that is not in the map.
type LeftOut struct {
	Index  int
	Reason string
}

// EdgeKind says how an edge was found.
type EdgeKind string

const (
	// Registered is a pair that was registered with no guess, and joined two pieces of the map.
	Registered EdgeKind = "pair"
	// Loop is such a pair within one piece.
	Loop EdgeKind = "loop"
	// Merged joins a scan that was registered to the merged map, and the scan that it overlaps most.
	Merged EdgeKind = "merged"
	// Steady joins two scans of a sequence by assuming that the sensor moved steadily.
	Steady EdgeKind = "steady"
	// Overlapping is a pair that the map brought together, and that ICP then aligned.
	Overlapping EdgeKind = "overlap"
)

// Edge is what is known of an edge of the graph, beside its measurement.
type Edge struct {
	Kind EdgeKind
	// Overlap is the share of the smaller scan that coincides with the other.
	Overlap float64
	// Residual is about how far the map puts the shared surface from where the edge would.
	Residual float64
}

// Counts says how much work a map took.
type Counts struct {
	// Registered counts the registrations that were made, and Recalled those that Options.Store supplied.
	Registered, Recalled int
	// Refuted counts the reliable registrations that other scans contradicted.
	Refuted int
}

// Timings splits the time of a map by stage. Describe includes the reading of the scans.
type Timings struct{ Describe, Register, Refine, Verdict, Certify time.Duration }

// addWork counts the work of another try at the map.
func (r *Result) addWork(other Result) {
	c, t := other.Counts, other.Timings
	r.Counts = Counts{r.Counts.Registered + c.Registered, r.Counts.Recalled + c.Recalled, r.Counts.Refuted + c.Refuted}
	r.Timings = Timings{
		r.Timings.Describe + t.Describe, r.Timings.Register + t.Register, r.Timings.Refine + t.Refine,
		r.Timings.Verdict + t.Verdict, r.Timings.Certify + t.Certify,
	}
}
