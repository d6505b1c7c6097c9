// Package deadline makes contexts that end on time.
package deadline

import (
	"context"
	"time"
)

// punctual is a context that looks at the clock. The timer of a plain one needs a free core to run on, and so can be
// ten milliseconds late while a search keeps all of them busy.
type punctual struct {
	context.Context
	parent   context.Context
	deadline time.Time
}

// Keep returns a context that ends with ctx, and on time if that has a deadline.
func Keep(ctx context.Context) (context.Context, context.CancelFunc) {
	return Limit(ctx, time.Time{}, 0)
}

// Limit returns a context that ends with ctx, or so long after the work began, unless that is zero.
func Limit(ctx context.Context, began time.Time, limit time.Duration) (context.Context, context.CancelFunc) {
	deadline, hasDeadline := ctx.Deadline()
	if own := began.Add(limit); limit > 0 && (!hasDeadline || own.Before(deadline)) {
		deadline, hasDeadline = own, true
	}
	if !hasDeadline {
		return ctx, func() {}
	}
	timed, cancel := context.WithDeadline(ctx, deadline)
	return &punctual{timed, ctx, deadline}, cancel
}

func (p *punctual) Err() error {
	if err := p.parent.Err(); err != nil {
		return err
	}
	if time.Until(p.deadline) <= 0 {
		<-p.Done() // waiting frees a core for the timer, which is due
	}
	return p.Context.Err()
}
