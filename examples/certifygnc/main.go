// Command certifygnc asks whether the output of GNC is the global optimum, and re-checks the proof.
//
// GNC is right with half of the matches wrong, and fails with 98% wrong. The certificate tells the two apart.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/gnc"
)

func main() {
	for _, outliers := range []float64{0.5, 0.98} {
		if err := judge(context.Background(), outliers); err != nil {
			log.Fatal(err)
		}
	}
}

func judge(ctx context.Context, outliers float64) error {
	set, err := synthetic.PoseMatches(synthetic.MatchOptions{Count: 300, Outliers: outliers, Seed: 1})
	if err != nil {
		return err
	}
	estimate, err := gnc.Pose(ctx, set.Matches, gnc.Options{})
	if err != nil {
		return err
	}
	result, err := certify.JudgePose(ctx, set.Matches, estimate.Model, certify.Options{KeepProof: true})
	if err != nil {
		return err
	}
	c := result.Certificate
	fmt.Printf("%.0f%% outliers: GNC's pose costs %.3f and none costs less than %.3f, so it is %s\n", 100*outliers, c.Cost, c.Bound, c.Status)
	if result.Better != nil {
		fmt.Printf("the better pose is %.0f degrees from the truth\n", result.Better.Pose.Rotation.AngleTo(set.Truth.Rotation).Degrees())
	}
	return verify.Matches(ctx, set.Matches, result.Proof)
}
