// Command closeloops builds a pose graph, rejects its false loop closure, certifies the rest and re-checks the proof.
//
// A robot drives twice round a square of side 4. Its odometry overstates every turn, so the laps drift apart.
package main

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/posegraph"
)

const (
	posesPerLap = 16
	// The standard deviations of a measurement, in radians and metres.
	turnNoise, shiftNoise = 0.02, 0.05
)

func main() {
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func edge(from, to int, measurement geometry.Pose) posegraph.Edge {
	return posegraph.Edge{
		From: from, To: to, Measurement: measurement, Trusted: to == from+1,
		RotationWeight: 1 / (2 * turnNoise * turnNoise), TranslationWeight: 1 / (shiftNoise * shiftNoise),
	}
}

func run(ctx context.Context) error {
	g := posegraph.Graph{Poses: 2 * posesPerLap, Planar: true}
	for i := 1; i < g.Poses; i++ {
		turn := 0.0
		if i%4 == 0 {
			turn = 1.03 * math.Pi / 2
		}
		g.Edges = append(g.Edges, edge(i-1, i, posegraph.PlanarPose(1, 0, turn)))
	}
	for i := 0; i < posesPerLap; i += 2 {
		g.Edges = append(g.Edges, edge(i, i+posesPerLap, geometry.IdentityPose()))
	}
	g.Edges = append(g.Edges, edge(4, 28, geometry.IdentityPose())) // opposite corners look alike

	solved, err := certify.PoseGraph(ctx, g, certify.PoseGraphOptions{Robust: true, KeepProof: true})
	if err != nil {
		return err
	}
	for _, k := range solved.Outliers {
		fmt.Printf("rejected the edge from %d to %d\n", g.Edges[k].From, g.Edges[k].To)
	}
	fmt.Printf("the rest costs %.3f, which is %s\n", solved.Cost, solved.Certificate.Status)
	corner := solved.Poses[8].Translation
	fmt.Printf("the far corner is at (%.1f, %.1f)\n", corner.X, corner.Y)
	return verify.PoseGraph(ctx, certify.StatePoseGraph(g), solved.Proof)
}
