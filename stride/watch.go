package stride

// watch notices when an error has stopped falling.
type watch struct {
	// patience is how many steps may pass, at least, without the error halving.
	patience int
	mark     float64
	markedAt int
}

// stalled records the error at a step. The wait that it allows grows with the steps already taken,
// but not so fast that an error falling as 1/step passes.
func (w *watch) stalled(step int, err float64) bool {
	if w.markedAt == 0 || err <= w.mark/2 {
		w.mark, w.markedAt = err, step
	}
	return step-w.markedAt > max(w.patience, w.markedAt/2)
}
