package app

import (
	"context"
	"errors"
	"time"

	"github.com/spf13/cobra"

	"github.com/certipose/certipose/internal/deadline"
)

// PassesOnDeadline is the key of the annotation of a command that gives --deadline to each of its jobs.
const PassesOnDeadline = "passes-on-deadline"

// StartDeadline makes the command's context, and so its reading of files, end after --deadline.
func (a *App) StartDeadline(cmd *cobra.Command) (release func()) {
	if a.deadline == 0 || !obeys(cmd, "deadline") || cmd.Annotations[PassesOnDeadline] != "" {
		return func() {}
	}
	ctx, cancel := deadline.Limit(cmd.Context(), time.Now(), a.deadline)
	cmd.SetContext(ctx)
	restore := a.LimitReading(ctx)
	return func() {
		restore()
		cancel()
	}
}

// WhyStopped begins a sentence about a context that has ended.
func WhyStopped(ctx context.Context) string {
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return "the time limit was reached"
	}
	return "interrupted"
}
