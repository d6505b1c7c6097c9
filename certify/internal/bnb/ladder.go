package bnb

import (
	"context"
	"math"
)

const (
	// The first rung shows that no motion saves 1 + firstExcess times what the best one does, and each further
	// rung halves the excess.
	firstExcess = 3
	// The ladder gets 1/earlyShare as much work as the main attempt, and 1/lateShare of what that needs
	// beyond patientWork.
	earlyShare, lateShare = 32, 2
	patientWork           = 1 << 28
	// Setting up a rung counts as setupWork for each match, one for every pairsPerWork pairs in its graph, and
	// colourWork for each vertex that is coloured.
	setupWork, pairsPerWork, colourWork = 16, 2, 3
)

// ladder proves ever higher bounds beside the main attempt. That one works depth first, so its own bound stays
// low until it is almost done, and a search that is cut short would have little to show. A lower target is
// far cheaper to reach, as it prunes more matches and closes larger cells.
type ladder struct {
	rung          *attempt
	climbed, work int
}

// keepUp spends the ladder's share of the work that the main attempt has done.
func (l *ladder) keepUp(ctx context.Context, main *attempt) {
	allowed := main.work/earlyShare + max(main.work-patientWork, 0)/lateShare
	for l.work < allowed && ctx.Err() == nil && main.frontier.Len() > 0 && !main.outdated {
		if l.rung == nil && !l.startRung(ctx, main, allowed) {
			return
		}
		before := l.rung.work
		l.rung.runRound(ctx)
		if l.work += l.rung.work - before; l.rung.frontier.Len() == 0 {
			l.rung.saveBound()
			l.rung = nil
		}
	}
}

// startRung begins the next rung, if that is within the allowed work.
func (l *ladder) startRung(ctx context.Context, main *attempt, allowed int) bool {
	count := len(main.matches)
	gain := (float64(count) - main.goal.target) * (1 + math.Ldexp(firstExcess, -l.climbed))
	target := float64(count) - gain
	if target <= main.result.Bound || target <= 0 {
		l.climbed++
		return false
	}
	setup := setupWork*count + graphPairs(main.model, count, int(gain))/pairsPerWork
	if l.work+setup > allowed {
		return false
	}
	l.work, l.climbed = l.work+setup, l.climbed+1
	// A rung follows no leads: finding better motions is the main attempt's job.
	l.rung = newAttempt(ctx, main.search, goal{support: main.goal.support, ceiling: target, target: target, worthwhile: math.Inf(-1)})
	l.work += colourWork * l.rung.problem.Coloured
	return true
}
