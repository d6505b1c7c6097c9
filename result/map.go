package result

import (
	"fmt"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/mapping"
	"github.com/certipose/certipose/register"
)

// Map is what the command map prints. Its fields are those of mapping.Result.
type Map struct {
	Header
	Verdict  register.Verdict `json:"verdict"`
	Warnings []string         `json:"warnings"`
	Checks   []Check          `json:"checks"`
	Stop     certify.Stop     `json:"stop"`
	Scans    []MapScan        `json:"scans"`
	LeftOut  []LeftOutScan    `json:"left_out"`
	Edges    []MapEdge        `json:"edges"`
	// Cost and Certificate are the pose graph's, and speak of the scans' Unrefined poses.
	Cost        float64      `json:"cost"`
	Certificate *Certificate `json:"certificate,omitempty"`
	Voxel       float64      `json:"voxel"`
	Pairs       MapPairs     `json:"pairs"`
	Clock
}

// MapScan is a scan that was placed, with world = Transform * scan.
type MapScan struct {
	File      string        `json:"file"`
	Transform [4][4]float64 `json:"transform"`
	// Unrefined is its pose in the graph. That is the pose of a frame at Pivot, or without one of the scan's own.
	Unrefined   [4][4]float64 `json:"unrefined"`
	Pivot       [3]float64    `json:"pivot,omitzero"`
	Neighbours  int           `json:"neighbours"`
	SeenThrough float64       `json:"seen_through"`
}

// Pose returns the rotation and the translation of Transform.
func (s MapScan) Pose() geometry.Pose { return GraphPose{Transform: s.Transform}.Pose() }

// LeftOutScan is a scan that is not in the map.
type LeftOutScan struct {
	File   string `json:"file"`
	Reason string `json:"reason"`
}

// MapEdge is an edge of the graph. From and To index the map's Scans.
type MapEdge struct {
	From     int              `json:"from"`
	To       int              `json:"to"`
	Kind     mapping.EdgeKind `json:"kind"`
	Overlap  float64          `json:"overlap"`
	Residual float64          `json:"residual"`
}

// MapPairs has the fields of mapping.Counts.
type MapPairs struct {
	Registered int `json:"registered"`
	Recalled   int `json:"recalled"`
	Refuted    int `json:"refuted"`
}

// NewMap takes a result of package mapping, and the name of each scan that was given. A scan without one gets its index.
// The times include the reading of the scans.
func NewMap(r mapping.Result, names []string) Map {
	t := r.Timings
	m := Map{
		Header: NewHeader(), Verdict: r.Verdict, Warnings: append([]string{}, r.Warnings...), Checks: []Check{}, Stop: r.Stop,
		Scans: []MapScan{}, LeftOut: newLeftOut(r.LeftOut, names), Edges: []MapEdge{},
		Cost: r.Cost, Certificate: NewCertificate(r.Certificate), Voxel: r.Voxel, Pairs: MapPairs(r.Counts),
		Clock: Clock{Seconds: (t.Describe + t.Register + t.Refine + t.Verdict + t.Certify).Seconds(), Timings: map[string]float64{
			"describe": t.Describe.Seconds(), "register": t.Register.Seconds(), "refine": t.Refine.Seconds(),
			"verdict": t.Verdict.Seconds(), "certify": t.Certify.Seconds(),
		}},
	}
	for _, c := range r.Checks {
		m.Checks = append(m.Checks, Check(c))
	}
	for k, p := range r.Placed {
		m.Scans = append(m.Scans, MapScan{
			File: scanName(names, p.Index), Transform: p.WorldFromScan.Matrix(), Pivot: [3]float64{p.Pivot.X, p.Pivot.Y, p.Pivot.Z},
			Neighbours: p.Neighbours, SeenThrough: p.SeenThrough,
		})
		if k < len(r.Unrefined) {
			m.Scans[k].Unrefined = r.Unrefined[k].Matrix()
		}
	}
	for k, e := range r.Edges[:min(len(r.Edges), len(r.Graph.Edges))] {
		m.Edges = append(m.Edges, MapEdge{r.Graph.Edges[k].From, r.Graph.Edges[k].To, e.Kind, e.Overlap, e.Residual})
	}
	return m
}

func scanName(names []string, index int) string {
	if index >= 0 && index < len(names) {
		return names[index]
	}
	return fmt.Sprint("scan ", index)
}

func newLeftOut(left []mapping.LeftOut, names []string) []LeftOutScan {
	scans := make([]LeftOutScan, len(left))
	for k, l := range left {
		scans[k] = LeftOutScan{scanName(names, l.Index), l.Reason}
	}
	return scans
}

func (Map) signature() (string, []string) { return "map", []string{"verdict", "scans", "left_out"} }

// MapPlan is what the command map prints with --write-jobs.
type MapPlan struct {
	Header
	// Jobs counts the jobs that were written to File.
	Jobs int    `json:"jobs"`
	File string `json:"file"`
	// LeftOut lists the scans that cannot be used.
	LeftOut []LeftOutScan `json:"left_out"`
}

// NewMapPlan takes the results of mapping.Plan, the names as NewMap does, and the file of jobs.
func NewMapPlan(jobs []mapping.Job, left []mapping.LeftOut, names []string, file string) MapPlan {
	return MapPlan{NewHeader(), len(jobs), file, newLeftOut(left, names)}
}

func (MapPlan) signature() (string, []string) {
	return "map --write-jobs", []string{"jobs", "left_out"}
}
