package certify_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/certipose/certipose/certify"
)

func TestStopOfTellsADeadlineFromACancellation(t *testing.T) {
	late, release := context.WithDeadline(t.Context(), time.Unix(0, 0))
	defer release()
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for want, ctx := range map[certify.Stop]context.Context{
		certify.StopFinished: t.Context(), certify.StopTimeLimit: late, certify.StopCancelled: cancelled,
	} {
		if got := certify.StopOf(ctx); got != want || got.CutShort() != (ctx.Err() != nil) {
			t.Errorf("got %q, cut short %t; want %q", got, got.CutShort(), want)
		}
	}
}

func ExampleCertificate_String() {
	fmt.Println(certify.Certificate{
		Status: certify.Unknown, Method: certify.BranchAndBound, Scope: certify.ScopePose, Cost: 912.5, Bound: 880, Gap: 0.018,
		Stop: certify.StopTimeLimit, Reason: "the time limit ended the search",
	})
	// Output: unknown (pose, by bnb): cost 912.5, lower bound 880, gap 0.018; the time limit ended the search
}
