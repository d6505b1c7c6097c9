package result_test

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"time"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/result"
)

// A program prints what "certipose rotation --json" does, and another reads it.
func Example() {
	set, err := synthetic.RotationMatches(synthetic.MatchOptions{Count: 200, Outliers: 0.5, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	began := time.Now()
	found, err := certify.Rotation(context.Background(), set.Matches, certify.Options{})
	if err != nil {
		log.Fatal(err)
	}
	var file bytes.Buffer
	if err := result.Write(&file, result.NewEstimate(found, len(set.Matches), time.Since(began))); err != nil {
		log.Fatal(err)
	}

	saved, err := result.Read[result.Estimate](&file, "rotation.json")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(saved.Certificate.Status, len(saved.Inliers), saved.Pose() == found.Pose)
	// Output: optimal 100 true
}
