package cli

import (
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

const (
	progressSteps   = 1000
	progressRefresh = 100 * time.Millisecond
)

// progress shows a bar on a terminal, or a line for each update with --verbose. Several goroutines may update it.
type progress struct {
	app   *app
	mutex sync.Mutex
	bar   *progressbar.ProgressBar
	last  string
}

// startProgress returns a display that must be stopped before a result is printed.
func (a *app) startProgress() *progress {
	p := &progress{app: a}
	if file, ok := a.stderr.(*os.File); ok && !a.quiet && !a.verbose && term.IsTerminal(int(file.Fd())) {
		p.bar = progressbar.NewOptions(progressSteps,
			progressbar.OptionSetWriter(file), progressbar.OptionThrottle(progressRefresh),
			progressbar.OptionSetWidth(20), progressbar.OptionSetPredictTime(false),
			progressbar.OptionShowDescriptionAtLineEnd(), progressbar.OptionClearOnFinish())
	}
	return p
}

// update names what is being done, and the share of the job, from 0 to 1, that is over.
func (p *progress) update(stage string, share float64) {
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

// stop clears the bar. It may be called twice.
func (p *progress) stop() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.bar != nil {
		_ = p.bar.Finish()
		p.bar = nil
	}
}
