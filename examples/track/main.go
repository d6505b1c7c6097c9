// Track localises a simulated car in a map, ten times a second: it prepares the map once, tracks from the last pose,
// falls back to a search of the whole map when it is lost, and certifies the last pose.
package main

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/golang/geo/r3"
	"github.com/golang/geo/s1"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register"
)

func main() {
	if err := drive(80 * time.Millisecond); err != nil {
		log.Fatal(err)
	}
}

func drive(deadline time.Duration) error {
	ctx := context.Background()
	town, err := synthetic.NewTown(4, 100_000, 1)
	if err != nil {
		return err
	}
	townMap, err := register.Prepare(ctx, register.Scan{Points: town.Map, NoSensor: true}, register.PrepareOptions{Voxel: 1})
	if err != nil {
		return err
	}

	var last *geometry.Pose
	var scan register.Scan
	// The car goes a metre a frame, but after the third it is somewhere else.
	for _, truth := range []geometry.Pose{town.Drive(2, 50), town.Drive(2, 51), town.Drive(2, 52), town.Drive(1, 70), town.Drive(1, 71)} {
		scan.Sensor = &r3.Vector{}
		if scan.Points, err = town.Scene.Scan(truth, synthetic.Lidar{Rays: 20_000}); err != nil {
			return err
		}
		result, how, err := locate(ctx, townMap, scan, last, deadline)
		if err != nil {
			return err
		}
		last = nil
		if result.Verdict == register.Reliable {
			last = &result.TargetFromSource.Pose
		}
		fmt.Printf("%s: %s, %.1f m off\n", how, result.Verdict, result.TargetFromSource.Pose.Translation.Distance(truth.Translation))
	}

	if last == nil {
		return nil
	}
	// A proof takes longer than a frame, so a robot would ask for it beside the loop.
	proved, err := townMap.Register(ctx, scan, register.Options{Guess: near(*last)})
	if err == nil && proved.Certificate != nil {
		fmt.Println("assuming", proved.Certificate.Assumption)
	}
	return err
}

// near allows for what the car can do in a frame.
func near(pose geometry.Pose) *register.Guess {
	return &register.Guess{TargetFromSource: pose, Angle: 5 * s1.Degree, Distance: 2}
}

// locate tracks from the last pose within the deadline. If that fails, it searches the whole map.
func locate(ctx context.Context, in *register.Prepared, scan register.Scan, last *geometry.Pose, deadline time.Duration) (register.Result, string, error) {
	if last != nil {
		frame, cancel := context.WithTimeout(ctx, deadline)
		defer cancel()
		result, err := in.Register(frame, scan, register.Options{Method: certify.None, Guess: near(*last)})
		if err != nil || result.Verdict == register.Reliable {
			return result, "tracked", err
		}
	}
	result, err := in.Register(ctx, scan, register.Options{Method: certify.None})
	return result, "searched", err
}
