package verify_test

import (
	"context"
	"fmt"
	"log"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/datasets/synthetic"
)

func ExampleMatches() {
	ctx := context.Background()
	set, err := synthetic.RotationMatches(synthetic.MatchOptions{Count: 200, Outliers: 0.5})
	if err != nil {
		log.Fatal(err)
	}
	result, err := certify.Rotation(ctx, set.Matches, certify.Options{KeepProof: true})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(verify.Matches(ctx, set.Matches, result.Proof))
	fmt.Println(verify.Matches(ctx, set.Matches[1:], result.Proof))
	// Output:
	// <nil>
	// the proof is rejected: it was made for other matches, or for another noise bound
}
