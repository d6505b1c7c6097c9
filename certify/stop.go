package certify

import (
	"context"
	"errors"
)

// Stop says why work ended. It is empty where that is not known, as for a proof that was read from a file.
type Stop string

const (
	// StopFinished means that the method ran to its end. A gap may still be open, as where a relaxation is not tight.
	StopFinished Stop = "finished"
	// StopTimeLimit means that a time limit, or the context's deadline, passed.
	StopTimeLimit Stop = "time_limit"
	// StopCancelled means that the context was cancelled, as by Ctrl-C.
	StopCancelled Stop = "cancelled"
	// StopIterations means that the limit of iterations was reached.
	StopIterations Stop = "iterations"
	// StopStall means that further work gained nothing, as where rounding error exceeds the tolerance.
	StopStall Stop = "stall"
	// StopMemory means that going on would have taken more memory than is allowed.
	StopMemory Stop = "memory"
)

// StopOf returns StopTimeLimit or StopCancelled if ctx has ended, and otherwise StopFinished.
func StopOf(ctx context.Context) Stop {
	switch {
	case ctx == nil || ctx.Err() == nil:
		return StopFinished
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		return StopTimeLimit
	}
	return StopCancelled
}

// CutShort reports whether a limit or the caller ended the work, so that more of it might have given more.
func (s Stop) CutShort() bool {
	return s == StopTimeLimit || s == StopCancelled || s == StopIterations || s == StopMemory
}
