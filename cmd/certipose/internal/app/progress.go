package app

import (
	"fmt"
	"math"
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/certipose/certipose/stride"
)

const (
	progressSteps   = 1000
	progressRefresh = 100 * time.Millisecond
)

// Progress shows a bar on a terminal, or a line for each update with --verbose. Several goroutines may update it.
type Progress struct {
	app   *App
	mutex sync.Mutex
	bar   *progressbar.ProgressBar
	last  string
}

// StartProgress returns a display that must be stopped before a result is printed.
func (a *App) StartProgress() *Progress {
	p := &Progress{app: a}
	if file, ok := a.Stderr.(*os.File); ok && !a.Quiet && !a.verbose && term.IsTerminal(int(file.Fd())) {
		p.bar = progressbar.NewOptions(progressSteps,
			progressbar.OptionSetWriter(file), progressbar.OptionThrottle(progressRefresh),
			progressbar.OptionSetWidth(20), progressbar.OptionSetPredictTime(false),
			progressbar.OptionShowDescriptionAtLineEnd(), progressbar.OptionClearOnFinish())
	}
	return p
}

// Update names what is being done, and the share of the job, from 0 to 1, that is over.
func (p *Progress) Update(stage string, share float64) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if stage != p.last {
		p.last = stage
		p.app.logf("%s", stage)
	}
	if p.bar != nil {
		p.bar.Describe(stage)
		// The last step would end the bar. A terminal that cannot be drawn on does not stop the job.
		_ = p.bar.Set(min(max(int(share*progressSteps), 0), progressSteps-1))
	}
}

// Stop clears the bar. It may be called twice.
func (p *Progress) Stop() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.bar != nil {
		_ = p.bar.Finish()
		p.bar = nil
	}
}

// Convergence returns a callback for the SDP solver. The bar shows the share of the tolerance's digits reached.
func (p *Progress) Convergence(tolerance float64) func(stride.Progress) {
	return func(step stride.Progress) {
		residual := step.Residuals.Max()
		p.Update(fmt.Sprintf("%s: residual %.0e", step.Phase, residual), math.Log(residual)/math.Log(tolerance))
	}
}
