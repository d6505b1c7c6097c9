package certify

import (
	"context"

	"github.com/certipose/certipose/stride"
)

// Stop says why work ended. It is empty where that is not known, as for a proof that was read from a file.
type Stop = stride.Stop

// The reasons for which work ends, as [stride.Stop] describes them.
const (
	StopFinished   = stride.StopFinished
	StopTimeLimit  = stride.StopTimeLimit
	StopCancelled  = stride.StopCancelled
	StopIterations = stride.StopIterations
	StopStall      = stride.StopStall
	StopMemory     = stride.StopMemory
)

// StopOf returns StopTimeLimit or StopCancelled if ctx has ended, and otherwise StopFinished.
func StopOf(ctx context.Context) Stop { return stride.StopOf(ctx) }
