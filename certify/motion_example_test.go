package certify_test

import (
	"context"
	"fmt"
	"log"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
)

func ExamplePose() {
	set, err := synthetic.PoseMatches(synthetic.MatchOptions{Count: 200, Outliers: 0.95})
	if err != nil {
		log.Fatal(err)
	}
	result, err := certify.Pose(context.Background(), set.Matches, certify.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Certificate.Status, result.Uniqueness, len(result.Inliers))
	// Output: optimal unique 10
}

func ExampleJudgeRotation() {
	set, err := synthetic.RotationMatches(synthetic.MatchOptions{Count: 200, Outliers: 0.5})
	if err != nil {
		log.Fatal(err)
	}
	result, err := certify.JudgeRotation(context.Background(), set.Matches, geometry.IdentityRotation(), certify.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Certificate.Status, result.Better.Pose.Rotation.AngleTo(set.Truth.Rotation).Degrees() < 1)
	// Output: suboptimal true
}
