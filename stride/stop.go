package stride

import (
	"context"
	"errors"
	"time"
)

// Stop says why work ended, where [Status] says what a solve reached. The certifiers and pipelines use it too.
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

// CutShort reports whether a limit or the caller ended the work, so that more of it might have given more.
func (s Stop) CutShort() bool {
	return s == StopTimeLimit || s == StopCancelled || s == StopIterations || s == StopMemory
}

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

// stop says why the solve ended with its status.
func (s *solver) stop(ctx context.Context) Stop {
	switch {
	case s.status == Stopped && ctx.Err() != nil:
		return StopOf(ctx)
	case s.status == Stopped:
		return StopIterations
	case s.status != Stalled && s.status != AlmostSolved:
		return StopFinished
	case s.cramped:
		return StopMemory
	}
	return StopStall
}

// A solve that is stopped still owes a bound, for which it may run on a little.
const (
	// overtimeShare is how long, as a share of the time that it has run: half the tenth by which a deadline may slip.
	overtimeShare = 0.05
	// leastOvertime is the same for short solves, whose deadlines may slip by 10 ms.
	leastOvertime = 3 * time.Millisecond
	// trifle is the work, in indexed operations, of a bound that takes about a millisecond. That is always finished,
	// so that a small problem's result does not depend on the clock.
	trifle = 1e6
)

// contextStride is how many constraints a loop takes between looks at its context: some tens of microseconds.
const contextStride = 1 << 10

// secondsPerCube times the cube of a block's size is a cautious guess at the time that its bound takes.
const secondsPerCube = 1.2e-10

// begin returns the context of the iterations, and what releases it. It ends before the deadline by the time that
// the last bound should take, if one is owed, but leaves the iterations two thirds of the time.
func (s *solver) begin(ctx context.Context) (context.Context, func()) {
	overtime, release := s.withOvertime(ctx)
	iterating, cancel := ctx, func() {}
	if deadline, ok := ctx.Deadline(); ok && s.TraceBounds != nil {
		cubes, _ := cubes(s.blocks)
		reserve := min(time.Duration(secondsPerCube*cubes*float64(time.Second)), max(0, time.Until(deadline)/3))
		iterating, cancel = context.WithDeadline(ctx, deadline.Add(-reserve))
	}
	s.overtime, s.hurried = overtime, func() bool { return iterating.Err() != nil }
	return iterating, func() { cancel(); release() }
}

// withOvertime returns the context for work on the bound, which ends a little after ctx, and what releases it.
func (s *solver) withOvertime(ctx context.Context) (context.Context, func()) {
	overtime, end := context.WithCancel(context.WithoutCancel(ctx))
	if s.iterationWork() <= trifle {
		return overtime, end
	}
	if ctx.Err() != nil {
		end()
		return overtime, end
	}
	began := time.Now()
	forget := context.AfterFunc(ctx, func() {
		time.AfterFunc(max(leastOvertime, time.Duration(overtimeShare*float64(time.Since(began)))), end)
	})
	return overtime, func() { forget(); end() }
}
